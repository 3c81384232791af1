import { COLUMNS_HZ, KEYPAD, ROWS_HZ } from "../audio/dtmf";

/** Each about 10 dB below a line's test tone, and the column 2 dB above the row. */
const [ROW_AMPLITUDE, COLUMN_AMPLITUDE] = [6400, 8000];

/** The part of a digit's two tones that begins `fromMs` into it. */
export function keypadTone(digit: string, sampleRate: number, fromMs: number, lengthMs: number): Int16Array {
  const row = KEYPAD.findIndex((keys) => keys.includes(digit));
  const [rowHz, columnHz] = [ROWS_HZ[row], COLUMNS_HZ[KEYPAD[row].indexOf(digit)]];
  return Int16Array.from({ length: (lengthMs * sampleRate) / 1000 }, (_, i) => {
    const angle = 2 * Math.PI * (fromMs / 1000 + i / sampleRate);
    return ROW_AMPLITUDE * Math.sin(angle * rowHz) + COLUMN_AMPLITUDE * Math.sin(angle * columnHz);
  });
}
