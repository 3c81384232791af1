import { describeClockError } from "./clock-check";
import { BUFFER_STEP_MS, MAX_BUFFER_MS } from "./types";

/** The report waits for the worst of a burst. */
const GATHER_MS = 1000;
const REPORT_INTERVAL_MS = 3600_000;
const SPARE_MS = 80;

/** Counts the packets of one site that missed the buffer, and says when that is worth a report. */
export class Lateness {
  packets = 0;

  private worstMs = 0;
  private reportAtMs = Infinity;
  private quietUntilMs = -Infinity;

  constructor(private readonly bufferMs: number) {}

  /** Null if none was late, or if no buffer would do. */
  get suggestedBufferMs(): number | null {
    const neededMs = Math.ceil((this.bufferMs + this.worstMs + SPARE_MS) / BUFFER_STEP_MS) * BUFFER_STEP_MS;
    return this.worstMs > 0 && neededMs <= MAX_BUFFER_MS ? neededMs : null;
  }

  /** Without `lateMs`, the packet's stamp was not believed, and it is only counted. */
  add(lateMs: number | undefined, nowMs: number): void {
    this.packets++;
    if (lateMs === undefined) return;
    if (this.reportAtMs === Infinity && nowMs >= this.quietUntilMs) {
      [this.reportAtMs, this.worstMs] = [nowMs + GATHER_MS, 0];
    }
    this.worstMs = Math.max(this.worstMs, lateMs);
  }

  /** The site's clock is to blame, so no buffer would do. */
  withdrawAdvice(): void {
    [this.reportAtMs, this.worstMs] = [Infinity, 0];
  }

  /** The words that follow the site's name, when a report is due. */
  takeReport(nowMs: number): string | undefined {
    if (nowMs < this.reportAtMs) return undefined;
    [this.reportAtMs, this.quietUntilMs] = [Infinity, nowMs + REPORT_INTERVAL_MS];
    const { suggestedBufferMs, worstMs } = this;
    if (suggestedBufferMs !== null)
      return `is up to ${Math.ceil(worstMs)} ms late: raise the buffer to ${suggestedBufferMs} ms`;
    return describeClockError(-Math.round((worstMs + this.bufferMs) / 1000));
  }
}
