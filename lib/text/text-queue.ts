import type { Failure } from "../core/errors";
import { splitGraphemes } from "../core/text";
import { LINE_SEPARATOR } from "./text-decoder";

/** In UTF-16 units; nearly an hour at 30 characters a second. */
export const MAX_QUEUED_CHARACTERS = 100_000;
export const MAX_QUEUED_MESSAGES = 10_000;

export interface QueuedText {
  /** Who may withdraw it. */
  readonly owner?: unknown;
  /** Called once: when its last character is in a block, or with the reason why it never will be. */
  readonly done?: (failure?: Failure) => void;
}

/** Of the control codes only erase, bell and tab stay, so that text cannot hide what follows it. */
function toT140(text: string): string {
  return text
    .replace(/\r\n|[\r\n\u0085\u2029]/g, LINE_SEPARATOR)
    .replace(/[\p{Cc}\ufeff]/gu, (control) => ("\b\x07\t".includes(control) ? control : ""))
    .replace(/\p{Cs}/gu, "\ufffd");
}

/** The longest start of `pieces` within both limits. */
function fitting(pieces: Iterable<string>, maxBytes: number, maxCharacters: number): string {
  let text = "";
  for (const piece of pieces) {
    maxBytes -= Buffer.byteLength(piece);
    maxCharacters -= [...piece].length;
    if (maxBytes < 0 || maxCharacters < 0) break;
    text += piece;
  }
  return text;
}

/** Text that waits to be sent. It is cut into blocks between the characters that a reader sees. */
export class TextQueue {
  private messages: (QueuedText & { rest: string })[] = [];
  private length = 0;

  get isEmpty(): boolean {
    return this.messages.length === 0;
  }

  add(text: string, message: QueuedText): void {
    const isFull =
      this.length + text.length > MAX_QUEUED_CHARACTERS || this.messages.length >= MAX_QUEUED_MESSAGES;
    if (isFull) {
      const limit = `At most ${MAX_QUEUED_CHARACTERS} characters in ${MAX_QUEUED_MESSAGES} messages can wait to be sent.`;
      return message.done?.({ code: "refused", message: `${limit} Send more when a Complete node fires.` });
    }
    const rest = toT140(text);
    if (rest === "") return message.done?.();
    this.messages.push({ ...message, rest });
    this.length += rest.length;
  }

  /** Fails the messages of one owner, or all. */
  withdraw(failure: Failure, owner?: unknown): void {
    const gone = this.messages.filter((message) => owner === undefined || message.owner === owner);
    this.messages = owner === undefined ? [] : this.messages.filter((message) => message.owner !== owner);
    for (const { rest, done } of gone) {
      this.length -= rest.length;
      done?.(failure);
    }
  }

  /** `allowance` is how many characters may go now, and `fullAllowance` the most that ever may. */
  take(maxBytes: number, allowance: number, fullAllowance: number): string {
    let head = "";
    // Two units more than can fit show whether the last character goes on.
    for (const { rest } of this.messages)
      if ((head += rest.slice(0, maxBytes + 2)).length >= maxBytes + 2) break;
    const graphemes = splitGraphemes(head);
    const canEverFit = fitting(graphemes.slice(0, 1), maxBytes, fullAllowance) !== "";
    const text = fitting(canEverFit ? graphemes : (graphemes[0] ?? ""), maxBytes, allowance);
    this.remove(text.length);
    return text;
  }

  private remove(units: number): void {
    this.length -= units;
    while (units > 0) {
      const [first] = this.messages;
      const taken = Math.min(units, first.rest.length);
      first.rest = first.rest.slice(taken);
      units -= taken;
      if (first.rest === "") this.messages.shift()?.done?.();
    }
  }
}
