import { parseSettings } from "../../lib/core/fields";
import { ownEndpoint } from "../common/endpoints";
import { HeldDigits } from "../common/held-digits";
import type { NodeContext } from "../common/register";
import { attachSource } from "../common/source";
import { RTP_IN_FIELDS } from "./settings";

/** Two jitter buffers, a room, and the squelch of a radio gateway. */
const ECHO_TAIL_MS = 700;

export function setUpRtpIn(context: NodeContext, ownMark: number): void {
  const { audio, skipOwn, halfDuplex, ...settings } = parseSettings(RTP_IN_FIELDS, context.config);
  const endpoint = ownEndpoint(
    context,
    "rtpListener",
    {
      ...settings,
      skippedMark: skipOwn ? ownMark : undefined,
    },
    { localPort: ({ port }) => port },
  );

  const digits = new HeldDigits();
  attachSource(context, endpoint, {
    protocol: "rtp",
    audio,
    echoTailMs: halfDuplex ? ECHO_TAIL_MS : undefined,
    options: (wantsAudio) => ({ wantsAudio }),
    deafOptions: {},
    take: (event, output) => (event.type === "audio" ? output.audio(event) : digits.take(event, output)),
    abandon: (output) => digits.releaseAll(output),
  });
}
