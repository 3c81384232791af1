import { field, flag } from "../../lib/core/fields";

/** For a source whose microphone may hear what we play there. editor/duplex-row.html shows it. */
export const HALF_DUPLEX_FIELD = field("Duplex", flag, "false");
