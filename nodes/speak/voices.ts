import { SPEECH_SAMPLE_RATE, type SpeechRequest, checkSpeechEngine } from "../../lib/audio/speech";
import { IntercomError, messageOf } from "../../lib/core/errors";
import type { ValuesOf } from "../../lib/core/fields";
import { type Priority, rankOf } from "../../lib/core/priority";
import { JobRunner } from "../../lib/engine/job-thread";
import { DEFAULT_VOICE, languageOfVoice } from "../../lib/speech/choices";
import { SpokenCache } from "../../lib/speech/spoken-cache";
import type { Spoken } from "../../lib/speech/types";
import type { NodeContext } from "../common/register";
import { type UsedServer, useServer } from "./server";
import { type SPEAK_FIELDS, USUAL_WORDS_PER_MINUTE } from "./settings";

/** A longer text has the time limit once for each so many characters. */
const CHARACTERS_PER_LIMIT = 200;

export interface Order extends SpeechRequest {
  readonly priority: Priority;
  readonly arrivedAtMs: number;
}

export interface Said extends Spoken {
  readonly spokenBy: "server" | "espeak";
}

export type Speaker = (order: Order, signal: AbortSignal) => Promise<Said>;

type Settings = ValuesOf<typeof SPEAK_FIELDS>;

export function useEspeak({ onClose }: NodeContext): Speaker {
  const jobs = new JobRunner();
  onClose(() => jobs.close());
  return async ({ text, voice, wordsPerMinute, priority }, signal) => {
    signal.throwIfAborted();
    checkSpeechEngine();
    const job = jobs.open("speak", { text, voice, wordsPerMinute }, { priority: rankOf(priority) });
    signal.addEventListener("abort", () => job.cancel());
    return { samples: await job.whole(), sampleRate: SPEECH_SAMPLE_RATE, spokenBy: "espeak" };
  };
}

/** A server that is missing or badly set up must not silence an alarm. */
function tryServer(context: NodeContext, voice: string): UsedServer | Error {
  try {
    return useServer(context, "voices", voice);
  } catch (error) {
    context.status.setBase({ state: "fault", text: messageOf(error) });
    context.node.error(messageOf(error));
    return error as Error;
  }
}

/** The server's voice, or eSpeak's whenever that cannot be had in time. */
export function useServerVoice(context: NodeContext, settings: Settings, espeak: Speaker): Speaker {
  const server = tryServer(context, settings.voice);
  const cache = new SpokenCache();
  let lastFault: { readonly atMs: number; readonly error: IntercomError } | undefined;

  async function ask(order: Order, signal: AbortSignal): Promise<Spoken> {
    const { text, voice, wordsPerMinute, priority, arrivedAtMs } = order;
    const utterance = { text, voice, pace: wordsPerMinute / USUAL_WORDS_PER_MINUTE };
    if (server instanceof Error) throw server;
    const known = cache.get(utterance);
    if (known) return known;
    // Texts that stood behind one that failed must not each wait as long again.
    if (lastFault && lastFault.atMs >= arrivedAtMs) throw lastFault.error;
    const limits = priority === "emergency" ? 1 : Math.ceil(text.length / CHARACTERS_PER_LIMIT);
    try {
      const spoken = await server.client.synthesize(utterance, {
        limitMs: limits * settings.timeoutSec * 1000,
        signal,
      });
      cache.set(utterance, spoken);
      return spoken;
    } catch (error) {
      if (error instanceof IntercomError && error.code === "refused")
        lastFault = { atMs: performance.now(), error };
      throw error;
    }
  }

  async function fallBack(order: Order, cause: string, signal: AbortSignal): Promise<Said> {
    const ofMessage = order.voice === settings.voice ? undefined : languageOfVoice(order.voice);
    const voice = ofMessage ?? settings.fallbackVoice ?? languageOfVoice(settings.voice) ?? DEFAULT_VOICE;
    try {
      // The wrong accent is better than no alarm.
      const said = await espeak({ ...order, voice }, signal).catch(() =>
        espeak({ ...order, voice: DEFAULT_VOICE }, signal),
      );
      context.node.warn(`${cause} eSpeak said it instead.`);
      return said;
    } catch (error) {
      throw new IntercomError("refused", `${cause} eSpeak could not say it either: ${messageOf(error)}`);
    }
  }

  return async (order, signal) => {
    try {
      return { ...(await ask(order, signal)), spokenBy: "server" };
    } catch (error) {
      signal.throwIfAborted();
      if (!(server instanceof Error)) server.checkSoon();
      context.status.showError(messageOf(error));
      return fallBack(order, messageOf(error).replace(/\.?$/, "."), signal);
    }
  };
}
