import { parseSettings } from "../../lib/core/fields";
import { CHANNEL_COUNT } from "../../lib/polycom/channels";
import type { NodeContext } from "../common/register";
import { attachSource } from "../common/source";
import { useGroup } from "./group";
import { OpenPages } from "./open-pages";
import { PAGE_IN_FIELDS } from "./settings";

const ALL_CHANNELS = Array.from({ length: CHANNEL_COUNT }, (_, i) => i + 1);

export function setUpPageIn(context: NodeContext): void {
  const { audio, includeOwn, channels = ALL_CHANNELS } = parseSettings(PAGE_IN_FIELDS, context.config);
  const pages = new OpenPages();
  attachSource(context, useGroup(context).endpoint, {
    protocol: "polycom",
    audio,
    options: (wantsAudio) => ({ listen: { channels, wantsAudio, includesOwn: includeOwn } }),
    deafOptions: {},
    take(event, output) {
      if (event.type === "audio") output.audio(event);
      else if (event.type === "page" || event.type === "alert") pages.take(event, output.event);
    },
    abandon: (output) => pages.endAll(output.event),
    activity: () => pages.describe(),
  });
}
