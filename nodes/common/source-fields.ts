import { choice, field, flag } from "../../lib/core/fields";

/** For a source whose microphone may hear what we play there. editor/duplex-row.html shows it. */
export const HALF_DUPLEX_FIELD = field("Duplex", flag, "false");

/** For a source that has video. editor/video-row.html shows it. */
export const VIDEO_FIELD = field("Video", choice(["off", "stream"]), "off");
