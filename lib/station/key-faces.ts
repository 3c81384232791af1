import { type DisplayCommand, LED_OFF, type LabelText, type Led } from "../core/panel";
import { printable, splitGraphemes } from "../core/text";
import type { View } from "./wire";

interface Face {
  led: Led;
  label: string;
  notice?: { readonly label: string; readonly led: Led };
}

/** A page wraps what a panel would scroll. */
function fitted({ text, width, fit }: LabelText): string {
  const characters = splitGraphemes(printable(text));
  return (
    fit === "scroll" ? characters : fit === "cut" ? characters.slice(0, width) : characters.slice(-width)
  ).join("");
}

/** The labels and LEDs of a station's keys. */
export class KeyFaces {
  private readonly faces: Face[];

  constructor(
    count: number,
    /** What a key says while the flow gives it no label. */
    private readonly labels: readonly string[],
  ) {
    this.faces = Array.from({ length: count }, () => ({ led: LED_OFF, label: "" }));
  }

  get view(): View["keys"] {
    return this.faces.map(
      ({ led, label, notice }, key) => notice ?? { led, label: label || (this.labels[key] ?? "") },
    );
  }

  /** As on a panel, what is meant for a key that is not there is not shown. */
  apply(command: DisplayCommand): void {
    const face = this.faces.at(command.key);
    if (!face) return;
    if (command.type === "led") face.led = command.led;
    else if (command.type === "label") face.label = fitted(command.label);
    else face.notice = command.notice && { led: command.notice.led, label: fitted(command.notice.label) };
  }
}
