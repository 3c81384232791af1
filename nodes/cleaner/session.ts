import type { NodeAPI } from "node-red";
import type { SessionNews } from "../../lib/cleaner/types";
import { parseSettings } from "../../lib/core/fields";
import { Handover } from "../common/deploys";
import { HeldDigits } from "../common/held-digits";
import { type NodeContext, registerNode } from "../common/register";
import { attachRequests } from "../common/requests";
import { type SourceOutput, attachSource } from "../common/source";
import { useCleaner } from "./cleaner";
import { readCommand } from "./commands";
import { KnownCalls } from "./known-calls";
import { SESSION_FIELDS } from "./settings";

const handover = new Handover<KnownCalls>();

function setUpSession(context: NodeContext): void {
  const { node, config, inputs, onClose } = context;
  const { audio, video } = parseSettings(SESSION_FIELDS, config);
  const endpoint = useCleaner(context);
  const calls = handover.take(node.id) ?? new KnownCalls();
  const digits = new HeldDigits();
  const report = (news: SessionNews, output: SourceOutput): void => {
    calls.note(news);
    output.event({ topic: "session", payload: { ...news }, sessionId: news.id, callId: news.call_id });
  };

  attachSource(context, endpoint, {
    protocol: "cleaner",
    audio,
    video,
    options: (wantsAudio, wantsVideo) => ({
      followsSessions: true,
      wantsDigits: true,
      wantsAudio,
      wantsVideo,
    }),
    deafOptions: {},
    take(event, output) {
      if (event.type === "audio") output.audio(event);
      if (event.type === "video") output.video(event);
      if (event.type === "key") digits.take(event, output);
      if (event.type === "session") report(event.news, output);
      if (event.type === "roster") for (const news of calls.missed(event)) report(news, output);
    },
    abandon: (output) => digits.releaseAll(output),
  });

  const { requests, control } = attachRequests(context, endpoint, {});
  inputs.listen((msg, done) => {
    const command = readCommand(msg);
    if (!command) return done();
    const answer = (payload: { id?: string }): void => {
      const sessionId = payload.id ?? command.sessionId;
      node.send([{ ...msg, payload, ...(sessionId && { sessionId }), protocol: "cleaner" }, null]);
    };
    requests.make(done, (requestId) => control.send({ ...command, requestId }), answer);
  });
  onClose(() => handover.leave(node.id, calls));
}

export function registerSession(RED: NodeAPI): void {
  registerNode(RED, "rtp-cleaner-session", setUpSession);
}
