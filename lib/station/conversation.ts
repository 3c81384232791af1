import { remember } from "../core/bounded-map";
import { printable } from "../core/text";
import { Lines, MAX_LINE_CHARACTERS } from "../text/lines";
import type { Deed } from "./types";
import type { View } from "./wire";

export const SHOWN_LINES = 30;
const MAX_WRITERS = 64;
/** More than this of one message would push its own start off the page. */
export const MAX_MESSAGE_CHARACTERS = 8 * MAX_LINE_CHARACTERS;

type Typing = Extract<Deed, { type: "text" | "line" }>;

function tidy(text: string): string {
  return text.replace(/\r\n?|\u2028/g, "\n").replace(/[^\b\n]+/g, printable);
}

/** The text on a station's page. */
export class Conversation {
  private readonly finished: Typing[] = [];
  private readonly lines = new Lines<string>((source, line) =>
    this.finished.push({ type: "line", line, source }),
  );
  /** By writer: the line that is being typed. */
  private readonly drafts = new Map<string, string>();
  /** By writer: the line that its typing has just finished. */
  private readonly justTyped = new Map<string, string>();

  get view(): View["lines"] {
    const lines = this.lines.latest(SHOWN_LINES);
    const isOpen = ({ source }: (typeof lines)[number], index: number): boolean =>
      Boolean(this.drafts.get(source)) && lines.findLastIndex((other) => other.source === source) === index;
    return lines.map((line, index) => ({ ...line, isOpen: isOpen(line, index) }));
  }

  /** Returns what a flow is to be told: the characters, and then each line that they finish. */
  type(source: string, typed: string): Typing[] {
    const text = tidy(typed);
    const line = this.lines.push(source, text, 0);
    remember(this.drafts, source, line, MAX_WRITERS);
    const finished = this.finished.splice(0);
    for (const each of finished) remember(this.justTyped, source, each.line, MAX_WRITERS);
    return [{ type: "text", text, line, source }, ...finished];
  }

  /** Takes back what a writer has typed and not sent. */
  withdraw(source: string): Typing[] {
    const { length } = [...(this.drafts.get(source) ?? "")];
    return length === 0 ? [] : this.type(source, "\b".repeat(length));
  }

  /** A source that gives its typing gives each line again when it is finished, and that is shown once. */
  addLine(source: string, line: string): void {
    const text = tidy(line).replaceAll("\b", "");
    const isShown = this.justTyped.get(source) === text;
    if (!isShown && this.drafts.get(source) === text) this.type(source, "\n");
    else if (!isShown) this.type(source, `\n${text}\n`.slice(this.drafts.get(source) ? 0 : 1));
    this.justTyped.delete(source);
  }
}
