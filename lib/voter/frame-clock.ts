import { FRAME_MS, FRAME_SAMPLES, SAMPLES_PER_MS } from "./packet";

const WINDOW_MS = 1000;
const MIN_WINDOW_PACKETS = 10;
/** A larger difference is another time altogether, not delay on the network. */
const STEP_MS = 500;
const PACKETS_TO_BELIEVE_A_STEP = 3;
const MAX_CATCH_UP_MS = 1000;
/** A board drops a frame that is stamped even slightly ahead. Without a timing source, we stay this far behind. */
const MARGIN_MS = 10;
const MARGIN_GROWTH_MS_PER_FRAME = 0.02;
const SOURCE_LOST_MS = 1000;
/** NTP steps a clock only for a larger error than this. */
const WALL_CLOCK_STEP_MS = 100;

export interface Frame {
  /** Counts on through steps of the GPS time. */
  readonly number: number;
  /** Its GPS time, in samples since 1970. */
  readonly sample: number;
  /** When it was due, on the monotonic clock. */
  readonly atMs: number;
}

/**
 * The host's 20 ms beat. It follows the least delayed packets of the timing source, so it is steady under jitter,
 * never ahead of GPS, and carries on while the source is silent. Before it has one, it follows the wall clock.
 * Either way a frame is due once it is over, which is when a board would send it.
 */
export class FrameClock {
  nextSample = 0;
  nextNumber = 0;

  /** GPS time less monotonic time. */
  private offsetMs: number | undefined;
  private isLocked = false;
  private packetsAhead = 0;
  private lastFollowedMs = -Infinity;
  private marginMs = 0;
  private window = { startMs: 0, packets: 0, highestOffsetMs: -Infinity };

  constructor(private readonly wallClockMs: () => number) {}

  get nextFrameMs(): number {
    return this.offsetMs === undefined ? 0 : this.nextSample / SAMPLES_PER_MS - this.offsetMs;
  }

  /** Takes the timestamp of a packet from the timing source. */
  follow(sample: number, nowMs: number): void {
    const offsetMs = sample / SAMPLES_PER_MS - nowMs;
    const aheadMs = offsetMs - (this.offsetMs ?? 0);
    [this.lastFollowedMs, this.marginMs] = [nowMs, 0];
    this.packetsAhead = aheadMs > STEP_MS ? this.packetsAhead + 1 : 0;
    if (!this.isLocked || this.packetsAhead >= PACKETS_TO_BELIEVE_A_STEP) return this.lock(sample, offsetMs);
    if (aheadMs > STEP_MS) return;
    if (aheadMs > 0) this.offsetMs = offsetMs;

    const { window } = this;
    if (window.packets++ === 0) window.startMs = nowMs;
    window.highestOffsetMs = Math.max(window.highestOffsetMs, offsetMs);
    if (window.packets < MIN_WINDOW_PACKETS || nowMs - window.startMs < WINDOW_MS) return;
    if ((this.offsetMs ?? 0) - window.highestOffsetMs > STEP_MS) return this.lock(sample, offsetMs);
    this.offsetMs = window.highestOffsetMs;
    this.startWindow();
  }

  /** Passes over the frames of a time in which the clock was not run, and follows a step of the wall clock. */
  skipTo(nowMs: number): void {
    const behindMs = this.offsetMs === undefined ? 0 : nowMs - this.nextFrameMs;
    const wasStopped = behindMs > MAX_CATCH_UP_MS;
    if (this.isLocked && !wasStopped) return;
    const wallOffsetMs = this.wallClockMs() - FRAME_MS - MARGIN_MS - nowMs;
    if (!wasStopped && Math.abs(wallOffsetMs - (this.offsetMs ?? Infinity)) < WALL_CLOCK_STEP_MS) return;
    if (wasStopped) this.nextNumber += Math.floor(behindMs / FRAME_MS);
    this.nextSample = Math.floor((nowMs + wallOffsetMs) / FRAME_MS) * FRAME_SAMPLES;
    [this.offsetMs, this.isLocked] = [wallOffsetMs, false];
  }

  take(): Frame {
    const frame = { number: this.nextNumber++, sample: this.nextSample, atMs: this.nextFrameMs };
    this.nextSample += FRAME_SAMPLES;
    if (this.isLocked && frame.atMs - this.lastFollowedMs > SOURCE_LOST_MS && this.marginMs < MARGIN_MS) {
      this.marginMs += MARGIN_GROWTH_MS_PER_FRAME;
      this.offsetMs = (this.offsetMs ?? 0) - MARGIN_GROWTH_MS_PER_FRAME;
    }
    return frame;
  }

  private lock(sample: number, offsetMs: number): void {
    [this.nextSample, this.offsetMs, this.isLocked, this.packetsAhead] = [sample, offsetMs, true, 0];
    this.startWindow();
  }

  private startWindow(): void {
    this.window = { startMs: 0, packets: 0, highestOffsetMs: -Infinity };
  }
}
