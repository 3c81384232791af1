import { setImmediate as yieldToOtherWork } from "node:timers/promises";
import { badInput, badSetting } from "../core/errors";
import { installAdvice, isInstalled } from "../core/optional-packages";
import { quote, splitSentences } from "../core/text";
import { joinSamples } from "./pcm";

export const SPEECH_SAMPLE_RATE = 22050;
export const MAX_SPEECH_CHARACTERS = 10_000;
export const MAX_SPEECH_MINUTES = 30;

const ENGINE = "@echogarden/espeak-ng-emscripten";
/** The engine blocks its thread, so a long text is spoken a few sentences at a time. */
const PASSAGE_CHARACTERS = 400;
const PAUSE_SAMPLES = 0.3 * SPEECH_SAMPLE_RATE;
/** The engine takes any variant's name, and then ignores those that it lacks. */
const VARIANT = /^(m[1-7]|f[1-5])$/;

/** The part of the engine that we call. */
export interface Espeak {
  list_voices(): { identifier: string; languages: { name: string; priority: number }[] }[];
  set_voice(name: string): number;
  set_rate(wordsPerMinute: number): void;
  /** The callback returns true to stop. */
  synthesize(ssml: string, onAudio: (samples: Int16Array) => boolean): void;
}

export interface SpeechRequest {
  readonly text: string;
  /** A language, and perhaps a variant: `de`, `en-us+f3`. */
  readonly voice: string;
  readonly wordsPerMinute: number;
}

let loading: Promise<Espeak> | undefined;

export function checkSpeechEngine(): void {
  if (!isInstalled(ENGINE)) throw badSetting(`The speech engine is not installed. ${installAdvice(ENGINE)}`);
}

function loadEngine(): Promise<Espeak> {
  checkSpeechEngine();
  loading ??= import("@echogarden/espeak-ng-emscripten").then(
    async (library) => new (await library.default()).eSpeakNGWorker(),
  );
  return loading;
}

function findVoice(engine: Espeak, voice: string): string {
  const [language, variant] = voice.toLowerCase().replace("_", "-").split("+") as [string, string?];
  const [best] = engine
    .list_voices()
    .flatMap(({ identifier, languages }) => languages.map((each) => ({ identifier, ...each })))
    .filter(({ name }) => name.toLowerCase() === language)
    .sort((a, b) => a.priority - b.priority);
  if (best && (variant === undefined || VARIANT.test(variant)))
    return best.identifier + (variant ? `+${variant}` : "");
  throw badInput(
    `There is no voice ${quote(voice)}. Use a language code such as en, en-us, de or pt-br, with +m1 to +m7 or +f1 to +f5 if wanted.`,
  );
}

/** The engine obeys SSML, phonemes between [[ and ]], and commands that start with a control character. */
function asPlainText(text: string): string {
  return text
    .replace(/[^\P{Cc}\n]|[\p{Co}\p{Cs}\ufffd]/gu, " ")
    .replaceAll("[", "(")
    .replaceAll("]", ")")
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;");
}

function passagesOf(text: string): string[] {
  const passages = [""];
  for (const sentence of splitSentences(text)) {
    if (passages[passages.length - 1].length >= PASSAGE_CHARACTERS) passages.push("");
    passages[passages.length - 1] += sentence;
  }
  return passages;
}

export function checkSpeechLength(text: string): void {
  if (text.length <= MAX_SPEECH_CHARACTERS) return;
  throw badInput(`The text has ${text.length} characters; the limit is ${MAX_SPEECH_CHARACTERS}. Split it.`);
}

/** Gives a few sentences at a time. */
export async function* speakPassages({
  text,
  voice,
  wordsPerMinute,
}: SpeechRequest): AsyncGenerator<Int16Array> {
  checkSpeechLength(text);
  const engine = await loadEngine();
  const name = findVoice(engine, voice);
  let samplesLeft = MAX_SPEECH_MINUTES * 60 * SPEECH_SAMPLE_RATE;
  for (const [index, passage] of passagesOf(text).entries()) {
    const parts: Int16Array[] = index > 0 ? [new Int16Array(PAUSE_SAMPLES)] : [];
    // Another text may have been spoken meanwhile.
    if (engine.set_voice(name) !== 0) throw badInput(`The voice ${quote(voice)} could not be loaded.`);
    engine.set_rate(wordsPerMinute);
    engine.synthesize(asPlainText(passage), (samples) => {
      parts.push(samples);
      return (samplesLeft -= samples.length) < 0;
    });
    if (samplesLeft < 0)
      throw badInput(`The text takes over ${MAX_SPEECH_MINUTES} minutes to speak. Split it.`);
    yield joinSamples(parts);
  }
}

/** Gives mono samples at SPEECH_SAMPLE_RATE. It blocks for a moment at a time, so run it in a worker. */
export async function speak(request: SpeechRequest): Promise<Int16Array> {
  const parts: Int16Array[] = [];
  for await (const passage of speakPassages(request)) {
    parts.push(passage);
    await yieldToOtherWork();
  }
  return joinSamples(parts);
}
