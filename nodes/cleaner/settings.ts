import { AUDIO_FIELD, choice, field } from "../../lib/core/fields";
import { VIDEO_FIELD } from "../common/source-fields";

export const SESSION_FIELDS = {
  audio: field(AUDIO_FIELD.label, choice(["stream", "clip", "off"]), "off", {
    icon: "volume-up",
    options: [
      ["off", "Off"],
      ["stream", "Live stream"],
      ["clip", "One WAV clip for each call"],
    ],
    hint: "A copy of the visitor's voice. The call is not affected.",
  }),
  video: VIDEO_FIELD,
};
