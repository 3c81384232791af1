/** No site is this much nearer than the master, and no usable network is this slow. */
const [MAX_AHEAD_MS, MAX_BEHIND_MS] = [500, 950];
/** Audio that is later than a whole second by more than this came over a slow link. */
const MAX_NETWORK_MS = 400;
/** The packets that a stall has held up pass through a whole second of lateness faster than this. */
const STEADY_MS = 200;
const MAX_STALL_MS = 5000;

/**
 * Tells a wrong clock from a slow network. A GPS receiver's pulse is exact, but after a cold start it may count
 * the wrong second for many minutes.
 */
export class ClockCheck {
  /** Positive for a clock that is fast; 0 unless it is known to be wrong. */
  errorSec = 0;

  private lastRightMs = -Infinity;
  private suspectSinceMs = Infinity;

  /** Takes how far a packet's stamp is ahead of the master's time, and returns whether to trust it. */
  accepts(aheadMs: number, nowMs: number): boolean {
    if (aheadMs <= MAX_AHEAD_MS && aheadMs > -MAX_BEHIND_MS) [this.errorSec, this.lastRightMs] = [0, nowMs];
    const seconds = Math.ceil((aheadMs + MAX_BEHIND_MS) / 1000) - 1;
    const isSuspect = aheadMs > MAX_AHEAD_MS || (seconds < 0 && seconds * 1000 - aheadMs < MAX_NETWORK_MS);
    this.suspectSinceMs = isSuspect ? Math.min(this.suspectSinceMs, nowMs) : Infinity;
    if (nowMs - this.suspectSinceMs >= STEADY_MS) this.errorSec = seconds;
    const mayBeStall = aheadMs < 0 && nowMs - this.lastRightMs < MAX_STALL_MS;
    return this.errorSec === 0 && (!isSuspect || mayBeStall);
  }
}

/** The words that follow the site's name. */
export function describeClockError(errorSec: number): string {
  return `is ${Math.abs(errorSec)} s ${errorSec > 0 ? "ahead of" : "behind"} the master: check its GPS clock`;
}
