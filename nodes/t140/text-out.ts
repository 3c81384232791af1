import type { NodeMessage } from "node-red";
import { isBlank, parseSettings } from "../../lib/core/fields";
import { MAX_QUEUED_CHARACTERS } from "../../lib/text/text-queue";
import { isForOtherNodes, isReset, textOf } from "../common/messages";
import type { NodeContext } from "../common/register";
import { attachRequests } from "../common/requests";
import { followTyping, refuseAudio } from "../common/text-input";
import { useLink } from "./link";
import { OUT_FIELDS } from "./settings";
import { readSteering } from "./steering";

/** Undefined for a message to pass over. */
function readText(msg: NodeMessage, endsLines: boolean): string | undefined {
  refuseAudio(msg);
  const isText = msg.topic === "text" || msg.topic === "line";
  if (
    !isText &&
    (isForOtherNodes(msg, { takesText: true }) ||
      (isReset(msg) && (typeof msg.payload !== "string" || isBlank(msg.payload))))
  )
    return undefined;
  // One character too many is enough for the link to refuse it.
  const text = textOf(msg.payload).slice(0, MAX_QUEUED_CHARACTERS + 1);
  return (endsLines || msg.topic === "line") && !/[\r\n\u2028]$/.test(text) ? `${text}\n` : text;
}

export function setUpTextOut(context: NodeContext): void {
  const { node, config, status, inputs } = context;
  const { newLine } = parseSettings(OUT_FIELDS, config);
  const { requests, control } = attachRequests(
    context,
    useLink(context),
    {},
    { status: (state) => status.setBase(state) },
  );
  const wasTyped = followTyping();
  inputs.listen((msg, done) => {
    if (wasTyped(msg)) return done();
    if (isReset(msg)) control.send({ type: "reset" });
    const steering = readSteering(msg);
    if (steering) {
      if (steering.type === "steer") control.retain("steer", steering);
      const answer = (result: object): void => {
        if (msg.topic === "sdp")
          node.send({ ...msg, payload: (result as { sdp: string }).sdp, protocol: "t140" });
      };
      return requests.make(done, (requestId) => control.send({ ...steering, requestId }), answer);
    }
    const text = readText(msg, newLine);
    if (text === undefined) done();
    else requests.make(done, (requestId) => control.send({ type: "text", text, requestId }));
  });
}
