import { STOPPED_BY_CLOSE } from "../../lib/core/errors";
import { parseSettings } from "../../lib/core/fields";
import { CALL_SAMPLE_RATE } from "../../lib/sip/types";
import { attachSink } from "../common/audio-sink";
import { isReset } from "../common/messages";
import type { NodeContext } from "../common/register";
import { Requests } from "../common/requests";
import { followTyping } from "../common/text-input";
import { useAccount } from "./account";
import { readCommand, routeOf } from "./commands";
import { OUT_FIELDS } from "./settings";

export function setUpCallOut(context: NodeContext): void {
  const settings = parseSettings(OUT_FIELDS, context.config);
  const requests = new Requests();
  const { accept, attachment } = attachSink(context, useAccount(context), {
    protocol: "sip",
    sampleRate: CALL_SAMPLE_RATE,
    options: {},
    route: (msg) => routeOf(msg, settings),
    cord: () => ({ routeFrom: { callId: "callId" } }),
    listener: requests.listener,
  });
  context.onClose(() => requests.failAll(STOPPED_BY_CLOSE));
  const wasTyped = followTyping();
  context.inputs.listen((msg, done) => {
    if (wasTyped(msg)) return done();
    const command = readCommand(msg, settings);
    if (command === undefined) return accept(msg, done);
    if (isReset(msg)) attachment.send({ type: "reset" });
    if (command === "pass") done();
    else requests.make(done, (requestId) => attachment.send({ ...command, requestId }));
  });
}
