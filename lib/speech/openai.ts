import { writeWav } from "../audio/wav-writer";
import { type Json, isJson, namesIn, objectsIn, oneLine, parseObject, serverFault } from "./answers";
import { chooseVoice } from "./choices";
import { PHRASE_SAMPLE_RATE } from "./sound-meter";
import type { ServerInfo, Utterance, Voice } from "./types";

/** OpenAI's own names, which most other servers take as aliases. */
const USUAL = { recogniser: "whisper-1", synthesiser: "tts-1", voice: "alloy" };
const MAX_ERROR_CHARACTERS = 200;

/** The base of the routes. People give the bare server, or paste a whole route. */
export function baseUrlOf(given: string): string {
  const { origin, pathname } = new URL(given);
  return origin + (pathname.replace(/(\/audio\/(speech|transcriptions))?\/*$/, "") || "/v1");
}

export function transcriptionForm(
  samples: Int16Array,
  language: string | undefined,
  model = USUAL.recogniser,
): FormData {
  const form = new FormData();
  form.set("model", model);
  if (language !== undefined) form.set("language", language);
  form.set(
    "file",
    new Blob([new Uint8Array(writeWav([samples], PHRASE_SAMPLE_RATE))], { type: "audio/wav" }),
    "phrase.wav",
  );
  return form;
}

export function readTranscription(body: Uint8Array): string {
  const text = parseObject(body)?.text;
  if (typeof text === "string") return text;
  throw serverFault("No transcript in the answer");
}

/** It asks for WAV, since `pcm` states no rate. */
export function speechBody(
  { text, voice, pace }: Utterance,
  info: ServerInfo,
  model = USUAL.synthesiser,
): Blob {
  // These servers have aliases and blends that they do not list.
  const name = chooseVoice(info.voices, voice, false)?.name ?? USUAL.voice;
  const request = { model, input: text, voice: name, speed: pace, response_format: "wav" };
  return new Blob([JSON.stringify(request)], { type: "application/json" });
}

function voicesIn(list: unknown): Voice[] {
  const entries = objectsIn([list].flat().map((each) => (typeof each === "string" ? { id: each } : each)));
  return entries.flatMap((entry) =>
    namesIn(entry.id ?? entry.voice_id ?? entry.name).map((name) => ({
      name,
      languages: namesIn(entry.language),
      speakers: [],
    })),
  );
}

/** From the answers to `/models` and `/audio/voices`, of which a server may have neither. */
export function readCatalogue(
  modelList: Json | undefined,
  voiceList: Json | undefined,
  model?: string,
): ServerInfo {
  const models = objectsIn(modelList?.data);
  const chosen = models.filter(({ id }) => model === undefined || id === model);
  const voices = [...voicesIn(chosen.flatMap((each) => each.voices)), ...voicesIn(voiceList?.voices)];
  return {
    services: ["captions", "voices"],
    models: namesIn(models.map(({ id }) => id)),
    // The languages of one model say nothing of the one that the server would choose.
    languages: model === undefined ? [] : namesIn(chosen.flatMap(({ language }) => language)),
    voices: [...new Map(voices.map((voice) => [voice.name, voice])).values()],
  };
}

/** OpenAI explains in `error.message`; servers built on FastAPI do so in `detail`. */
export function httpFailure(status: number, body: Uint8Array): Error {
  // The explanation may quote the key.
  if (status === 401 || status === 403)
    return serverFault(`The API key is wrong or missing (HTTP ${status})`);
  if (status >= 300 && status < 400)
    return serverFault(`The URL redirects (HTTP ${status}); give the final one`);
  const answer = parseObject(body);
  const detail: unknown = [answer?.error ?? answer?.detail ?? answer?.message].flat()[0];
  const cause = isJson(detail) ? (detail.message ?? detail.msg) : detail;
  const words = typeof cause === "string" ? oneLine(cause, MAX_ERROR_CHARACTERS) : "";
  return serverFault(
    `HTTP ${status}: ${words || (status === 404 ? "no such route; check the URL" : "no cause given")}`,
  );
}
