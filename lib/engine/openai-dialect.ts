import { wholeFile } from "../audio/file-source";
import { badSetting, messageOf } from "../core/errors";
import { MAX_ANSWER_BYTES, answerTooLarge, parseObject, serverFault } from "../speech/answers";
import {
  baseUrlOf,
  httpFailure,
  readCatalogue,
  readTranscription,
  speechBody,
  transcriptionForm,
} from "../speech/openai";
import type { Dialect, ServerSettings, Spoken } from "../speech/types";
import type { JobRunner } from "./job-thread";

/** That of most of these voices. */
const SAMPLE_RATE = 24_000;
/** What a server says of a route that it lacks. */
const NO_ROUTE = [404, 405, 501];

/** Any format will do, since some servers send MP3 whatever they are asked for. */
async function decode(jobs: JobRunner, file: Uint8Array, signal: AbortSignal): Promise<Spoken> {
  const job = jobs.open("decodeFile", { sampleRate: SAMPLE_RATE }, { source: wholeFile(file) });
  const abort = (): void => job.cancel();
  signal.addEventListener("abort", abort);
  try {
    return { samples: await job.whole(), sampleRate: SAMPLE_RATE };
  } catch (error) {
    throw serverFault(`The answer is not audio: ${messageOf(error)}`);
  } finally {
    signal.removeEventListener("abort", abort);
  }
}

export function openAiDialect({ url, model, apiKey }: ServerSettings, jobs: JobRunner): Dialect {
  if (url === undefined)
    throw badSetting("The speech server has no URL. Give one such as http://localhost:8000/v1.");
  // The error of `fetch` would quote it.
  if (apiKey && /[^ -~]/.test(apiKey))
    throw badSetting("The API key has a character that HTTP cannot carry. Paste it again.");
  const base = baseUrlOf(url);

  async function call(
    route: string,
    signal: AbortSignal,
    body?: FormData | Blob,
  ): Promise<{ status: number; bytes: Buffer }> {
    const response = await fetch(base + route, {
      method: body ? "POST" : "GET",
      headers: apiKey ? { authorization: `Bearer ${apiKey}` } : {},
      // Speech must go nowhere but where the user sends it.
      redirect: "manual",
      body,
      signal,
    });
    const parts: Uint8Array[] = [];
    let size = 0;
    for await (const part of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      if ((size += part.length) > MAX_ANSWER_BYTES) throw answerTooLarge();
      parts.push(part);
    }
    return { status: response.status, bytes: Buffer.concat(parts) };
  }

  async function post(route: string, body: FormData | Blob, signal: AbortSignal): Promise<Buffer> {
    const { status, bytes } = await call(route, signal, body);
    if (status >= 300) throw httpFailure(status, bytes);
    return bytes;
  }

  return {
    placeOf: () => base,
    async describe(service, signal) {
      const { status, bytes } = await call("/models", signal);
      // A key may be allowed speech, but not the list of models.
      if (status >= 300 && ![403, ...NO_ROUTE].includes(status)) throw httpFailure(status, bytes);
      const voices = service === "voices" ? await call("/audio/voices", signal) : undefined;
      return readCatalogue(parseObject(bytes), voices && parseObject(voices.bytes), model);
    },
    transcribe: async (samples, language, signal) =>
      readTranscription(
        await post("/audio/transcriptions", transcriptionForm(samples, language, model), signal),
      ),
    synthesize: async (utterance, info, signal) =>
      decode(jobs, await post("/audio/speech", speechBody(utterance, info, model), signal), signal),
  };
}
