import { clamp } from "../codecs/codec";
import { type Filter, highPass } from "./filters";

export const ROWS_HZ = [697, 770, 852, 941];
export const COLUMNS_HZ = [1209, 1336, 1477, 1633];
export const KEYPAD = ["123A", "456B", "789C", "*0#D"];

const WINDOW_MS = 20;
const STEP_MS = 5;
/** Together they span 40 ms. */
const WINDOWS_TO_PRESS = 5;
/** A lost packet of 20 ms does not split a digit, and a pause of 40 ms does. */
const WINDOWS_TO_RELEASE = 6;

const MIN_AMPLITUDE = 200;
/** Between the 1.5% that a receiver must take and the 3.5% that it must not. */
const MAX_FREQUENCY_ERROR = 0.02;
/** A telephone line may leave the column 8 dB weaker, or 4 dB stronger. A radio's emphasis adds to either. */
const [MIN_TWIST_DB, MAX_TWIST_DB, TWIST_TO_HOLD_DB] = [-10, 8, 20];
/** The two tones' share of all the power. A digit that has begun may get noisier. */
const [PURITY_TO_PRESS, PURITY_TO_HOLD] = [0.94, 0.5];
/** A voice's pitch and loudness wander, even within 40 ms. A keypad's do not. */
const [MAX_DRIFT_HZ, MAX_SWING_DB] = [20, 3];
/** Half the window's resolution: this close to its top, a tone's peak is a parabola in decibels. */
const PROBE_HZ = 500 / WINDOW_MS;

interface Tone {
  readonly index: number;
  readonly nominalHz: number;
  readonly errorHz: number;
  readonly levelDb: number;
}

/** What one window holds. */
interface Reading {
  readonly digit: string;
  readonly row: Tone;
  readonly column: Tone;
  readonly purity: number;
}

/** The amplitude at one frequency, in decibels above 1, by Goertzel's recurrence. */
function levelDbAt(windowed: Float64Array, cyclesPerSample: number): number {
  const factor = 2 * Math.cos(2 * Math.PI * cyclesPerSample);
  let last = 0;
  let beforeLast = 0;
  for (let i = 0; i < windowed.length; i++) {
    const next = windowed[i] - beforeLast + factor * last;
    beforeLast = last;
    last = next;
  }
  const power = last ** 2 + beforeLast ** 2 - factor * last * beforeLast;
  return 10 * Math.log10(power * (4 / windowed.length) ** 2);
}

function strongestOf(frequenciesHz: readonly number[], windowed: Float64Array, sampleRate: number): Tone {
  const levelsDb = frequenciesHz.map((hz) => levelDbAt(windowed, hz / sampleRate));
  const middleDb = Math.max(...levelsDb);
  const index = levelsDb.indexOf(middleDb);
  const nominalHz = frequenciesHz[index];
  const belowDb = levelDbAt(windowed, (nominalHz - PROBE_HZ) / sampleRate);
  const aboveDb = levelDbAt(windowed, (nominalHz + PROBE_HZ) / sampleRate);
  const [slope, bend] = [(aboveDb - belowDb) / 2, 2 * middleDb - aboveDb - belowDb];
  const probes = clamp(slope / Math.max(bend, 0.1), -2, 2);
  return { index, nominalHz, errorHz: probes * PROBE_HZ, levelDb: middleDb + (slope * probes) / 2 };
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value) / values.length;
}

function spread(values: readonly number[]): number {
  return Math.max(...values) - Math.min(...values);
}

function isKeypadTone(tones: readonly Tone[]): boolean {
  const [errorsHz, levelsDb] = [tones.map(({ errorHz }) => errorHz), tones.map(({ levelDb }) => levelDb)];
  return (
    Math.abs(mean(errorsHz)) <= MAX_FREQUENCY_ERROR * tones[0].nominalHz &&
    mean(levelsDb) >= 20 * Math.log10(MIN_AMPLITUDE) &&
    spread(errorsHz) <= MAX_DRIFT_HZ &&
    spread(levelsDb) <= MAX_SWING_DB
  );
}

function isPress(run: readonly Reading[]): boolean {
  const twistDb = mean(run.map(({ row, column }) => column.levelDb - row.levelDb));
  return (
    mean(run.map(({ purity }) => purity)) >= PURITY_TO_PRESS &&
    twistDb >= MIN_TWIST_DB &&
    twistDb <= MAX_TWIST_DB &&
    isKeypadTone(run.map(({ row }) => row)) &&
    isKeypadTone(run.map(({ column }) => column))
  );
}

/** Finds the keypad's digits in one stream of audio. Each press is told about 40 ms in, and has one release. */
export class DtmfDetector {
  /** The digit that is held now: one of `0` to `9`, `*`, `#` and `A` to `D`. */
  digit: string | undefined;

  private readonly filter: Filter;
  private readonly weights: Float64Array;
  private readonly recent: Float64Array;
  private readonly windowed: Float64Array;
  private readonly stepSamples: number;
  private filled: number;
  /** The latest readings in a row, all of one digit. */
  private run: Reading[] = [];
  private misses = 0;

  /** `sampleRate` is a multiple of 8000. */
  constructor(
    private readonly sampleRate: number,
    private readonly onKey: (digit: string, isPressed: boolean) => void,
  ) {
    if (!(sampleRate > 0 && sampleRate % 8000 === 0))
      throw new RangeError(`DTMF is detected at multiples of 8000 Hz, not at ${sampleRate}.`);
    const length = (WINDOW_MS * sampleRate) / 1000;
    // Hum and a radio's CTCSS tone must not count as noise.
    this.filter = highPass(350, 6, sampleRate);
    this.weights = Float64Array.from({ length }, (_, i) => Math.sin((Math.PI * (i + 0.5)) / length) ** 2);
    [this.recent, this.windowed] = [new Float64Array(length), new Float64Array(length)];
    this.stepSamples = (STEP_MS * sampleRate) / 1000;
    this.filled = length - this.stepSamples;
  }

  /** Takes pieces of any length. */
  push(samples: Int16Array): void {
    const { recent, filter, stepSamples } = this;
    for (let i = 0; i < samples.length; i++) {
      recent[this.filled++] = filter(samples[i]);
      if (this.filled < recent.length) continue;
      this.judge(this.read());
      recent.copyWithin(0, stepSamples);
      this.filled -= stepSamples;
    }
  }

  /** Call when the audio stops: it releases a digit that is held. More audio may follow. */
  end(): void {
    this.push(new Int16Array(this.recent.length + WINDOWS_TO_RELEASE * this.stepSamples));
  }

  private read(): Reading | undefined {
    const { recent, weights, windowed } = this;
    let energy = 0;
    for (let i = 0; i < recent.length; i++) {
      windowed[i] = weights[i] * recent[i];
      energy += windowed[i] * recent[i];
    }
    // On this scale, a sine's power is its amplitude squared.
    const power = (4 * energy) / recent.length;
    if (power < MIN_AMPLITUDE ** 2) return undefined;
    const [row, column] = [ROWS_HZ, COLUMNS_HZ].map((group) => strongestOf(group, windowed, this.sampleRate));
    const purity = (10 ** (row.levelDb / 10) + 10 ** (column.levelDb / 10)) / power;
    const isPair = Math.abs(column.levelDb - row.levelDb) <= TWIST_TO_HOLD_DB;
    if (purity < PURITY_TO_HOLD || !isPair) return undefined;
    return { digit: KEYPAD[row.index][column.index], row, column, purity };
  }

  private judge(reading: Reading | undefined): void {
    this.misses = reading && reading.digit === this.digit ? 0 : this.misses + 1;
    if (this.misses >= WINDOWS_TO_RELEASE) this.hold(undefined);
    if (reading?.digit !== this.run[0]?.digit) this.run = [];
    if (!reading || reading.digit === this.digit) return;
    if (this.run.push(reading) > WINDOWS_TO_PRESS) this.run.shift();
    if (this.run.length === WINDOWS_TO_PRESS && isPress(this.run)) this.hold(reading.digit);
  }

  private hold(digit: string | undefined): void {
    const previous = this.digit;
    if (digit === previous) return;
    [this.digit, this.misses] = [digit, 0];
    if (previous) this.onKey(previous, false);
    if (digit) this.onKey(digit, true);
  }
}
