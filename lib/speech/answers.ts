import { IntercomError } from "../core/errors";
import { printable } from "../core/text";

// What a server sends is JSON of any shape, in which optional fields may be null.

/** Of one answer: 25 minutes at 22 kHz. */
export const MAX_ANSWER_MB = 64;
export const MAX_ANSWER_BYTES = MAX_ANSWER_MB * 2 ** 20;
const MAX_LIST_ITEMS = 5000;
const MAX_NAME_CHARACTERS = 200;

export type Json = Readonly<Record<string, unknown>>;

/** The server, not the message, is at fault. */
export function serverFault(message: string): IntercomError {
  return new IntercomError("refused", message);
}

export function answerTooLarge(): IntercomError {
  return serverFault(`The answer is over ${MAX_ANSWER_MB} MB`);
}

export function isJson(value: unknown): value is Json {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Undefined for anything but an object in JSON. */
export function parseObject(bytes: Uint8Array): Json | undefined {
  try {
    const value: unknown = JSON.parse(new TextDecoder().decode(bytes));
    return isJson(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function objectsIn(list: unknown): Json[] {
  return Array.isArray(list) ? list.slice(0, MAX_LIST_ITEMS).filter(isJson) : [];
}

/** Each of the strings once. */
export function namesIn(list: unknown): string[] {
  const strings = [list].flat().filter((item) => typeof item === "string");
  const names = strings.filter((name) => name !== "" && name.length <= MAX_NAME_CHARACTERS);
  return [...new Set(names.slice(0, MAX_LIST_ITEMS).map(printable))];
}

/** One line that is safe in a log, a label and real-time text. */
export function oneLine(text: string, maxCharacters: number): string {
  const line = printable(text.slice(0, 4 * maxCharacters))
    .replace(/\s+/g, " ")
    .trim();
  return line.length > maxCharacters ? `${line.slice(0, maxCharacters - 1).replace(/\p{Cs}$/u, "")}…` : line;
}
