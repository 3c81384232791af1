import { IntercomError } from "../core/errors";

export const MAX_WAITING_PHRASES = 32;
/** Enough for eight talkers who end together. More would only pile up in a server, where priority is unknown. */
export const MAX_ASKED_PHRASES = 8;

export type Outcome = { readonly text: string } | { readonly error: unknown };

export interface Request {
  /** Of its priority; higher goes first. */
  readonly rank: number;
  /** Must settle in the end, and soon after the signal is aborted. */
  ask(signal: AbortSignal): Promise<string>;
}

interface Entry {
  readonly rank: number;
  readonly stop: AbortController;
  readonly tell: (outcome: Outcome) => void;
  /** Dropped, with the audio that it holds, once it has been asked or given up. */
  request?: Request;
  outcome?: Outcome;
}

/**
 * Has a few phrases transcribed at once, the most urgent first. Every phrase gets one outcome, and those of one
 * priority get theirs in the order in which they came.
 */
export class CaptionQueue {
  private readonly entries = new Set<Entry>();

  get size(): number {
    return this.entries.size;
  }

  add(request: Request, tell: (outcome: Outcome) => void): void {
    this.entries.add({ rank: request.rank, stop: new AbortController(), tell, request });
    this.advance();
    const waiting = this.waiting();
    if (waiting.length <= MAX_WAITING_PHRASES) return;
    const oldestLowest = waiting.reduce((found, entry) => (entry.rank < found.rank ? entry : found));
    const message = `The speech server is too slow: ${MAX_WAITING_PHRASES} phrases are waiting, so the oldest is dropped. Use a smaller model.`;
    this.settle(oldestLowest, { error: new IntercomError("refused", message) });
  }

  /** Those that have their text already keep it. */
  failAll(error: unknown): void {
    for (const entry of this.entries) {
      entry.outcome ??= { error };
      entry.request = undefined;
      entry.stop.abort(error);
    }
    this.advance();
  }

  private waiting(): Entry[] {
    return [...this.entries].filter(({ request }) => request);
  }

  private settle(entry: Entry, outcome: Outcome): void {
    entry.outcome ??= outcome;
    entry.request = undefined;
    this.advance();
  }

  private advance(): void {
    const heldRanks = new Set<number>();
    for (const entry of this.entries) {
      if (!entry.outcome) heldRanks.add(entry.rank);
      else if (!heldRanks.has(entry.rank) && this.entries.delete(entry)) entry.tell(entry.outcome);
    }
    for (const entry of this.waiting().sort((a, b) => b.rank - a.rank)) {
      // Lower phrases take no room from a higher one.
      const asked = [...this.entries].filter(
        (each) => !each.request && !each.outcome && each.rank >= entry.rank,
      );
      if (asked.length >= MAX_ASKED_PHRASES) return;
      entry.request?.ask(entry.stop.signal).then(
        (text) => this.settle(entry, { text }),
        (error: unknown) => this.settle(entry, { error }),
      );
      entry.request = undefined;
    }
  }
}
