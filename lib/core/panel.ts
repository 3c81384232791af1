// What a panel of keys can show, whether it is a device or a page in a browser.

export const MAX_KEY = 127;
export const MAX_TEXT_CHARACTERS = 256;

export type LedState = "off" | "on" | "blink";

export interface Led {
  readonly green: LedState;
  readonly red: LedState;
}

export const LED_OFF: Led = { green: "off", red: "off" };

export interface LabelText {
  readonly text: string;
  readonly width: number;
  /** What to do with text wider than the label: keep its start, keep its end, or show all of it. */
  readonly fit: "cut" | "tail" | "scroll";
}

export type DisplayCommand =
  | { readonly type: "led"; readonly key: number; readonly led: Led }
  | { readonly type: "label"; readonly key: number; readonly label: LabelText }
  /** Covers a key's label and LED for a while. Without `notice`, they show again. */
  | { readonly type: "notice"; readonly key: number; readonly notice?: { label: LabelText; led: Led } };
