import { LED_OFF, MAX_TEXT_CHARACTERS } from "../core/panel";
import { toLatin1 } from "./charset";
import type { ControlQueue } from "./control-queue";
import { LED_BITMAPS } from "./leds";
import { MAX_BITMAP_KEY } from "./models";
import type { LabelText, Led, PeerEvent } from "./types";

const SCROLL_PAUSE_MS = 1500;
/** A full label takes 7 packets and its ACK two more, so the wire allows little faster. */
const SCROLL_STEP_MS = 350;

interface KeyDisplay {
  led: Led;
  label?: LabelText;
  notice?: { label: LabelText; led: Led };
  /** As last queued for the panel. */
  shownLed: Led;
  shownText?: string;
  scroll?: { label: LabelText; offset: number; stepAtMs: number };
}

function prepare(label: LabelText): LabelText {
  const kept =
    label.fit === "tail" ? label.text.slice(-MAX_TEXT_CHARACTERS) : label.text.slice(0, MAX_TEXT_CHARACTERS);
  return { ...label, text: toLatin1(kept) };
}

/** What a panel should show. It is kept here so that a panel that comes back can be given it again. */
export class Display {
  private readonly keys = new Map<number, KeyDisplay>();
  /** Never shrinks: a bitmap has to cover a key to turn it off. */
  private bitmapKeys = 0;

  constructor(private readonly queue: ControlQueue) {}

  setLed(key: number, led: Led): void {
    this.at(key).led = led;
    this.refreshLed(key);
  }

  setLabel(key: number, label: LabelText, nowMs: number): void {
    const display = this.at(key);
    display.label = prepare(label);
    if (!display.notice) this.refreshLabel(key, nowMs);
  }

  setNotice(key: number, notice: KeyDisplay["notice"], nowMs: number): void {
    this.at(key).notice = notice && { led: notice.led, label: prepare(notice.label) };
    this.refreshLed(key);
    this.refreshLabel(key, nowMs);
  }

  /** All four bitmaps go out even when empty, to clear what the panel kept from before. */
  resendAll(): void {
    for (const bitmap of LED_BITMAPS) this.queueBitmap(bitmap);
    for (const [key, { shownText }] of this.keys)
      if (shownText !== undefined) this.queueLabel(key, shownText);
  }

  shown(): PeerEvent[] {
    return [...this.keys].flatMap(([key, { shownLed, shownText = "" }]): PeerEvent[] => [
      { type: "led", key, led: shownLed },
      { type: "label", key, text: shownText },
    ]);
  }

  tick(nowMs: number): void {
    for (const [key, display] of this.keys) {
      const { scroll } = display;
      if (!scroll || nowMs < scroll.stepAtMs) continue;
      const { text, width } = scroll.label;
      const lastOffset = text.length - width;
      scroll.offset = scroll.offset < lastOffset ? scroll.offset + 1 : 0;
      scroll.stepAtMs = nowMs + (scroll.offset === lastOffset ? SCROLL_PAUSE_MS : SCROLL_STEP_MS);
      if (scroll.offset === 0) display.scroll = undefined;
      this.show(key, text.slice(scroll.offset, scroll.offset + width));
    }
  }

  private at(key: number): KeyDisplay {
    const display = this.keys.get(key) ?? { led: LED_OFF, shownLed: LED_OFF };
    this.keys.set(key, display);
    return display;
  }

  private refreshLed(key: number): void {
    const display = this.at(key);
    if (key <= MAX_BITMAP_KEY) this.bitmapKeys = Math.max(this.bitmapKeys, key + 1);
    const before = display.shownLed;
    const after = (display.shownLed = display.notice?.led ?? display.led);
    const changed = LED_BITMAPS.filter(({ colour }) => before[colour] !== after[colour]);
    // Light the new state before clearing the old, so that the LED does not go dark in between.
    for (const led of [after, before]) {
      for (const bitmap of changed) if (led[bitmap.colour] === bitmap.state) this.queueBitmap(bitmap);
    }
  }

  private queueBitmap({ name, colour, state }: (typeof LED_BITMAPS)[number]): void {
    const flags = Array.from(
      { length: this.bitmapKeys },
      (_, key) => this.keys.get(key)?.shownLed[colour] === state,
    );
    this.queue.update(name, { type: "bitmap", name, flags });
  }

  private refreshLabel(key: number, nowMs: number): void {
    const display = this.at(key);
    const label = display.notice?.label ?? display.label;
    display.scroll = undefined;
    if (!label) return this.show(key, "");
    const { text, width, fit } = label;
    if (fit === "scroll" && text.length > width)
      display.scroll = { label, offset: 0, stepAtMs: nowMs + SCROLL_PAUSE_MS };
    this.show(key, fit === "tail" ? text.slice(-width) : text.slice(0, width));
  }

  private show(key: number, text: string): void {
    const display = this.at(key);
    if (display.shownText === text) return;
    display.shownText = text;
    this.queueLabel(key, text);
  }

  private queueLabel(key: number, text: string): void {
    this.queue.update(`label ${key}`, { type: "label", key, text });
  }
}
