const MAX_QUOTED_CHARACTERS = 40;

/** Replaces what could break a log line or steer a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, " ");
}

/** Shows any value briefly and safely inside an error message. */
export function quote(value: unknown): string {
  if (typeof value === "string") {
    const ellipsis = value.length > MAX_QUOTED_CHARACTERS ? "…" : "";
    return `"${printable(value.slice(0, MAX_QUOTED_CHARACTERS))}${ellipsis}"`;
  }
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  if (value === undefined || value === null) return "nothing";
  if (value instanceof Uint8Array) return "a Buffer";
  return Array.isArray(value) ? "a list" : "an object";
}

export function isoTime(wallClockMs: number): string {
  return new Date(wallClockMs).toISOString();
}

// Intl.Segmenter ends the whole process where Node.js has only small ICU, so text is divided by patterns.

const [LEAD, VOWEL, TAIL] = [
  "\u1100-\u115f\ua960-\ua97c",
  "\u1160-\u11a7\ud7b0-\ud7c6",
  "\u11a8-\u11ff\ud7cb-\ud7fb",
];
const EXTEND = String.raw`\p{Grapheme_Extend}\p{Emoji_Modifier}`;
const VIRAMA = String.raw`\u094d\u09cd\u0acd\u0b4d\u0c4d\u0d4d`;
const CORES = [
  `[${LEAD}]*[\uac00-\ud7a3${VOWEL}][${VOWEL}]*[${TAIL}]*`,
  String.raw`\p{Regional_Indicator}{2}`,
  String.raw`\p{Extended_Pictographic}(?:[${EXTEND}]*\u200d\p{Extended_Pictographic})*`,
  String.raw`\p{Lo}(?:\p{Mn}{0,2}[${VIRAMA}]\u200d?\p{Lo})+`,
  ".",
];
/** After Unicode's annex 29, table 1b. */
const GRAPHEME = new RegExp(
  String.raw`\r\n|[\p{Cc}\u2028\u2029]|(?:${CORES.join("|")})[${EXTEND}\p{Mc}\u200d\u0e33\u0eb3]*`,
  "gsu",
);
/** A full stop before a small letter or a digit is an abbreviation's. Other scripts need no space after theirs. */
const SENTENCE_END =
  /\n\s*|\.["'\p{Pe}\p{Pf}]*\s+(?![\s\p{Ll}\d])|[!?]["'\p{Pe}\p{Pf}]*\s+|(?![.!?])\p{Sentence_Terminal}+["'\p{Pe}\p{Pf}]*\s*/gu;

/** The characters that a reader sees. */
export function splitGraphemes(text: string): string[] {
  return text.match(GRAPHEME) ?? [];
}

/** Joined, they are the text again. */
export function splitSentences(text: string): string[] {
  const ends = Array.from(text.matchAll(SENTENCE_END), (match) => match.index + match[0].length);
  return [0, ...ends].map((start, i) => text.slice(start, ends.at(i))).filter((sentence) => sentence !== "");
}
