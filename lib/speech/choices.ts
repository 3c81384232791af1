import { badInput } from "../core/errors";
import { quote } from "../core/text";
import type { ServerInfo, Voice } from "./types";

/** With a server, it stands for the voice that the server was started with. */
export const DEFAULT_VOICE = "en";
const MAX_SUGGESTIONS = 6;
/** As eSpeak's voices are written: `de`, `en-us+f3`, `es-419`. */
const LANGUAGE_CODE = /^[a-z]{2}([-_]([a-z]{2}|\d{3}))?(\+[mf]\d)?$/i;

export interface ChosenVoice {
  readonly name: string;
  readonly speaker?: string;
}

function normal(language: string): string {
  return language.toLowerCase().replaceAll("_", "-").split("+")[0];
}

function withoutRegion(language: string): string {
  return normal(language).split("-")[0];
}

/** The offered language that is nearest, in the server's own spelling. */
function nearest(offered: readonly string[], wanted: string): string | undefined {
  return (
    offered.find((each) => normal(each) === normal(wanted)) ??
    offered.find((each) => normal(each) === withoutRegion(wanted)) ??
    offered.find((each) => withoutRegion(each) === withoutRegion(wanted))
  );
}

function suggest(names: readonly string[]): string {
  return names.slice(0, MAX_SUGGESTIONS).join(", ") + (names.length > MAX_SUGGESTIONS ? " and more" : "");
}

/** Whisper closes the connection on `en-US`, and on any language that it lacks. */
export function chooseLanguage({ languages }: ServerInfo, wanted: string | undefined): string | undefined {
  if (wanted === undefined) return undefined;
  const language = languages.length === 0 ? withoutRegion(wanted) : nearest(languages, wanted);
  if (language !== undefined) return language;
  throw badInput(`No language ${quote(wanted)} on the speech server. It has ${suggest(languages)}.`);
}

function voiceSpeaking(voices: readonly Voice[], wanted: string): Voice | undefined {
  const language = nearest(
    voices.flatMap(({ languages }) => languages),
    wanted,
  );
  const fitting = voices.filter(({ languages }) => language !== undefined && languages.includes(language));
  // Piper's low voices sound poor, and its high ones are slow.
  return fitting.find(({ name }) => name.endsWith("-medium")) ?? fitting.at(0);
}

/**
 * `wanted` is `name`, `name#speaker` or a language, which Piper would ignore. Undefined leaves the choice to the
 * server. Piper's own error for an unknown name speaks of channels, so a list that `isComplete` is held to.
 */
export function chooseVoice(
  voices: readonly Voice[],
  wanted: string,
  isComplete: boolean,
): ChosenVoice | undefined {
  const [name, speaker] = wanted.split("#") as [string, string?];
  const voice = voices.find((each) => each.name.toLowerCase() === name.toLowerCase());
  if (voice && speaker !== undefined && !voice.speakers.includes(speaker))
    throw badInput(
      `No speaker ${quote(speaker)} in the voice ${voice.name}. It has ${suggest(voice.speakers) || "only one"}.`,
    );
  if (voice) return { name: voice.name, speaker };
  if (wanted === DEFAULT_VOICE) return undefined;
  const isLanguage = LANGUAGE_CODE.test(wanted);
  const speaking = isLanguage ? voiceSpeaking(voices, wanted) : undefined;
  if (speaking) return { name: speaking.name };
  if (!isComplete || voices.length === 0) return isLanguage ? undefined : { name, speaker };
  const alike = voices.filter((each) => withoutRegion(each.name) === withoutRegion(name));
  const names = (alike.length > 0 ? alike : voices).map((each) => each.name);
  throw badInput(`No voice ${quote(wanted)} on the speech server. It has ${suggest(names)}.`);
}

/** eSpeak's voice for the same language, if the name tells it, as Piper's `de_DE-thorsten-medium` does. */
export function languageOfVoice(wanted: string): string | undefined {
  return LANGUAGE_CODE.test(wanted) ? wanted : /^([a-z]{2})_[a-z]{2}-/i.exec(wanted)?.[1];
}
