import type { Failure } from "../core/errors";
import { Playback, type PlaybackObserver, type Track } from "./playback";
import type { ReserveCommand } from "./sink-commands";

/** A clip that comes in pieces keeps this much in hand, to play on while Node-RED's thread is blocked. */
export const READ_AHEAD_SEC = 30;

class ClipTrack implements Track {
  /** Counted from the start of the clip. */
  position = 0;

  constructor(private readonly clip: ClipPlayback) {}

  get isReady(): boolean {
    return this.clip.receivedSamples > 0 || !this.clip.hasMore;
  }

  get hasBegun(): boolean {
    return this.position > 0;
  }

  get isFinished(): boolean {
    return !this.clip.hasMore && this.position >= this.clip.receivedSamples;
  }

  read(frame: Int16Array): void {
    this.clip.read(this, frame);
  }

  giveWay(): boolean {
    return this.position === 0 || this.clip.priority === "background";
  }

  release(failure?: Failure): void {
    this.clip.release(this, failure);
  }
}

/** A file or clip. It may come in pieces, each of which is freed once every track has read it. */
export class ClipPlayback extends Playback {
  readonly isLive = false;
  receivedSamples = 0;
  hasMore = true;

  private readonly tracks = new Set<ClipTrack>();
  private readonly pieces: Int16Array[] = [];
  private firstKeptSample = 0;
  private mayAsk: boolean;

  constructor(
    private readonly opening: ReserveCommand<unknown>,
    observer: PlaybackObserver,
    private readonly sampleRate: number,
  ) {
    super(opening, observer);
    this.mayAsk = opening.isOnDemand === true;
  }

  append(samples: Int16Array, hasMore: boolean): void {
    if (!this.hasMore) return;
    this.pieces.push(samples);
    this.receivedSamples += samples.length;
    this.hasMore = hasMore;
    this.mayAsk = hasMore && this.opening.isOnDemand === true;
    this.prepare();
  }

  override prepare(): void {
    if (!this.mayAsk) return;
    let furthest = 0;
    for (const { position } of this.tracks) furthest = Math.max(furthest, position);
    if (this.receivedSamples - furthest >= READ_AHEAD_SEC * this.sampleRate) return;
    this.mayAsk = false;
    this.observer.wantsMore();
  }

  createTrack(): Track {
    this.openTracks++;
    const track = new ClipTrack(this);
    this.tracks.add(track);
    return track;
  }

  release(track: ClipTrack, failure?: Failure): void {
    this.tracks.delete(track);
    this.releaseTrack(failure);
  }

  read(track: ClipTrack, frame: Int16Array): void {
    frame.fill(0);
    let written = 0;
    let pieceStart = this.firstKeptSample;
    for (const piece of this.pieces) {
      const offset = track.position + written - pieceStart;
      const part = piece.subarray(offset, offset + frame.length - written);
      frame.set(part, written);
      written += part.length;
      pieceStart += piece.length;
      if (written === frame.length) break;
    }
    track.position += written;
    this.freeWhatIsRead();
    this.prepare();
  }

  private freeWhatIsRead(): void {
    while (this.pieces.length > 0) {
      const end = this.firstKeptSample + this.pieces[0].length;
      for (const { position } of this.tracks) if (position < end) return;
      this.pieces.shift();
      this.firstKeptSample = end;
    }
  }
}
