import { CHIME_NAMES } from "../../lib/audio/chime";
import { choice, field, flag, integer } from "../../lib/core/fields";
import { PRIORITIES } from "../../lib/core/priority";

export const GAIN_DB = integer(-40, 30);
export const CHIME = choice(CHIME_NAMES);

/** Every audio sink has these. `attachSink` reads them, and editor/sink-rows.html shows them. */
export const SINK_FIELDS = {
  priority: field("Priority", choice(["auto", ...PRIORITIES]), "auto"),
  gainDb: field("Gain", GAIN_DB, "0"),
  levelling: field("Levelling", flag, "false"),
  chime: field("Chime", CHIME, "none"),
};
