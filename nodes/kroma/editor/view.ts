import { LED_OFF } from "../../../lib/core/panel";
import type { Led, LinkSnapshot } from "../../../lib/kroma/types";
import { add, keyedList, setText } from "../../common/editor/dom";
import { makeHoldable } from "../../common/editor/hold";
import { type ViewContext, defineView } from "../../common/editor/live-view";

const USUAL_KEY_COUNT = 8;
const REPEAT_PRESS_MS = 1000;

interface Key {
  key: number;
  isPressed: boolean;
  led: Led;
  text: string;
  canBePressed: boolean;
}

function keysOf({ role, keyCount, state }: LinkSnapshot, mayAct: boolean): Key[] {
  const blank = (key: number): Key => ({
    key,
    isPressed: false,
    led: LED_OFF,
    text: "",
    canBePressed: mayAct && role === "panel",
  });
  const keys = Array.from({ length: keyCount ?? USUAL_KEY_COUNT }, (_, key) => blank(key));
  for (const event of state)
    if ("key" in event) keys[event.key] = { ...(keys[event.key] ?? blank(event.key)), ...event };
  // Keys beyond the panel's own leave holes.
  return keys.filter(Boolean);
}

/** The press is repeated, so that Node-RED can tell when the editor has gone. */
function holdKey(button: HTMLButtonElement, send: (isPressed: boolean) => Promise<boolean>): void {
  let repeat: number | undefined;
  const release = makeHoldable(button, (isHeld) => {
    clearInterval(repeat);
    if (isHeld)
      repeat = window.setInterval(
        () => (button.checkVisibility() ? void send(true) : release()),
        REPEAT_PRESS_MS,
      );
    void send(isHeld);
  });
}

function createKey(button: HTMLButtonElement, key: number, act: ViewContext["act"]): (state: Key) => void {
  add(button, "span", "faint", String(key));
  const [green, red, label] = ["green", "red", "key-label"].map((className) =>
    add(button, "span", className),
  );
  holdKey(button, (isPressed) => act({ key, isPressed }));
  return ({ isPressed, led, text, canBePressed }) => {
    button.disabled = !canBePressed;
    button.ariaPressed = String(isPressed);
    button.ariaLabel = `Key ${key}${text && `, ${text}`}, green ${led.green}, red ${led.red}`;
    green.dataset.led = led.green;
    red.dataset.led = led.red;
    setText(label, text);
  };
}

export function defineLinkView(): void {
  defineView<LinkSnapshot>("kroma-link", {
    title: "Kroma link",
    waitingHint: "Set the device to send to this machine and this link's local port, and check the firewall.",
    create({ root, mayAct, act }) {
      const update = keyedList(
        add(root, "div", "keys"),
        "button",
        ({ key }: Key) => key,
        (button, { key }) => createKey(button, key, act),
      );
      return (snapshot) => update(keysOf(snapshot, mayAct));
    },
  });
}
