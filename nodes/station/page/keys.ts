import type { Led } from "../../../lib/core/panel";
import type { KeyName, View } from "../../../lib/station/wire";
import { keyedList, setText } from "../../common/editor/dom";
import { makeHoldable } from "../../common/editor/hold";
import { byId, fill, setAria } from "./elements";
import { microphoneObstacle } from "./microphone";
import { preference } from "./storage";
import type { Talker } from "./talker";

type Key = View["keys"][number] & { readonly key: number };

/** In the words of the messages, which is also what a screen reader says. */
function ledName({ green, red }: Led): string {
  const colour = green === "off" ? (red === "off" ? "off" : "red") : red === "off" ? "green" : "amber";
  return green === "blink" || red === "blink" ? `${colour} blinking` : colour;
}

/** The panel's keys, and the two other buttons that talk. */
export class Keys {
  private keys: Key[] = [];
  private readonly updateKeys = keyedList(
    byId("keys"),
    "button",
    ({ key }: Key) => key,
    (button, { key }) => this.createKey(button, key),
  );
  private readonly updateCallKey = this.connect(byId("call-talk"), "call");
  private readonly updateHandsFree = this.connect(byId("hands-free"), "handsFree");
  /** By `KeyboardEvent.code`. */
  private readonly shortcutsDown = new Map<string, number>();

  constructor(private readonly talker: Talker) {
    for (const type of ["keydown", "keyup"] as const)
      addEventListener(type, (event) => this.takeShortcut(event));
    addEventListener("blur", () => {
      for (const key of this.shortcutsDown.values()) this.hold(key, false);
      this.shortcutsDown.clear();
    });
  }

  show(keys: View["keys"]): void {
    this.keys = keys.map((face, key) => ({ ...face, key }));
    this.refresh();
  }

  refresh(): void {
    const { talker } = this;
    this.updateKeys(this.keys);
    this.updateCallKey();
    this.updateHandsFree();
    byId("hands-free").hidden = !talker.talksWith("handsFree");
    byId("panel").hidden = this.keys.length === 0 && !talker.talksWith("handsFree");
  }

  private latches(key: KeyName): boolean {
    return key === "handsFree" || (preference("latch") === "on" && this.canTalk(key));
  }

  private canTalk(key: KeyName): boolean {
    return this.talker.talksWith(key) && !microphoneObstacle();
  }

  private hold(key: KeyName, isHeld: boolean): void {
    const { talker } = this;
    if (!this.latches(key)) talker.set(key, isHeld);
    else if (isHeld) talker.set(key, !talker.held.has(key));
  }

  /** A screen reader cannot hold a button, so for it every talk key latches. */
  private click(key: KeyName): void {
    if (this.canTalk(key)) this.talker.set(key, !this.talker.held.has(key));
    else for (const isPressed of [true, false]) this.talker.set(key, isPressed);
  }

  private hintFor(key: KeyName): string {
    const { talker } = this;
    if (!talker.talksWith(key)) return "";
    const obstacle = microphoneObstacle();
    if (obstacle) return obstacle[0];
    if (talker.held.has(key)) return talker.isLive ? "Talking" : "Opening the microphone…";
    return this.latches(key) ? "Tap to talk" : "Hold to talk";
  }

  private connect(button: HTMLButtonElement, key: KeyName): () => void {
    const hint = button.querySelector(".hint span") as HTMLElement;
    makeHoldable(
      button,
      (isHeld) => this.hold(key, isHeld),
      () => this.click(key),
    );
    return () => {
      setAria(button, "pressed", this.talker.held.has(key));
      button.dataset.talks = this.canTalk(key) ? "yes" : this.talker.talksWith(key) ? "cannot" : "no";
      setText(hint, this.hintFor(key));
    };
  }

  private createKey(button: HTMLButtonElement, key: number): (state: Key) => void {
    const part = fill(button, "key");
    const update = this.connect(button, key);
    button.className = "key";
    if (key < 10) setAria(button, "keyshortcuts", String(key));
    setText(part("number"), String(key));
    return ({ label, led }) => {
      const [name, light] = [label || `Key ${key}`, ledName(led)];
      const hint = this.talker.held.has(key) ? "" : this.hintFor(key);
      setText(part("label"), name);
      button.dataset.led = light;
      button.dataset.length =
        name.length > 40 ? "long" : name.length > 20 ? "medium" : label ? "short" : "none";
      setAria(button, "label", light === "off" ? name : `${name}, light ${light}`);
      if (hint) setAria(button, "description", hint);
      update();
    };
  }

  /** The digits hold the first ten keys. */
  private takeShortcut(event: KeyboardEvent): void {
    const { code, type, target } = event;
    const key = Number(/^(?:Digit|Numpad)(\d)$/.exec(code)?.[1] ?? Infinity);
    if (type === "keyup" && this.shortcutsDown.delete(code)) return this.hold(key, false);
    const isForUs =
      !(target as Element).closest("input, dialog") && !(event.ctrlKey || event.metaKey || event.altKey);
    if (type !== "keydown" || event.repeat || key >= this.keys.length || !isForUs) return;
    this.shortcutsDown.set(code, key);
    this.hold(key, true);
  }
}
