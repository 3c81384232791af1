import { LED_OFF } from "../core/panel";
import type { BitmapName } from "./messages";
import type { Led, LedState } from "./types";

export type LedBitmapName = Exclude<BitmapName, "keys">;

/** Which colour and state each of the four bitmaps stands for. */
export const LED_BITMAPS: readonly { name: LedBitmapName; colour: keyof Led; state: LedState }[] = [
  { name: "greenOn", colour: "green", state: "on" },
  { name: "redOn", colour: "red", state: "on" },
  { name: "greenBlink", colour: "green", state: "blink" },
  { name: "redBlink", colour: "red", state: "blink" },
];

/** Blinking wins where both of a colour's bitmaps are set. */
export function ledFromBitmaps(
  bitmaps: Readonly<Record<LedBitmapName, readonly boolean[]>>,
  key: number,
): Led {
  const led = { ...LED_OFF };
  for (const { name, colour, state } of LED_BITMAPS) if (bitmaps[name][key]) led[colour] = state;
  return led;
}
