import { type FileSource, GrowingFile } from "../../lib/audio/file-source";
import { badInput } from "../../lib/core/errors";

export const IDLE_MS = 500;
/** Where more is known to come, or the sender has been slow before. */
const MAX_IDLE_MS = 3000;
/** What a decoder holds back must reach the sink before the rest has been played. */
const FLUSH_MARGIN_MS = 300;
const LATE_TIMER_MS = 50;

/** A file whose pieces are still coming. It ends when its reader has waited for one too long. */
export class ArrivingFile implements FileSource {
  lastPieceMs = performance.now();
  /** Until then the listener has audio, so waiting costs nothing. */
  private playsUntilMs = 0;
  private file: GrowingFile | undefined = new GrowingFile();
  private pieces = 0;
  private longestGapMs = 0;
  private isLate = false;
  private timer: NodeJS.Timeout | undefined;

  /** `owedBytes` is the least that the whole file is known to have. */
  constructor(private readonly owedBytes: number) {}

  get size(): number {
    return this.file?.size ?? 0;
  }

  get receivedBytes(): number {
    return this.file?.receivedBytes ?? 0;
  }

  get mayBeWhole(): boolean {
    return this.pieces === 1 && this.receivedBytes >= this.owedBytes;
  }

  /** Whether it has ended, and its sender has paused or stopped. */
  get isPast(): boolean {
    return this.isLate || (this.size < Infinity && performance.now() - this.lastPieceMs > MAX_IDLE_MS);
  }

  /** Throws once for pieces that cannot be used. Those of a file that has been called off are dropped. */
  append(bytes: Uint8Array, isLast: boolean): void {
    const gapMs = performance.now() - this.lastPieceMs;
    this.lastPieceMs += gapMs;
    this.pieces++;
    this.longestGapMs = Math.max(this.longestGapMs, gapMs);
    if (this.isLate) {
      this.isLate = false;
      throw badInput(
        `The rest of the file came ${(gapMs / 1000).toFixed(1)} s late, and was not played. Send it whole.`,
      );
    }
    if (this.file?.size !== Infinity) return;
    try {
      this.file.append(bytes);
    } catch (error) {
      this.file.end();
      throw error;
    }
    if (isLast) this.file.end();
  }

  async read(offset: number, minBytes: number): Promise<Uint8Array> {
    if (this.size === Infinity && offset + minBytes > this.receivedBytes) this.endWhenIdle();
    const bytes = await this.file?.read(offset, minBytes);
    clearTimeout(this.timer);
    return bytes ?? new Uint8Array(0);
  }

  noteDecoded(durationMs: number): void {
    this.playsUntilMs = Math.max(this.playsUntilMs, performance.now()) + durationMs;
  }

  /** Frees the bytes. */
  close(): void {
    this.file?.end();
    this.file = undefined;
  }

  private endWhenIdle(): void {
    const idleMs = this.receivedBytes < this.owedBytes ? MAX_IDLE_MS : IDLE_MS + 2 * this.longestGapMs;
    const endMs = Math.max(
      this.lastPieceMs + Math.min(idleMs, MAX_IDLE_MS),
      this.playsUntilMs - FLUSH_MARGIN_MS,
    );
    if (performance.now() < endMs) return this.checkAt(endMs);
    this.isLate = true;
    this.file?.end();
  }

  /** After a blocked flow, timers run before the pieces that came meanwhile. */
  private checkAt(dueMs: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(
      () => {
        if (performance.now() > dueMs + LATE_TIMER_MS) this.checkAt(performance.now() + LATE_TIMER_MS);
        else this.endWhenIdle();
      },
      Math.max(dueMs - performance.now(), 0),
    );
  }
}
