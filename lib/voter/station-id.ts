import { type Signal, idSignal } from "./signals";

/** An ID that is due this soon takes a pause between overs, rather than talk over the next. */
const POLITE_MS = 30_000;

/** Sends the call sign when a transmitter that has been used owes it, and at no other time. */
export class StationId {
  readonly signal: Signal;

  private lastStartMs = -Infinity;
  /** Both are Infinity while no ID is owed. */
  private dueMs = Infinity;
  private politeFromMs = Infinity;
  private atMs = -Infinity;

  constructor(
    text: string,
    private readonly intervalMs: number,
  ) {
    this.signal = idSignal(text);
  }

  /** Whether it would be sent in a pause now. */
  get wantsPause(): boolean {
    return this.atMs >= this.politeFromMs;
  }

  /** Call for each frame of use. */
  noteUse(atMs: number): void {
    if (this.dueMs !== Infinity || this.signal.isPlaying) return;
    const nextMs = this.lastStartMs + this.intervalMs;
    this.dueMs = atMs < nextMs ? nextMs : atMs + this.intervalMs;
    // After a time without use, that is the first pause.
    this.politeFromMs = nextMs - Math.min(POLITE_MS, this.intervalMs / 4);
  }

  demand(): void {
    if (!this.signal.isPlaying) this.dueMs = -Infinity;
  }

  /** `isPause` is whether the transmitter is keyed with nobody talking. */
  run(atMs: number, isPause: boolean): void {
    this.atMs = atMs;
    if (this.signal.isPlaying || !(atMs >= this.dueMs || (isPause && this.wantsPause))) return;
    [this.lastStartMs, this.dueMs, this.politeFromMs] = [atMs, Infinity, Infinity];
    this.signal.start();
  }

  /** An ID that is cut short is owed again. */
  interrupt(): void {
    if (this.signal.isPlaying) this.dueMs = -Infinity;
    this.signal.stop();
  }
}
