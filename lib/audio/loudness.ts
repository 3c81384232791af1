import { type Filter, biquad } from "./filters";

// ITU-R BS.1770: K-weighted power over blocks of 400 ms, with the pauses gated out.

const STEP_MS = 100;
const STEPS_PER_BLOCK = 4;
const OFFSET_DB = -0.691;
const ABSOLUTE_GATE = 10 ** ((-70 - OFFSET_DB) / 10);
/** 10 dB below the mean. */
const RELATIVE_GATE = 0.1;

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** Measures mono audio that comes in pieces. It keeps one number for each 100 ms. */
export class LoudnessMeter {
  private readonly shelf: Filter;
  private readonly highPass: Filter;
  private readonly stepSamples: number;
  /** The last is of the step in progress. */
  private readonly powers: number[] = [];
  private samplesLeft = 0;

  constructor(sampleRate: number) {
    this.shelf = biquad(1681.974, 0.70718, [1.58486, 1.25872, 1], sampleRate);
    this.highPass = biquad(38.135, 0.50033, [1.005, 0, 0], sampleRate);
    this.stepSamples = Math.round((sampleRate * STEP_MS) / 1000);
  }

  add(samples: Int16Array): void {
    const { shelf, highPass, powers, stepSamples } = this;
    for (let i = 0; i < samples.length; i++, this.samplesLeft--) {
      if (this.samplesLeft === 0) {
        powers.push(0);
        this.samplesLeft = stepSamples;
      }
      powers[powers.length - 1] += highPass(shelf(samples[i] / 32768)) ** 2 / stepSamples;
    }
  }

  /** The integrated loudness so far; -Infinity for silence. */
  lufs(): number {
    const { powers } = this;
    // A beep shorter than a block is one block.
    const blocks = Array.from({ length: Math.max(powers.length - STEPS_PER_BLOCK + 1, 1) }, (_, i) =>
      mean(powers.slice(i, i + STEPS_PER_BLOCK)),
    ).filter((power) => power > ABSOLUTE_GATE);
    if (blocks.length === 0) return -Infinity;
    const gate = mean(blocks) * RELATIVE_GATE;
    return OFFSET_DB + 10 * Math.log10(mean(blocks.filter((power) => power > gate)));
  }
}

/** The integrated loudness of mono audio in LUFS; -Infinity for silence. */
export function loudnessLufs(samples: Int16Array, sampleRate: number): number {
  const meter = new LoudnessMeter(sampleRate);
  meter.add(samples);
  return meter.lufs();
}
