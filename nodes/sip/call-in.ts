import { parseSettings } from "../../lib/core/fields";
import type { AccountEvent } from "../../lib/sip/types";
import { HeldDigits } from "../common/held-digits";
import type { NodeContext } from "../common/register";
import { type SourceOutput, attachSource } from "../common/source";
import { useAccount } from "./account";
import { IN_FIELDS } from "./settings";
import { Standing } from "./standing";
import { TypedText } from "./typed-text";

/** Two jitter buffers, a PBX and a room. */
const ECHO_TAIL_MS = 500;

export function setUpCallIn(context: NodeContext): void {
  const { node, config, onClose } = context;
  const { answer, audio, video, text, halfDuplex } = parseSettings(IN_FIELDS, config);
  const endpoint = useAccount(context);
  const [digits, typed, standing] = [new HeldDigits(), new TypedText(), new Standing(node.id)];
  /** The state and the far end of each call, for the status. */
  const calls = new Map<string, string>();

  function take(event: AccountEvent, output: SourceOutput): void {
    if (event.type === "audio") return output.audio(event);
    if (event.type === "video") return output.video(event);
    if (event.type === "key") return digits.take(event, output);
    if (event.type === "typed") return typed.take(event, output.event);
    if (event.type === "message") {
      const { text: payload, contentType, source, callId } = event;
      return output.event({ topic: "message", payload, contentType, source, ...(callId && { callId }) });
    }
    if (event.type === "call") {
      const { state, name, user, address } = event.payload;
      if (state === "ended") calls.delete(event.callId);
      else calls.set(event.callId, `${state}: ${name || user || address}`);
    }
    if (event.type === "call" || event.type === "link" || event.type === "site")
      output.event(standing.note(event));
  }

  function reconcile(): void {
    void standing.reconcile(
      () => endpoint.inspect(),
      (msg) => context.send([{ ...msg, protocol: "sip" }, null]),
    );
  }

  onClose(() => standing.handOver());
  attachSource(context, endpoint, {
    protocol: "sip",
    audio,
    video,
    echoTailMs: halfDuplex ? ECHO_TAIL_MS : undefined,
    options: (wantsAudio, wantsVideo) => ({ answer, wantsAudio, wantsVideo, wantsText: text }),
    deafOptions: {},
    take,
    abandon(output) {
      digits.releaseAll(output);
      typed.finishAll();
      calls.clear();
      reconcile();
    },
    activity: () => (calls.size > 1 ? `${calls.size} calls` : [...calls.values()].at(0)),
  });
  reconcile();
}
