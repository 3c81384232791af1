import type { NodeMessage } from "node-red";
import { type Failure, IntercomError, STOPPED_BY_RESET } from "../../lib/core/errors";
import { check, isBlank, parseSettings } from "../../lib/core/fields";
import { rankOf } from "../../lib/core/priority";
import { serverFault } from "../../lib/speech/answers";
import { CaptionQueue } from "../../lib/speech/caption-queue";
import type { Phrase } from "../../lib/speech/phrases";
import { PHRASE_SAMPLE_RATE } from "../../lib/speech/sound-meter";
import { isRecord, sourceOf } from "../common/messages";
import { priorityOf } from "../common/provenance";
import type { NodeContext } from "../common/register";
import { type UsedServer, useServer } from "./server";
import { CAPTION_FIELDS, LANGUAGE } from "./settings";

/** Plain letters, so that a panel's label can show it. */
export const LOST_MARK = "[not captioned]";

/** They describe the audio, or would steer the node that takes the line: a `key` chooses a panel's label. */
const LEFT_OUT = [
  ...["_msgid", "payload", "stream", "parts", "reset", "key", "text", "sound"],
  ...["sampleRate", "rate", "channels", "bitDepth", "bits", "encoding"],
];

/** Whose audio a phrase is. */
export interface Origin {
  /** What all its lines have in common. */
  readonly line: NodeMessage;
  readonly rank: number;
  readonly language: string | undefined;
}

/** Has phrases transcribed, and sends a line for each: its words, or a mark. */
export class Captioner {
  private readonly queue = new CaptionQueue();
  private readonly server: UsedServer;
  private readonly language: string | undefined;
  private readonly limitMs: number;
  private stopped: IntercomError | undefined;

  constructor(private readonly context: NodeContext) {
    const { language, timeoutSec } = parseSettings(CAPTION_FIELDS, context.config);
    [this.language, this.limitMs] = [language, timeoutSec * 1000];
    this.server = useServer(context, "captions", language);
  }

  /** Throws for an override that cannot be used. */
  originOf(msg: NodeMessage): Origin {
    const priority = priorityOf(msg);
    const channel = isRecord(msg.page) ? msg.page.channel : undefined;
    const line = {
      ...Object.fromEntries(Object.entries(msg).filter(([name]) => !LEFT_OUT.includes(name))),
      ...(channel !== undefined && { channel }),
      ...(msg.key !== undefined && { talkKey: msg.key }),
      topic: "line",
      protocol: "caption",
      source: sourceOf(msg) ?? (this.context.config.name || "Node-RED"),
      priority,
    };
    const language = isBlank(msg.language) ? this.language : check("msg.language", LANGUAGE, msg.language);
    return { line, rank: rankOf(priority), language };
  }

  /** `settled` is called once the line has been sent, with the reason if that was a mark. */
  add(
    { samples, offsetMs }: Phrase,
    { line, rank, language }: Origin,
    settled: (error?: unknown) => void,
  ): void {
    const { RED, status, send } = this.context;
    const { limitMs } = this;
    const addedAtMs = performance.now();
    const durationMs = Math.round((samples.length * 1000) / PHRASE_SAMPLE_RATE);
    const ask = async (signal: AbortSignal): Promise<string> => {
      if (this.stopped) throw this.stopped;
      if (performance.now() - addedAtMs > limitMs)
        throw serverFault(
          `The speech server is too slow: a phrase waited over ${limitMs / 1000} s for its turn. Use a smaller model.`,
        );
      return this.server.client.transcribe(samples, language, { limitMs, signal });
    };
    status.setActivity("captioning");
    this.queue.add({ rank, ask }, (outcome) => {
      const error = "error" in outcome ? outcome.error : undefined;
      const payload = "text" in outcome ? outcome.text : LOST_MARK;
      const isReset = error instanceof IntercomError && error.message === STOPPED_BY_RESET.message;
      if (payload !== "" && !isReset)
        send([{ ...RED.util.cloneMessage(line), payload, isLost: "error" in outcome, offsetMs, durationMs }]);
      if (error && !isReset && !this.stopped) this.server.checkSoon();
      if (this.queue.size === 0) status.setActivity(undefined);
      settled(error);
    });
  }

  /** `flush` may add the phrases that were still being said, which then share the fate of the others. */
  failAll(failure: Failure, flush: () => void): void {
    this.stopped = IntercomError.from(failure);
    flush();
    this.queue.failAll(this.stopped);
    this.stopped = undefined;
  }
}
