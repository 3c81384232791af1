import type { AlertReason } from "./types";

export const LOSS_MARK = "\ufffd";
export const BOM = "\ufeff";
export const LINE_SEPARATOR = "\u2028";

const MAX_CONTROL_BYTES = 256;
/** Asterisk may cut a character in two. The rest is waited for this long. */
const PART_CHARACTER_MS = 1000;
const NEW_LINES = new Set(["\r", "\n", "\u0085", LINE_SEPARATOR, "\u2029"]);
const [ESC, CSI, SOS, ST] = ["\x1b", "\x9b", "\x98", "\x9c"];

export interface DecodedOutput {
  /** The only controls left in it are `\b`, `\n` and tabs. */
  text(text: string): void;
  alert(reason: AlertReason): void;
}

/** Turns one source's blocks, given in order, into text. A control sequence may span blocks. */
export class T140Decoder {
  flushAtMs = Infinity;

  private readonly utf8 = new TextDecoder("utf-8", { ignoreBOM: true });
  private state: "text" | "after-cr" | "escape" | "escape-tail" | "sequence" | "string" = "text";
  private controlBytes = 0;
  private shown = "";

  constructor(private readonly output: DecodedOutput) {}

  push(block: Uint8Array, nowMs: number): void {
    if (block.length === 0) return;
    this.flushAtMs = block[block.length - 1] >= 0x80 ? nowMs + PART_CHARACTER_MS : Infinity;
    this.take(this.utf8.decode(block, { stream: true }));
  }

  /** Gives up on the rest of a character. */
  flush(): void {
    this.flushAtMs = Infinity;
    this.take(this.utf8.decode());
  }

  /** The end of a character or of a control sequence may be among what was lost. */
  markLoss(blocks: number): void {
    this.utf8.decode();
    this.state = "text";
    this.take(LOSS_MARK.repeat(blocks));
  }

  private take(characters: string): void {
    for (const character of characters) {
      if (character !== BOM && !this.continuesControl(character)) this.takeText(character);
    }
    this.show();
  }

  private continuesControl(character: string): boolean {
    const { state } = this;
    if (state === "text") return false;
    this.state = "text";
    if (state === "after-cr") return character === "\n";
    if (state === "string" && character === ST) return true;
    if ((this.controlBytes += Buffer.byteLength(character)) > MAX_CONTROL_BYTES) return false;
    if (state === "string") {
      // ESC \ ends it too.
      this.state = character === ESC ? "escape" : "string";
      return true;
    }
    // ISO 6429: parameters, and then one final letter.
    if (character < " " || character > "~") return false;
    if (character <= (state === "sequence" ? "?" : "/"))
      this.state = state === "sequence" ? state : "escape-tail";
    else if (state === "escape" && character === "a") this.alert("interrupt");
    else if (state === "escape" && (character === "[" || character === "X"))
      this.begin(character === "[" ? "sequence" : "string");
    return true;
  }

  private takeText(character: string): void {
    if (NEW_LINES.has(character)) this.shown += "\n";
    else if (character === "\b" || character === "\t" || !/\p{Cc}/u.test(character)) this.shown += character;
    else if (character === "\x07") this.alert("bell");
    else if (character === ESC) this.begin("escape");
    else if (character === CSI) this.begin("sequence");
    else if (character === SOS) this.begin("string");
    if (character === "\r") this.state = "after-cr";
  }

  private begin(state: "escape" | "sequence" | "string"): void {
    this.state = state;
    this.controlBytes = 0;
  }

  private alert(reason: AlertReason): void {
    this.show();
    this.output.alert(reason);
  }

  private show(): void {
    const { shown } = this;
    this.shown = "";
    if (shown !== "") this.output.text(shown);
  }
}
