import type { NodeMessage } from "node-red";
import * as v from "valibot";
import { remember } from "../../lib/core/bounded-map";
import { type Rule, check, isBlank } from "../../lib/core/fields";
import { type DisplayCommand, type LabelText, type Led, MAX_TEXT_CHARACTERS } from "../../lib/core/panel";
import { quote } from "../../lib/core/text";
import { mistakenFileError } from "./audio-input";
import { isForOtherNodes, isRecord, isReset, textOf } from "./messages";
import { KEY } from "./panel-fields";

export interface DisplaySettings {
  /** For messages that name none. */
  readonly key: number;
  readonly labelWidth: number;
  readonly longText: "scroll" | "cut";
  readonly showPages: boolean;
}

const MAX_OPEN_PAGES = 64;

const ledState = v.optional(v.picklist(["off", "on", "blink"]), "off");
const LED_NAME = /^(green|red|amber|yellow|both)(?:[- ](on|blink))?$/;

function ledNamed(name: string): Led {
  const [, colour, state = "on"] = LED_NAME.exec(name) ?? [];
  const lit = state === "blink" ? "blink" : "on";
  return { green: colour && colour !== "red" ? lit : "off", red: colour && colour !== "green" ? lit : "off" };
}

const LED: Rule<Led> = {
  schema: v.union([
    v.strictObject({ green: ledState, red: ledState }),
    v.pipe(
      v.string(),
      v.trim(),
      v.toLowerCase(),
      v.check((name) => name === "off" || LED_NAME.test(name)),
      v.transform(ledNamed),
    ),
  ]),
  expected:
    '"off", "green", "red" or "amber", with "-blink" if wanted, or { green, red } with "off", "on" or "blink"',
};

export function keyOf(msg: NodeMessage, settings: DisplaySettings, rule: Rule<number> = KEY): number {
  return check("msg.key", rule, isBlank(msg.key) ? settings.key : msg.key);
}

/** Reads what a panel is to show. It keeps the line that is being typed and the pages that are open. */
export class DisplayReader {
  private typedLine = "";
  private readonly openPages = new Map<string, { key: number; callerId: string; isUrgent: boolean }>();

  constructor(
    private readonly settings: DisplaySettings,
    /** The keys that can have an LED. */
    private readonly ledKey = KEY,
  ) {}

  /** Undefined for a message that is not for the display. */
  read(msg: NodeMessage): DisplayCommand | undefined {
    const { settings } = this;
    switch (msg.topic) {
      case "led":
        return {
          type: "led",
          key: keyOf(msg, settings, this.ledKey),
          led: check("An LED's payload", LED, msg.payload),
        };
      case "label":
        return this.label(msg, textOf(msg.payload), "cut");
      case "line":
      case "message":
        return this.label(msg, textOf(msg.payload), settings.longText);
      case "text":
        return this.type(msg);
      case "page":
        if (typeof msg.payload === "string") break;
        return settings.showPages ? this.showPage(msg.payload, msg.key) : undefined;
    }
    const isPlainText =
      !isForOtherNodes(msg, { takesText: true }) && !isReset(msg) && typeof msg.payload === "string";
    if (!isPlainText || mistakenFileError(textOf(msg.payload))) return undefined;
    return this.label(msg, textOf(msg.payload), settings.longText);
  }

  private label(msg: NodeMessage, text: string, fit: LabelText["fit"]): DisplayCommand {
    const kept =
      fit === "tail" ? text.slice(-MAX_TEXT_CHARACTERS) : text.trimEnd().slice(0, MAX_TEXT_CHARACTERS);
    return {
      type: "label",
      key: keyOf(msg, this.settings),
      label: { text: kept, width: this.settings.labelWidth, fit },
    };
  }

  /** The label follows the typing. A finished line stays until the next begins. */
  private type(msg: NodeMessage): DisplayCommand {
    let line = [...this.typedLine];
    let finished = "";
    for (const character of textOf(msg.payload).slice(-4 * MAX_TEXT_CHARACTERS)) {
      if (character === "\n") [finished, line] = [line.join(""), []];
      else if (character === "\b") line.pop();
      else if (character !== "\r") line.push(character);
    }
    this.typedLine = (typeof msg.line === "string" ? msg.line : line.join("")).slice(-MAX_TEXT_CHARACTERS);
    return this.label(msg, this.typedLine || finished, "tail");
  }

  private showPage(page: unknown, givenKey: unknown): DisplayCommand | undefined {
    if (!isRecord(page)) return undefined;
    const id =
      typeof page.id === "string"
        ? page.id.slice(0, MAX_TEXT_CHARACTERS)
        : `${quote(page.channel)} ${quote(page.serial)}`;
    // A string is a DTMF digit, which names no key of a panel.
    const ownKey = typeof givenKey === "number" ? check("msg.key", KEY, givenKey) : this.settings.key;
    const key = this.openPages.get(id)?.key ?? ownKey;
    this.openPages.delete(id);
    if (page.state === "start") {
      const callerId = typeof page.callerId === "string" && page.callerId ? page.callerId : "Page";
      const isUrgent = page.priority === "priority" || page.priority === "emergency";
      remember(
        this.openPages,
        id,
        { key, callerId: callerId.slice(0, MAX_TEXT_CHARACTERS), isUrgent },
        MAX_OPEN_PAGES,
      );
    }
    const { labelWidth: width, longText: fit } = this.settings;
    const pages = [...this.openPages.values()].filter((open) => open.key === key);
    const shown = pages.findLast(({ isUrgent }) => isUrgent) ?? pages.at(-1);
    if (!shown) return { type: "notice", key };
    const led = ledNamed(shown.isUrgent ? "red-blink" : "green");
    return { type: "notice", key, notice: { label: { text: shown.callerId, width, fit }, led } };
  }
}
