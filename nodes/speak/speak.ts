import type { NodeMessage } from "node-red";
import { checkSpeechEngine, checkSpeechLength } from "../../lib/audio/speech";
import { writeWav } from "../../lib/audio/wav-writer";
import {
  type Failure,
  IntercomError,
  STOPPED_BY_CLOSE,
  STOPPED_BY_RESET,
  messageOf,
} from "../../lib/core/errors";
import { check, isBlank, parseSettings } from "../../lib/core/fields";
import { PRIORITIES, rankOf } from "../../lib/core/priority";
import { DEFAULT_VOICE } from "../../lib/speech/choices";
import type { Done } from "../common/input-errors";
import { isForOtherNodes, isRecord, isReset, sourceOf, textOf } from "../common/messages";
import { priorityOf } from "../common/provenance";
import type { NodeContext } from "../common/register";
import { refuseAudio } from "../common/text-input";
import { SERVER_VOICE, SPEAK_FIELDS, VOICE, WORDS_PER_MINUTE } from "./settings";
import { type Order, type Said, useEspeak, useServerVoice } from "./voices";

/** Of one priority. */
export const MAX_WAITING_TEXTS = 100;

interface Waiting {
  readonly msg: NodeMessage;
  readonly order: Order;
  readonly done: Done;
  readonly stop: AbortController;
}

/** The message keeps its other properties, so that `channel` and the like reach the sink. */
function clipFor(
  { msg, order }: Waiting,
  { samples, sampleRate, spokenBy }: Said,
  nodeName?: string,
): NodeMessage {
  const clip: NodeMessage = {
    protocol: "speak",
    ...msg,
    topic: "clip",
    payload: writeWav([samples], sampleRate),
    durationMs: Math.round((samples.length * 1000) / sampleRate),
    source: sourceOf(msg) ?? (nodeName || "Node-RED"),
    text: order.text,
    spokenBy,
  };
  delete clip.reset;
  // A caption's channel is where it was heard. A sink would take it for where to page.
  if (msg.protocol === "caption" && isRecord(msg.page) && msg.channel === msg.page.channel)
    delete clip.channel;
  return clip;
}

export function setUpSpeak(context: NodeContext): void {
  const { node, config, status, inputs, onClose } = context;
  const settings = parseSettings(SPEAK_FIELDS, config);
  const wantsServer = !isBlank(config.server) && config.server !== "_ADD_";
  /** By priority. The first of each is being spoken: one at a time keeps its clips in order. */
  const queues = PRIORITIES.map((): Waiting[] => []);
  onClose(() => dropAll(STOPPED_BY_CLOSE));
  const espeak = useEspeak(context);
  if (!wantsServer) check("Voice", VOICE, settings.voice, "bad-setting");
  const speak = wantsServer ? useServerVoice(context, settings, espeak) : espeak;
  const showFault = (error: unknown): void => status.setBase({ state: "fault", text: messageOf(error) });
  const showReady = (): void => void (wantsServer || status.setBase({ state: "ok", text: "ready" }));

  function orderFor(msg: NodeMessage): Order {
    const text = textOf(msg.payload);
    checkSpeechLength(text);
    return {
      text,
      voice: isBlank(msg.voice)
        ? settings.voice
        : check("msg.voice", wantsServer ? SERVER_VOICE : VOICE, msg.voice),
      wordsPerMinute: isBlank(msg.speed) ? settings.speed : check("msg.speed", WORDS_PER_MINUTE, msg.speed),
      priority: priorityOf(msg),
      arrivedAtMs: performance.now(),
    };
  }

  async function speakFirst(queue: Waiting[]): Promise<void> {
    const [first] = queue;
    status.setActivity(queues.some(({ length }) => length > 0) ? "speaking" : undefined);
    if (!first) return;
    const result = await speak(first.order, first.stop.signal).catch((error: unknown) => ({ error }));
    if (queue[0] !== first) return;
    queue.shift();
    void speakFirst(queue);
    if ("error" in result) return first.done(result.error);
    showReady();
    node.send(clipFor(first, result, config.name));
    first.done();
  }

  function dropAll(failure: Failure): void {
    for (const { stop, done } of queues.flatMap((queue) => queue.splice(0))) {
      stop.abort();
      done(IntercomError.from(failure));
    }
    status.setActivity(undefined);
  }

  inputs.listen((msg, done) => {
    if (isReset(msg)) {
      dropAll(STOPPED_BY_RESET);
      // What has been spoken already is waiting in the sink.
      node.send({ reset: true });
      if (typeof msg.payload !== "string") return done();
    }
    refuseAudio(msg);
    const isSentence = msg.topic === "line" || msg.topic === "message";
    if (!isSentence && isForOtherNodes(msg, { takesText: true })) return done();
    const order = orderFor(msg);
    if (order.text.trim() === "") return done();
    const queue = queues[rankOf(order.priority)];
    if (queue.length >= MAX_WAITING_TEXTS)
      throw new IntercomError(
        "refused",
        `${MAX_WAITING_TEXTS} texts are already waiting to be spoken. Slow the flow.`,
      );
    if (queue.push({ msg, order, done, stop: new AbortController() }) === 1) void speakFirst(queue);
  });

  try {
    checkSpeechEngine();
    showReady();
  } catch (error) {
    if (wantsServer) return node.warn(`No fallback if the server fails. ${messageOf(error)}`);
    node.warn(messageOf(error));
    return showFault(error);
  }
  // A mistyped voice must show now, not when the alarm goes off.
  const voice = (wantsServer ? settings.fallbackVoice : settings.voice) ?? DEFAULT_VOICE;
  if (voice === DEFAULT_VOICE) return;
  const trial = {
    text: "",
    voice,
    wordsPerMinute: settings.speed,
    priority: "background",
    arrivedAtMs: 0,
  } as const;
  espeak(trial, new AbortController().signal).catch((error: unknown) => {
    if (error instanceof IntercomError && error.code === "stopped") return;
    if (wantsServer) status.setHint(`Fallback voice: ${messageOf(error)}`);
    else showFault(error);
  });
}
