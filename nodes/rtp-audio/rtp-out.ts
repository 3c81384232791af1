import { parseSettings } from "../../lib/core/fields";
import { formatFor } from "../../lib/rtp-audio/sender";
import { attachSink } from "../common/audio-sink";
import { ownEndpoint } from "../common/endpoints";
import type { NodeContext } from "../common/register";
import { RTP_OUT_FIELDS } from "./settings";

export function setUpRtpOut(context: NodeContext, ssrc: number): void {
  const settings = parseSettings(RTP_OUT_FIELDS, context.config);
  const { address, port, ttl, codec, frameMs, leadInMs, l16Rate, l16Channels, payloadType } = settings;
  const l16 = codec === "l16" && { l16Rate, l16Channels, payloadType };
  const stream = { address, port, interface: settings.interface, ttl, codec, frameMs, leadInMs, ...l16 };
  // Nodes that would send the same kind of stream to one place send one stream.
  const endpoint = ownEndpoint(context, "rtpSender", { ...stream, ssrc }, { identity: () => stream });
  const { sampleRate } = formatFor(stream).codec;
  context.inputs.listen(attachSink(context, endpoint, { protocol: "rtp", sampleRate, options: {} }).accept);
}
