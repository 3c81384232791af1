import { remember } from "../core/bounded-map";

/** In code points. A longer line is finished there, and goes on as the next. */
export const MAX_LINE_CHARACTERS = 2000;
/** How far back erasing can reach. */
const MAX_EARLIER_LINES = 16;
const MAX_WRITERS = 64;

interface Line {
  readonly id: number;
  readonly characters: string[];
  /** False for one that we finished, and its writer did not. */
  hasNewLine: boolean;
}

interface Writer {
  current: Line;
  readonly earlier: Line[];
  idleAtMs: number;
}

/** Applies erasures, and finds the ends of lines, for each source. A line that is reopened is finished again. */
export class Lines<Source = string> {
  private readonly writers = new Map<Source, Writer>();
  private nextId = 0;

  constructor(
    private readonly onLine: (source: Source, line: string) => void = () => undefined,
    /** A line to which nothing is added for this long is finished. */
    private readonly idleMs = Infinity,
  ) {}

  /** Returns the source's current line. */
  push(source: Source, text: string, nowMs: number): string {
    const writer = this.writerOf(source);
    for (const character of text) {
      if (character === "\b") erase(writer);
      else if (character === "\n") this.endLine(source, writer);
      else {
        if (writer.current.characters.length >= MAX_LINE_CHARACTERS) this.finish(source, writer);
        if (writer.current.characters.length === 0) writer.current = this.newLine();
        writer.current.characters.push(character);
      }
    }
    writer.idleAtMs = writer.current.characters.length > 0 ? nowMs + this.idleMs : Infinity;
    return writer.current.characters.join("");
  }

  nextDeadlineMs(): number {
    return Math.min(...[...this.writers.values()].map(({ idleAtMs }) => idleAtMs));
  }

  tick(nowMs: number): void {
    for (const [source, writer] of this.writers) if (writer.idleAtMs <= nowMs) this.finish(source, writer);
  }

  /** Finishes every line that is open. */
  flush(): void {
    this.tick(Infinity);
  }

  /** The latest lines of all sources, in the order that they were begun. */
  latest(count: number): { id: number; source: Source; text: string }[] {
    return [...this.writers]
      .flatMap(([source, { earlier, current }]) => [...earlier, current].map((line) => ({ source, ...line })))
      .filter(({ characters }) => characters.length > 0)
      .sort((a, b) => a.id - b.id)
      .slice(-count)
      .map(({ id, source, characters }) => ({ id, source, text: characters.join("") }));
  }

  private writerOf(source: Source): Writer {
    const { writers } = this;
    const writer = writers.get(source) ?? { current: this.newLine(), earlier: [], idleAtMs: Infinity };
    if (!writers.delete(source) && writers.size === MAX_WRITERS) this.finish(...[...writers][0]);
    remember(writers, source, writer, MAX_WRITERS);
    return writer;
  }

  private endLine(source: Source, writer: Writer): void {
    const previous = writer.earlier.at(-1);
    const isFinishedAlready = writer.current.characters.length === 0 && previous?.hasNewLine === false;
    (isFinishedAlready ? previous : writer.current).hasNewLine = true;
    if (!isFinishedAlready) this.finish(source, writer);
  }

  private finish(source: Source, writer: Writer): void {
    const { current, earlier } = writer;
    writer.idleAtMs = Infinity;
    if (current.characters.length === 0 && !current.hasNewLine) return;
    if (earlier.push(current) > MAX_EARLIER_LINES) earlier.shift();
    writer.current = this.newLine();
    this.onLine(source, current.characters.join(""));
  }

  private newLine(): Line {
    return { id: this.nextId++, characters: [], hasNewLine: false };
  }
}

function erase(writer: Writer): void {
  if (writer.current.characters.length === 0) writer.current = writer.earlier.pop() ?? writer.current;
  if (writer.current.hasNewLine) writer.current.hasNewLine = false;
  else writer.current.characters.pop();
}
