import { Playback, type PlaybackObserver, type Track } from "./playback";
import type { ReserveCommand } from "./sink-commands";

/** A clip that comes in pieces keeps this much in hand, to play on while Node-RED's thread is blocked. */
export const READ_AHEAD_SEC = 30;

interface Cursor {
  /** Counted from the start of the clip. */
  position: number;
}

/** A file or clip. It may come in pieces, each of which is freed once every track has read it. */
export class ClipPlayback extends Playback {
  readonly isLive = false;

  private readonly cursors = new Set<Cursor>();
  private readonly pieces: Int16Array[] = [];
  private firstKeptSample = 0;
  private receivedSamples = 0;
  private hasMore = true;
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
    for (const { position } of this.cursors) furthest = Math.max(furthest, position);
    if (this.receivedSamples - furthest >= READ_AHEAD_SEC * this.sampleRate) return;
    this.mayAsk = false;
    this.observer.wantsMore();
  }

  createTrack(): Track {
    this.openTracks++;
    const cursor = { position: 0 };
    this.cursors.add(cursor);
    const isReady = (): boolean => this.receivedSamples > 0 || !this.hasMore;
    const isFinished = (): boolean => !this.hasMore && cursor.position >= this.receivedSamples;
    return {
      get isReady(): boolean {
        return isReady();
      },
      get hasBegun(): boolean {
        return cursor.position > 0;
      },
      get isFinished(): boolean {
        return isFinished();
      },
      read: (frame) => this.read(cursor, frame),
      giveWay: () => cursor.position === 0 || this.priority === "background",
      release: (failure) => {
        this.cursors.delete(cursor);
        this.releaseTrack(failure);
      },
    };
  }

  private read(cursor: Cursor, frame: Int16Array): void {
    frame.fill(0);
    let written = 0;
    let pieceStart = this.firstKeptSample;
    for (const piece of this.pieces) {
      const offset = cursor.position + written - pieceStart;
      const part = piece.subarray(offset, offset + frame.length - written);
      frame.set(part, written);
      written += part.length;
      pieceStart += piece.length;
      if (written === frame.length) break;
    }
    cursor.position += written;
    this.freeWhatIsRead();
    this.prepare();
  }

  private freeWhatIsRead(): void {
    while (this.pieces.length > 0) {
      const end = this.firstKeptSample + this.pieces[0].length;
      for (const { position } of this.cursors) if (position < end) return;
      this.pieces.shift();
      this.firstKeptSample = end;
    }
  }
}
