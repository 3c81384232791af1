import { CHIME_NAMES } from "../../lib/audio/chime";
import { choice, field, flag, integer } from "../../lib/core/fields";
import { PRIORITIES } from "../../lib/core/priority";

export const GAIN_DB = integer(-40, 30);
export const CHIME = choice(CHIME_NAMES);

/** Every audio sink has these. `attachSink` reads them. */
export const SINK_FIELDS = {
  priority: field("Priority", choice(["auto", ...PRIORITIES]), "auto", {
    icon: "exclamation-triangle",
    options: [
      ["auto", "Automatic: usually normal"],
      ["background", "Background: pauses for anything else"],
      ["normal", "Normal"],
      ["priority", "Priority: cuts normal audio"],
      ["emergency", "Emergency: cuts everything else"],
    ],
  }),
  gainDb: field("Gain", GAIN_DB, "0", { icon: "volume-up", unit: "dB" }),
  levelling: field("Levelling", flag, "false", {
    icon: "sliders",
    options: [
      ["false", "Off: files play as loud as they are"],
      ["true", "On: files all play equally loud"],
    ],
  }),
  chime: field("Chime", CHIME, "none", {
    icon: "bell-o",
    options: [
      ["none", "None"],
      ["ding", "Ding"],
      ["ding-dong", "Ding-dong"],
      ["rising", "Three rising notes"],
    ],
  }),
};
