export interface Timer {
  cancel(): void;
}

interface Entry {
  readonly atMs: number;
  readonly action: () => void;
}

/** The many deadlines of one machine. It reads no clock: the machine sets `nowMs` and calls `run`. */
export class Timers {
  nowMs = 0;
  /** The next one is last. */
  private readonly entries: Entry[] = [];

  after(delayMs: number, action: () => void): Timer {
    const { entries } = this;
    const entry = { atMs: this.nowMs + delayMs, action };
    entries.splice(entries.findLastIndex(({ atMs }) => atMs > entry.atMs) + 1, 0, entry);
    return {
      cancel(): void {
        const index = entries.lastIndexOf(entry);
        if (index >= 0) entries.splice(index, 1);
      },
    };
  }

  nextDeadlineMs(): number {
    return this.entries.at(-1)?.atMs ?? Infinity;
  }

  run(): void {
    while (this.nextDeadlineMs() <= this.nowMs) this.entries.pop()?.action();
  }
}

/** One thing that is to happen later. Setting it again replaces what was set. */
export class Alarm {
  private timer: Timer | undefined;

  constructor(private readonly timers: Timers) {}

  set(delayMs: number, action: () => void): void {
    this.clear();
    this.timer = this.timers.after(delayMs, () => {
      this.timer = undefined;
      action();
    });
  }

  /** Acts after `firstMs`, and then at intervals that double up to `longestMs`. */
  repeat(firstMs: number, longestMs: number, action: () => void): void {
    this.set(firstMs, () => {
      this.repeat(Math.min(2 * firstMs, longestMs), longestMs, action);
      action();
    });
  }

  clear(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }
}
