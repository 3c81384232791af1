const WINDOW_MS = 1000;
const PACKETS_FOR_A_MARK = 3;
const MAX_MISSING = 256;

/** RFC 9071, section 3.16.2: in a conference, three packets lost within a second may have held all copies of a block. */
export class ScatteredLoss {
  /** When each was found missing. It may yet come. */
  private readonly missing = new Map<number, number>();
  private lostAtMs: number[] = [];

  add(index: number, nowMs: number): void {
    if (this.missing.size < MAX_MISSING && !this.missing.has(index)) this.missing.set(index, nowMs);
  }

  found(index: number): void {
    this.missing.delete(index);
  }

  nextDeadlineMs(): number {
    for (const atMs of this.missing.values()) return atMs + WINDOW_MS;
    return Infinity;
  }

  /** Returns whether a mark is due. */
  tick(nowMs: number): boolean {
    let isDue = false;
    for (const [index, atMs] of this.missing) {
      if (nowMs < atMs + WINDOW_MS) break;
      this.missing.delete(index);
      this.lostAtMs = [...this.lostAtMs.filter((earlierMs) => atMs - earlierMs <= WINDOW_MS), atMs];
      if (this.lostAtMs.length >= PACKETS_FOR_A_MARK) [isDue, this.lostAtMs] = [true, []];
    }
    return isDue;
  }
}
