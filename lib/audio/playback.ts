import type { Failure } from "../core/errors";
import type { Priority } from "../core/priority";
import { FROM_FLOW, type Trail } from "../core/trails";
import type { Opening } from "./sink-commands";

/** One reading of a playback. A page to three channels has three. */
export interface Track {
  /** False while a clip is being decoded. */
  readonly isReady: boolean;
  /** Some of it has been read. */
  readonly hasBegun: boolean;
  readonly isFinished: boolean;
  /** Fills the whole frame, padding with silence. */
  read(frame: Int16Array, nowMs: number): void;
  /** Something else has the destination, until the next `read`. Returns false for a track that must then be cut. */
  giveWay(nowMs: number): boolean;
  /** The sink must call this once, when it is done with the track. */
  release(failure?: Failure): void;
}

export interface PlaybackObserver {
  playing(isHeard: boolean): void;
  wantsMore(): void;
  failed(failure: Failure): void;
  /** Every track has been released. */
  released(): void;
}

/** One clip or one burst of live audio on its way out of a sink. */
export abstract class Playback {
  abstract readonly isLive: boolean;
  readonly id: string;
  readonly priority: Priority;
  trail: Trail;
  /** Set when the flow has called it off. The sink then releases its tracks. */
  stopReason: Failure | undefined;
  openTracks = 0;

  private isHeard: boolean | undefined;

  constructor(
    { id, priority = "normal", trail = FROM_FLOW }: Opening<unknown>,
    protected readonly observer: PlaybackObserver,
  ) {
    this.id = id;
    this.priority = priority;
    this.trail = trail;
  }

  /** `allowedDelayMs` is the delay that the protocol itself puts before live audio. */
  abstract createTrack(allowedDelayMs?: number): Track;

  /** It is playing or next in line. */
  prepare?(): void;

  /** For its client, who is told of each change. */
  setHeard(isHeard: boolean): void {
    if (isHeard !== this.isHeard) this.observer.playing((this.isHeard = isHeard));
  }

  protected releaseTrack(failure: Failure | undefined): void {
    if (failure) this.observer.failed(failure);
    if (--this.openTracks === 0) this.observer.released();
  }
}
