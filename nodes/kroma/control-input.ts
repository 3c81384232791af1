import type { NodeMessage } from "node-red";
import * as v from "valibot";
import { type Rule, type ValuesOf, check, integer } from "../../lib/core/fields";
import { MAX_BITMAP_KEY } from "../../lib/kroma/models";
import { noControlError } from "../../lib/kroma/speex-wire";
import type { ControlCommand, RawCommand } from "../../lib/kroma/types";
import { DisplayReader, keyOf } from "../common/display-input";
import type { PANEL_OUT_FIELDS } from "./settings";

export type PanelOutSettings = ValuesOf<typeof PANEL_OUT_FIELDS>;

const LED_KEY = integer(0, MAX_BITMAP_KEY);
const MAX_COMMAND_BYTES = 32;

const PRESSED: Rule<boolean> = {
  schema: v.pipe(
    v.union([v.boolean(), v.picklist([0, 1, "0", "1", "true", "false"])]),
    v.transform((given) => ["true", "1"].includes(String(given))),
  ),
  expected: "true (pressed) or false (released)",
};

const RAW_COMMAND: Rule<RawCommand> = {
  schema: v.union([
    v.object({
      type: v.picklist(["command", "r"]),
      data: v.optional(v.pipe(v.array(integer(0, 255).schema), v.maxLength(MAX_COMMAND_BYTES)), []),
    }),
    v.object({
      type: v.literal("keys"),
      keys: v.pipe(v.array(LED_KEY.schema), v.maxLength(MAX_BITMAP_KEY + 1)),
    }),
  ]),
  expected: `{ type: "command" or "r", data: [up to ${MAX_COMMAND_BYTES} bytes] } or { type: "keys", keys: [numbers] }`,
};

/** For a Speex link. A `page` is passed over, as it comes with audio that can be played. */
export function refuseControl(msg: NodeMessage): undefined {
  if (["key", "led", "label", "text", "line", "command"].includes(String(msg.topic))) throw noControlError();
}

/** What we send as a panel; undefined for any other message. */
export function readPanelControl(msg: NodeMessage, settings: PanelOutSettings): ControlCommand | undefined {
  // DTMF has digits, not a panel's key numbers; * and # have no place here at all.
  if (msg.topic !== "key" || (typeof msg.key === "string" && /^[*#A-D]$/.test(msg.key))) return undefined;
  return {
    type: "key",
    key: keyOf(msg, settings),
    isPressed: check("A key's payload", PRESSED, msg.payload),
  };
}

/** What we send as the matrix; undefined for any other message. It keeps what is being typed and paged. */
export function matrixControlReader(
  settings: PanelOutSettings,
): (msg: NodeMessage) => ControlCommand | undefined {
  const display = new DisplayReader(settings, LED_KEY);
  return (msg) => {
    if (msg.topic !== "command") return display.read(msg);
    if ((msg.protocol ?? "kroma") !== "kroma") return undefined;
    return { type: "raw", command: check("A command's payload", RAW_COMMAND, msg.payload) };
  };
}
