import * as v from "valibot";
import { type FromBrowser, MAX_TYPED_CHARACTERS } from "./wire";

export const MAX_CALL_ID_CHARACTERS = 200;

const callId = v.pipe(v.string(), v.maxLength(MAX_CALL_ID_CHARACTERS));
const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));

const MESSAGE = v.union([
  v.object({ type: v.literal("pong"), mark: count }),
  v.object({
    type: v.literal("key"),
    key: v.union([count, v.picklist(["call", "handsFree"])]),
    isPressed: v.boolean(),
  }),
  // A whole line may be erased and typed anew at once.
  v.object({ type: v.literal("text"), text: v.pipe(v.string(), v.maxLength(2 * MAX_TYPED_CHARACTERS + 1)) }),
  v.object({ type: v.literal("call"), action: v.picklist(["answer", "reject", "hangup"]), callId }),
  v.object({
    type: v.literal("call"),
    action: v.literal("dtmf"),
    callId,
    digit: v.pipe(v.string(), v.regex(/^[\d*#A-D]$/)),
  }),
]);

/** Undefined for anything that our page would not send. */
export function readFromBrowser(json: string): FromBrowser | undefined {
  try {
    return v.parse(MESSAGE, JSON.parse(json));
  } catch {
    return undefined;
  }
}
