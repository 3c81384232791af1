import { FRAME_MS } from "./packet";
import type { HeardFrame } from "./receiver";
import { type Signal, courtesySignal } from "./signals";
import { StationId } from "./station-id";
import { DEFAULT_ID_INTERVAL_SEC, type VoterSettings } from "./types";

/** A shorter pause, as between two clips, does not end an over. */
const OVER_ENDS_AFTER_MS = 200;
/** Repeated audio ends this soon after what the receiver heard. */
const MAX_REPEAT_LAG_MS = 500;

/** A repeater's manners: the time-out of each over, the courtesy tone, the hang time and the station ID. */
export class Controller {
  readonly id: StationId | undefined;

  private readonly courtesy: Signal;
  private readonly hasCourtesyTone: boolean;
  private isInOver = false;
  private overMs = 0;
  private pauseMs = Infinity;
  private lastHeardMs = -Infinity;

  constructor(private readonly settings: VoterSettings) {
    const { courtesyTone = "none", stationId, idIntervalSec = DEFAULT_ID_INTERVAL_SEC } = settings;
    this.courtesy = courtesySignal(courtesyTone);
    this.id = stationId ? new StationId(stationId, idIntervalSec * 1000) : undefined;
    this.hasCourtesyTone = courtesyTone !== "none";
  }

  get isTimedOut(): boolean {
    return this.settings.timeoutSec > 0 && this.overMs >= this.settings.timeoutSec * 1000;
  }

  /** Whether it has a sound of its own for this frame. */
  get isSounding(): boolean {
    return this.courtesy.isPlaying || this.id?.signal.isPlaying === true;
  }

  /** Whether the carrier stays up in this frame, even with nothing to send. */
  get holdsCarrier(): boolean {
    const awaitsSound = this.isInOver && (this.hasCourtesyTone || this.id?.wantsPause === true);
    return this.isSounding || awaitsSound || this.pauseMs <= (this.settings.hangMs ?? 0);
  }

  /** Call once a frame while the transmitter can be keyed. `isUsed` is whether it has audio to send. */
  run(atMs: number, isUsed: boolean, heard: HeardFrame | undefined): void {
    // Repeated audio ends in silence of its own, so a quick reply may follow it with no pause at all.
    if (heard?.isFirst && (this.pauseMs > 0 || atMs - this.lastHeardMs < MAX_REPEAT_LAG_MS)) this.overMs = 0;
    if (heard) this.lastHeardMs = atMs;
    this.pauseMs = isUsed ? 0 : this.pauseMs + FRAME_MS;
    const endsOver = this.isInOver && this.pauseMs > OVER_ENDS_AFTER_MS;
    if (isUsed) {
      [this.isInOver, this.overMs] = [true, this.overMs + FRAME_MS];
      this.id?.noteUse(atMs);
    } else if (endsOver) {
      [this.isInOver, this.overMs] = [false, 0];
      this.courtesy.start();
    }
    this.id?.run(atMs, endsOver || (!this.isInOver && this.holdsCarrier));
  }

  addSoundTo(sums: Int32Array): void {
    this.courtesy.addTo(sums);
    this.id?.signal.addTo(sums);
  }

  /** Ends the over with no tail. An ID that has begun goes on. */
  cutOver(): void {
    [this.isInOver, this.overMs, this.pauseMs] = [false, 0, Infinity];
    this.courtesy.stop();
  }

  /** For each frame in which the transmitter cannot be keyed. */
  silence(): void {
    this.cutOver();
    this.id?.interrupt();
  }
}
