/** Allows a burst of `capacity`, and then one in each `intervalMs`. */
export class TokenBucket {
  private fullAtMs = -Infinity;

  constructor(
    private readonly capacity: number,
    private readonly intervalMs: number,
  ) {}

  /** Returns false if too few are left. */
  take(nowMs: number, count = 1): boolean {
    const fullAtMs = Math.max(this.fullAtMs, nowMs) + count * this.intervalMs;
    // Half a token of room absorbs rounding.
    if (fullAtMs - nowMs > (this.capacity + 0.5) * this.intervalMs) return false;
    this.fullAtMs = fullAtMs;
    return true;
  }
}
