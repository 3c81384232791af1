import { choice, field, flag } from "../../lib/core/fields";

/** For a source whose microphone may hear what we play there. */
export const HALF_DUPLEX_FIELD = field("Duplex", flag, "false", {
  icon: "exchange",
  options: [
    ["false", "Full: listen all the time"],
    ["true", "Half: do not listen while we play there"],
  ],
});

/** For a source that has video. */
export const VIDEO_FIELD = field("Video", choice(["off", "stream"]), "off", {
  icon: "video-camera",
  options: [
    ["off", "Off"],
    ["stream", "Live stream of H.264"],
  ],
});
