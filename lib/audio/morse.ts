import type { Note } from "./tones";

// prettier-ignore
const CODES: ReadonlyMap<string, string> = new Map(Object.entries({
  A: ".-", B: "-...", C: "-.-.", D: "-..", E: ".", F: "..-.", G: "--.", H: "....", I: "..", J: ".---",
  K: "-.-", L: ".-..", M: "--", N: "-.", O: "---", P: ".--.", Q: "--.-", R: ".-.", S: "...", T: "-",
  U: "..-", V: "...-", W: ".--", X: "-..-", Y: "-.--", Z: "--..",
  0: "-----", 1: ".----", 2: "..---", 3: "...--", 4: "....-", 5: ".....", 6: "-....", 7: "--...", 8: "---..", 9: "----.",
  "/": "-..-.", "-": "-....-", ".": ".-.-.-", ",": "--..--", "?": "..--..", "=": "-...-",
}));

/** The standard word, PARIS, is 50 dots long. */
const DOT_MS_AT_ONE_WORD_A_MINUTE = 1200;
const DOTS = { dash: 3, betweenLetters: 3, betweenWords: 7 };

function wordsOf(text: string): string[][] {
  // Operators write a zero with a stroke.
  const words = text.toUpperCase().replaceAll("Ø", "0").split(/\s+/);
  return words.filter(Boolean).map((word) => [...word]);
}

export function isMorseText(text: string): boolean {
  return wordsOf(text).every((word) => word.every((character) => CODES.has(character)));
}

/** International Morse code, from the first element to the last. */
export function morseNotes(text: string, wordsPerMinute: number, frequencyHz: number): Note[] {
  const dotMs = DOT_MS_AT_ONE_WORD_A_MINUTE / wordsPerMinute;
  const notes: Note[] = [];
  let pauseDots = 0;
  for (const word of wordsOf(text)) {
    for (const character of word) {
      const code = CODES.get(character);
      if (!code) throw new RangeError(`Morse code has no "${character}".`);
      for (const element of code) {
        notes.push(
          { frequenciesHz: [], durationMs: pauseDots * dotMs },
          { frequenciesHz: [frequencyHz], durationMs: (element === "-" ? DOTS.dash : 1) * dotMs },
        );
        pauseDots = 1;
      }
      pauseDots = DOTS.betweenLetters;
    }
    pauseDots = DOTS.betweenWords;
  }
  return notes;
}
