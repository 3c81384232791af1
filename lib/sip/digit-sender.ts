import type { Failure } from "../core/errors";
import type { Done } from "./leg";
import type { DigitOptions } from "./types";

export const MAX_QUEUED_DIGITS = 256;
export const FRAME_MS = 20;
const PAUSE_MS = 500;
/** RFC 4733, section 2.5.1.4. */
const END_COPIES = 3;

/** What one frame of the call is to carry in place of its audio. */
export type DigitFrame =
  | { readonly way: "audio"; readonly digit: string; readonly elapsedMs: number }
  | {
      readonly way: "event";
      readonly digit: string;
      readonly elapsedMs: number;
      readonly durationMs: number;
      readonly isEnd: boolean;
    };

interface Press extends DigitOptions {
  readonly digit: string;
  readonly done: Done;
  readonly isLast: boolean;
}

export type SendInfo = (digit: string, lengthMs: number, done: Done) => void;

/** Sends the digits of one call in turn, each with its length and the gap after it. */
export class DigitSender {
  private queue: Press[] = [];
  private way: "event" | "audio" | "info" | "pause" = "pause";
  private elapsedMs = 0;
  /** The next INFO waits for the answer to this one, so that a lost one cannot change their order. */
  private awaitsAnswer = false;

  constructor(private readonly sendInfo: SendInfo) {}

  get isIdle(): boolean {
    return this.queue.length === 0;
  }

  add(digits: string, { method, lengthMs, gapMs }: DigitOptions, done: Done): void {
    if (this.queue.length + digits.length > MAX_QUEUED_DIGITS)
      return done({ code: "refused", message: `At most ${MAX_QUEUED_DIGITS} digits may wait in a call.` });
    for (const [i, digit] of [...digits].entries())
      this.queue.push({ digit, method, lengthMs, gapMs, done, isLast: i === digits.length - 1 });
  }

  /** Call for each frame. */
  next(maySendRtp: boolean, hasEvents: boolean): DigitFrame | undefined {
    const press = this.queue.at(0);
    if (!press) return undefined;
    const { elapsedMs } = this;
    if (elapsedMs === 0) this.begin(press, maySendRtp, hasEvents);
    const { way } = this;
    const { digit } = press;
    const lengthMs = Math.ceil(press.lengthMs / FRAME_MS) * FRAME_MS;
    const sendingMs = way === "event" ? lengthMs + (END_COPIES - 1) * FRAME_MS : lengthMs;
    this.elapsedMs += FRAME_MS;
    const totalMs = way === "pause" ? PAUSE_MS : Math.max(sendingMs, lengthMs + press.gapMs);
    if (this.elapsedMs >= totalMs && !this.awaitsAnswer) this.finish(press);
    if (elapsedMs >= sendingMs || way === "pause" || way === "info") return undefined;
    const durationMs = Math.min(elapsedMs + FRAME_MS, lengthMs);
    return { way, digit, elapsedMs, durationMs, isEnd: durationMs === lengthMs };
  }

  fail(failure: Failure): void {
    const [first] = this.queue;
    // The gap after the last digit is no part of it: a doorphone hangs up as soon as it has its code.
    if (first?.isLast && this.elapsedMs > 0 && failure.code === "cut") this.finish(first);
    const owed = this.queue.splice(0).filter(({ isLast }) => isLast);
    [this.elapsedMs, this.awaitsAnswer] = [0, false];
    for (const { done } of owed) done(failure);
  }

  private begin(press: Press, maySendRtp: boolean, hasEvents: boolean): void {
    const { digit, method, lengthMs } = press;
    this.way =
      digit === ","
        ? "pause"
        : !maySendRtp
          ? "info"
          : method !== "auto"
            ? method
            : hasEvents
              ? "event"
              : "info";
    if (this.way !== "info") return;
    this.awaitsAnswer = true;
    this.sendInfo(digit, lengthMs, (failure) => {
      if (this.queue[0] !== press) return;
      this.awaitsAnswer = false;
      if (failure) this.fail(failure);
    });
  }

  private finish(press: Press): void {
    this.queue.shift();
    this.elapsedMs = 0;
    if (press.isLast) press.done();
  }
}
