import { parseSettings } from "../../lib/core/fields";
import { RTP_AUDIO_FORMATS } from "../../lib/rtp/audio-formats";
import { attachSink } from "../common/audio-sink";
import { ownEndpoint } from "../common/endpoints";
import type { NodeContext } from "../common/register";
import { RTP_OUT_FIELDS } from "./settings";

export function setUpRtpOut(context: NodeContext, ssrc: number): void {
  const settings = parseSettings(RTP_OUT_FIELDS, context.config);
  const { address, port, ttl, codec, frameMs, leadInMs } = settings;
  const stream = { address, port, interface: settings.interface, ttl, codec, frameMs, leadInMs };
  // Nodes that would send the same kind of stream to one place send one stream.
  const endpoint = ownEndpoint(context, "rtpSender", { ...stream, ssrc }, { identity: () => stream });
  const { sampleRate } = RTP_AUDIO_FORMATS[codec].codec;
  context.inputs.listen(attachSink(context, endpoint, { protocol: "rtp", sampleRate, options: {} }).accept);
}
