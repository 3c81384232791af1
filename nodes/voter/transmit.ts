import { badSetting } from "../../lib/core/errors";
import { parseSettings } from "../../lib/core/fields";
import { SAMPLE_RATE } from "../../lib/voter/packet";
import type { HostOptions, TransmitRoute } from "../../lib/voter/types";
import { attachSink } from "../common/audio-sink";
import type { NodeContext } from "../common/register";
import { useVoter } from "./host";
import { TRANSMIT_FIELDS } from "./settings";

export function setUpTransmit(context: NodeContext): void {
  const { config, inputs } = context;
  const settings = parseSettings(TRANSMIT_FIELDS, config);
  const { endpoint, voter } = useVoter(context, settings.voter);
  if (!voter.sites.some(({ transmit }) => transmit))
    throw badSetting(`voter ${voter.name} has no transmit site; mark one in the host's settings`);
  const changesAudio = settings.gainDb !== 0 || settings.chime !== "none";

  const { accept } = attachSink(context, endpoint, {
    protocol: "voter",
    sampleRate: SAMPLE_RATE,
    options: { voter: voter.name },
    // A message may have been changed on its way here, so only mix-minus is a reason to set its audio aside.
    route: (msg): TransmitRoute => ({
      isRepeat:
        voter.mixMinus && msg.topic === "audio" && msg.hostId === config.host && msg.voter === voter.name,
    }),
    cord(source) {
      const isOwn = source.endpoint === endpoint && (source.options as HostOptions).voter === voter.name;
      return { route: { isRepeat: isOwn && (voter.mixMinus || !changesAudio) } satisfies TransmitRoute };
    },
  });
  inputs.listen(accept);
}
