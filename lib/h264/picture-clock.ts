import { timestampDistance } from "../rtp/sequence";
import type { Findings } from "./faults";

export type TimestampMode = "auto" | "wallclock";

const TICKS_PER_MS = 90;
const MIN_STEP_MS = 10;
/** Only for `wallclock`. It halves the clock at 5 pictures a second. */
const MAX_STEP_MS = 100;
/** Less is a counter, or a clock in milliseconds. */
const MIN_SANE_TICKS = 3 * TICKS_PER_MS;
const MAX_LEAP_MS = 5000;
const MAX_B_FRAME_LAG_TICKS = 2000 * TICKS_PER_MS;
/** After a leap, the doorphone's clock is followed again once it has run well for so many pictures. */
const STEADY_PICTURES = 3;

/** Gives each picture its timestamp. */
export class PictureClock {
  private latest: { timestamp: number; atMs: number } | undefined;
  private latestInput = 0;
  private stepTicks = 0;
  private offsetTicks = 0;
  private steadyPictures = 0;

  constructor(
    private readonly mode: TimestampMode,
    private readonly findings: Findings,
  ) {}

  /** Whether the next picture could keep this timestamp. */
  accepts(input: number, nowMs: number): boolean {
    return (
      this.mode === "auto" && this.isSaneStep(this.latest?.timestamp ?? NaN, input + this.offsetTicks, nowMs)
    );
  }

  stamp(input: number, nowMs: number, isBidirectional: boolean): number {
    const { latest, latestInput } = this;
    const own = (input + this.offsetTicks) >>> 0;
    this.latestInput = input;
    if (!latest) return this.advanceTo(own, nowMs);
    if (this.accepts(input, nowMs)) return this.advanceTo(own, nowMs);

    const elapsedMs = Math.max(nowMs - latest.atMs, MIN_STEP_MS);
    const isSteady = this.isSaneStep(latestInput, input, nowMs);
    if (this.mode === "wallclock") {
      if (!isSteady) this.findings.note("bad_timestamp");
      return this.advanceBy(Math.min(elapsedMs, MAX_STEP_MS) * TICKS_PER_MS, nowMs);
    }
    // A B-frame is shown before the picture that was sent ahead of it.
    const lagTicks = timestampDistance(own, latest.timestamp);
    if (isBidirectional && input !== latestInput && lagTicks > 0 && lagTicks < MAX_B_FRAME_LAG_TICKS)
      return own;

    this.findings.note("bad_timestamp");
    const timestamp = this.advanceBy(elapsedMs * TICKS_PER_MS, nowMs);
    this.steadyPictures = isSteady ? this.steadyPictures + 1 : 0;
    if (this.steadyPictures >= STEADY_PICTURES) this.offsetTicks = timestampDistance(input, timestamp);
    return timestamp;
  }

  /** For a picture whose SPS cannot wait any longer for its first slice. */
  predict(input: number, nowMs: number): number {
    const isKnown = this.mode === "auto" && this.stepTicks > 0 && !this.accepts(input, nowMs);
    return isKnown ? this.advanceBy(this.stepTicks, nowMs) : this.stamp(input, nowMs, false);
  }

  private isSaneStep(from: number, to: number, nowMs: number): boolean {
    const ticks = timestampDistance(from, to);
    const elapsedMs = nowMs - (this.latest?.atMs ?? nowMs);
    return ticks >= MIN_SANE_TICKS && ticks <= (elapsedMs + MAX_LEAP_MS) * TICKS_PER_MS;
  }

  private advanceBy(ticks: number, nowMs: number): number {
    return this.advanceTo(((this.latest?.timestamp ?? 0) + Math.round(ticks)) >>> 0, nowMs);
  }

  private advanceTo(timestamp: number, nowMs: number): number {
    this.stepTicks = timestampDistance(this.latest?.timestamp ?? timestamp, timestamp);
    this.latest = { timestamp, atMs: nowMs };
    return timestamp;
  }
}
