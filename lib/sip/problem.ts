import type { Timers } from "./timers";

const SHOWN_MS = 30_000;

/** What the status says of a caller that was refused, or of a call that failed. */
export class Problem {
  private latest: { text: string; stranger?: string; untilMs: number } | undefined;

  constructor(private readonly timers: Timers) {}

  get text(): string | undefined {
    return this.latest && this.timers.nowMs < this.latest.untilMs ? this.latest.text : undefined;
  }

  /** A stranger's displaces nothing, so that a flood can neither make the text flicker nor fill the log. */
  blame(text: string, stranger?: string): void {
    if (stranger === undefined || this.text === undefined)
      this.latest = { text, stranger, untilMs: this.timers.nowMs + SHOWN_MS };
  }

  /** The address has been let in after all. */
  forgive(address: string): void {
    if (this.latest?.stranger === address) this.latest = undefined;
  }
}
