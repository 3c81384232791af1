import { AUDIO_FIELD, choice, field, flag, integer, numberList, optionalField } from "../../lib/core/fields";
import { MAX_KEY } from "../../lib/core/panel";
import { SINK_FIELDS } from "./sink-fields";
import { HALF_DUPLEX_FIELD } from "./source-fields";

export const KEY = integer(0, MAX_KEY);

/** Of every node that listens to a panel. */
export const PANEL_IN_FIELDS = {
  audio: AUDIO_FIELD,
  gate: field("Gate", choice(["auto", "key", "vox", "open"]), "auto", {
    icon: "microphone",
    options: [
      ["auto", "Automatic: key as the matrix, else voice"],
      ["key", "While a key is held"],
      ["vox", "While there is voice"],
      ["open", "Always open"],
    ],
  }),
  talkKeys: optionalField("Talk keys", numberList(0, MAX_KEY), {
    icon: "keyboard-o",
    placeholder: "any, or such as 0, 2-3",
    hint: "The first key is 0.",
  }),
  voxThresholdDb: field("Voice level", integer(-70, 0), "-40", { icon: "signal", unit: "dB" }),
  voxHangMs: field("Hang time", integer(50, 10_000), "700", {
    icon: "clock-o",
    unit: "ms",
    hint: "A longer pause in the voice ends the burst.",
  }),
  maxTalkSec: optionalField("Longest talk", integer(0, 86_400), {
    suggested: "300",
    icon: "hourglass-end",
    unit: "s",
    placeholder: "no limit",
    hint: "A key that is held for longer counts as released.",
  }),
  halfDuplex: HALF_DUPLEX_FIELD,
};

/** Of every node that drives a panel, which adds its own `key` and `labelWidth`. */
export const DISPLAY_FIELDS = {
  longText: field("Long text", choice(["scroll", "cut"]), "scroll", {
    icon: "font",
    options: [
      ["scroll", "Scroll through once"],
      ["cut", "Cut to fit"],
    ],
  }),
  showPages: field("Pages", flag, "true", {
    icon: "bullhorn",
    options: [
      ["true", "Show the caller and light the key"],
      ["false", "Do not show"],
    ],
  }),
  ...SINK_FIELDS,
};
