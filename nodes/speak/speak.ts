import type { NodeMessage } from "node-red";
import {
  SPEECH_SAMPLE_RATE,
  type SpeechRequest,
  checkSpeechEngine,
  checkSpeechLength,
} from "../../lib/audio/speech";
import { writeWav } from "../../lib/audio/wav-writer";
import {
  type Failure,
  IntercomError,
  STOPPED_BY_CLOSE,
  STOPPED_BY_RESET,
  messageOf,
} from "../../lib/core/errors";
import { type ValuesOf, check, isBlank, parseSettings } from "../../lib/core/fields";
import { type Job, JobRunner } from "../../lib/engine/job-thread";
import type { Done } from "../common/input-errors";
import { isForOtherNodes, isReset, sourceOf, textOf } from "../common/messages";
import type { NodeContext } from "../common/register";
import { SPEAK_FIELDS, VOICE, WORDS_PER_MINUTE } from "./settings";

/** Of one priority. */
export const MAX_WAITING_TEXTS = 100;
const PRIORITIES = ["background", "normal", "priority", "emergency"];

interface Waiting {
  readonly msg: NodeMessage;
  readonly request: SpeechRequest;
  readonly done: Done;
  job?: Job;
}

function rankOf({ priority }: NodeMessage): number {
  const rank = typeof priority === "string" ? PRIORITIES.indexOf(priority.toLowerCase()) : -1;
  return rank < 0 ? PRIORITIES.indexOf("normal") : rank;
}

function requestFor(msg: NodeMessage, settings: ValuesOf<typeof SPEAK_FIELDS>): SpeechRequest {
  const text = textOf(msg.payload);
  checkSpeechLength(text);
  return {
    text,
    voice: isBlank(msg.voice) ? settings.voice : check("msg.voice", VOICE, msg.voice),
    wordsPerMinute: isBlank(msg.speed) ? settings.speed : check("msg.speed", WORDS_PER_MINUTE, msg.speed),
  };
}

/** The message keeps its other properties, so that `channel` and the like reach the sink. */
function clipFor({ msg, request }: Waiting, samples: Int16Array, nodeName: string | undefined): NodeMessage {
  const clip: NodeMessage = {
    protocol: "speak",
    ...msg,
    topic: "clip",
    payload: writeWav([samples], SPEECH_SAMPLE_RATE),
    durationMs: Math.round((samples.length * 1000) / SPEECH_SAMPLE_RATE),
    source: sourceOf(msg) ?? (nodeName || "Node-RED"),
    text: request.text,
  };
  delete clip.reset;
  return clip;
}

export function setUpSpeak({ node, config, status, inputs, onClose }: NodeContext): void {
  const settings = parseSettings(SPEAK_FIELDS, config);
  const jobs = new JobRunner();
  /** By priority. The first of each is being spoken: one at a time keeps its clips in order. */
  const queues = PRIORITIES.map((): Waiting[] => []);
  const showFault = (error: unknown): void => status.setBase({ state: "fault", text: messageOf(error) });
  const showReady = (): void => status.setBase({ state: "ok", text: "ready" });

  async function speakFirst(priority: number): Promise<void> {
    const queue = queues[priority];
    const [first] = queue;
    status.setActivity(queues.some(({ length }) => length > 0) ? "speaking" : undefined);
    if (!first) return;
    first.job = jobs.open("speak", first.request, { priority });
    const result = await first.job.whole().catch((error: unknown) => ({ error }));
    if (queue[0] !== first) return;
    queue.shift();
    void speakFirst(priority);
    if ("error" in result) return first.done(result.error);
    showReady();
    node.send(clipFor(first, result, config.name));
    first.done();
  }

  function dropAll(failure: Failure): void {
    for (const { job, done } of queues.flatMap((queue) => queue.splice(0))) {
      job?.cancel();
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
    const isSentence = msg.topic === "line" || msg.topic === "message";
    if (!isSentence && isForOtherNodes(msg, { takesText: true })) return done();
    const request = requestFor(msg, settings);
    if (request.text.trim() === "") return done();
    checkSpeechEngine();
    const priority = rankOf(msg);
    const queue = queues[priority];
    if (queue.length >= MAX_WAITING_TEXTS) {
      throw new IntercomError(
        "refused",
        `${MAX_WAITING_TEXTS} texts are already waiting to be spoken. Slow the flow.`,
      );
    }
    if (queue.push({ msg, request, done }) === 1) void speakFirst(priority);
  });
  onClose(() => {
    dropAll(STOPPED_BY_CLOSE);
    return jobs.close();
  });

  try {
    checkSpeechEngine();
    showReady();
  } catch (error) {
    node.warn(messageOf(error));
    return showFault(error);
  }
  // A mistyped voice must show now, not when the alarm goes off.
  if (settings.voice !== SPEAK_FIELDS.voice.initial) {
    jobs
      .open("speak", { text: "", voice: settings.voice, wordsPerMinute: settings.speed })
      .whole()
      .catch(showFault);
  }
}
