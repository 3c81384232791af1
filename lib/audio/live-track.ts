import type { Failure } from "../core/errors";
import type { Priority } from "../core/priority";
import { NO_SAMPLES } from "./pcm";
import type { Track } from "./playback";
import { PlayoutBuffer, type PlayoutOptions } from "./playout-buffer";

export const LONG_BUFFER_SEC = 60;
/** After a longer wait for its turn, a talker who is still talking is heard from the present. */
const MAX_LATE_START_MS = 1000;
const STILL_TALKING_MS = 250;
/** Raw chunks that are this much further ahead than they may be are a recording, not a microphone. */
const RECORDING_AHEAD_MS = 500;

/** What a track needs of its playback. */
export interface LiveSource {
  readonly priority: Priority;
  readonly isRaw: boolean;
  readonly chime: Int16Array;
  readonly lastWriteMs: number;
  readonly idleAtMs: number;
  end(nowMs: number): void;
}

/** One reading of live audio: its chime, and then its playout buffer. */
export class LiveTrack implements Track {
  readonly isReady = true;
  hasBegun = false;

  private readonly buffer: PlayoutBuffer;
  private chime: Int16Array;
  /** While it gives way, it keeps what comes if it has not begun, and otherwise drops it. */
  private state: "playing" | "keeping" | "dropping" = "playing";

  constructor(
    private readonly source: LiveSource,
    private readonly playout: Required<PlayoutOptions>,
    readonly release: (failure?: Failure) => void,
  ) {
    this.chime = source.chime;
    this.buffer = new PlayoutBuffer(playout);
    this.buffer.capacitySamples += source.chime.length;
  }

  get isFinished(): boolean {
    return this.chime.length === 0 && this.buffer.isFinished;
  }

  /** Returns a failure the first time that there is no room. */
  write(samples: Int16Array, nowMs: number): Failure | undefined {
    const { buffer } = this;
    if (this.state === "dropping") return undefined;
    const isFull = buffer.queuedSamples + samples.length > buffer.capacitySamples;
    // An endless stream that waits out a long alarm has done nothing wrong.
    if (isFull && this.state === "keeping" && !this.source.isRaw) return void this.drop();
    const hadDropped = buffer.droppedSamples > 0;
    buffer.write(samples, nowMs);
    if (!isFull || hadDropped) return undefined;
    return {
      code: "cut",
      message:
        `More than ${(this.queuedMs / 1000).toFixed(1)} s of live audio was waiting, so the oldest was dropped. ` +
        "Send a recording as one file or clip, not as a stream.",
    };
  }

  end(): void {
    this.buffer.end();
  }

  read(frame: Int16Array, nowMs: number): void {
    if (this.state === "keeping") this.takeTurn(nowMs);
    this.state = "playing";
    this.hasBegun = true;
    if (this.chime.length > 0) {
      frame.fill(0).set(this.chime.subarray(0, frame.length));
      this.chime = this.chime.subarray(frame.length);
      return;
    }
    // Ending just before the audio runs out keeps the burst's true length.
    if (nowMs >= this.source.idleAtMs && this.buffer.queuedSamples <= frame.length) this.source.end(nowMs);
    this.buffer.read(frame, nowMs);
  }

  giveWay(nowMs: number): boolean {
    const { source, buffer } = this;
    if (this.state === "playing") {
      const isRecording = source.isRaw && this.queuedMs > this.playout.allowedDelayMs + RECORDING_AHEAD_MS;
      if (this.hasBegun && isRecording && source.priority !== "background") return false;
      if (this.hasBegun && !isRecording) this.drop();
      else this.keep();
    }
    if (nowMs >= source.idleAtMs && buffer.queuedSamples === 0) source.end(nowMs);
    return true;
  }

  private get queuedMs(): number {
    return (this.buffer.queuedSamples * 1000) / this.playout.sampleRate;
  }

  private keep(): void {
    this.state = "keeping";
    this.buffer.capacitySamples = LONG_BUFFER_SEC * this.playout.sampleRate;
  }

  private drop(): void {
    this.state = "dropping";
    this.chime = NO_SAMPLES;
    this.buffer.capacitySamples = this.playout.capacitySamples;
    this.buffer.clear();
  }

  /** What was said and ended meanwhile is played whole. */
  private takeTurn(nowMs: number): void {
    const isTalking = !this.source.isRaw && nowMs - this.source.lastWriteMs < STILL_TALKING_MS;
    if (isTalking && !this.buffer.isEnded && this.queuedMs > MAX_LATE_START_MS) this.drop();
  }
}
