import type { Peer } from "../core/machine";
import type { AudioPayload } from "./audio-payload";
import type { Frame, FrameClock } from "./frame-clock";
import { FRAME_SAMPLES, NO_PAYLOAD, SAMPLE_RATE, type Stamp, TYPE, stampOf } from "./packet";
import { SequencedBuffer, type SiteBuffer, TimedBuffer } from "./site-buffers";
import type { SiteFlags } from "./site-flags";
import type { Mode } from "./types";

const KEEPALIVE_MS = 1000;

export interface SessionContext {
  readonly clock: FrameClock;
  /** Without a stamp, the packet tells the wall clock's time. */
  send(to: Peer, siteChallenge: string, type: number, payload: Uint8Array, stamp?: Stamp): void;
}

export interface SessionTerms {
  readonly challenge: string;
  readonly mode: Mode;
  readonly flags: SiteFlags;
  readonly bufferMs: number;
  readonly startedMs: number;
}

/** One connection of a site: the audio that it has sent, and all that is sent to it. */
export class SiteSession {
  readonly challenge: string;
  readonly mode: Mode;
  readonly flags: SiteFlags;
  readonly startedMs: number;
  readonly buffer: SiteBuffer;

  private readonly firstFrame: number;
  private lastSentMs = -Infinity;
  private heldBlock: { audio: AudioPayload; frame: Frame } | undefined;

  constructor(
    { challenge, mode, flags, bufferMs, startedMs }: SessionTerms,
    public peer: Peer,
    private readonly context: SessionContext,
  ) {
    [this.challenge, this.mode, this.flags, this.startedMs] = [challenge, mode, flags, startedMs];
    this.buffer = mode === "gps" ? new TimedBuffer(bufferMs, context.clock) : new SequencedBuffer(bufferMs);
    this.firstFrame = context.clock.nextNumber;
  }

  sendFlags(nowMs: number): void {
    this.context.send(this.peer, this.challenge, TYPE.auth, Uint8Array.of(this.flags.value));
    this.flags.noteSent(nowMs);
  }

  answer(nowMs: number): void {
    this.sendFlags(nowMs);
    // Strangers are answered too, so only the keepalive that follows proves that the site is in.
    this.lastSentMs = -Infinity;
  }

  sendAudio(audio: AudioPayload, frame: Frame): void {
    // A board drops a stamp that is later than its last full frame, and in ADPCM its 40 ms frames may end 20 ms after
    // our blocks. So a block waits for one frame more.
    if (this.mode === "gps" && audio.type === TYPE.adpcm) this.heldBlock = { audio, frame };
    else this.send(audio.type, audio.payload, frame, audio.framesBack);
  }

  /** Call at the start of each frame. */
  sendHeldBlock(): void {
    if (!this.heldBlock) return;
    const { audio, frame } = this.heldBlock;
    this.heldBlock = undefined;
    this.send(audio.type, audio.payload, frame, audio.framesBack);
  }

  send(type: number, payload: Uint8Array, frame: Frame, framesBack = 0): void {
    const stamp =
      this.mode === "gps"
        ? stampOf(frame.sample - framesBack * FRAME_SAMPLES)
        : {
            seconds: Math.floor(frame.sample / SAMPLE_RATE),
            fraction: frame.number - framesBack - this.firstFrame,
          };
    this.lastSentMs = frame.atMs;
    this.context.send(this.peer, this.challenge, type, payload, stamp);
  }

  keepAlive(frame: Frame, nowMs: number): void {
    if (this.flags.isDue(nowMs)) this.sendFlags(nowMs);
    if (frame.atMs - this.lastSentMs >= KEEPALIVE_MS) this.send(TYPE.gps, NO_PAYLOAD, frame);
  }
}
