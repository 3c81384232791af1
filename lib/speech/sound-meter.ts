/** What recognisers are trained on. */
export const PHRASE_SAMPLE_RATE = 16_000;
export const FRAME_MS = 20;
export const FRAME_SAMPLES = (PHRASE_SAMPLE_RATE * FRAME_MS) / 1000;

/** 32 ms, which makes a bin 31.25 Hz wide. */
const SIZE = 512;
/** 280 Hz to 3.8 kHz: above hum and CTCSS, and the same for a radio as for a wideband phone. */
const [FIRST_BIN, END_BIN] = [9, 122];
/** A tone under a Hann window fills this many bins on each side. */
const PEAK_BINS = 2;
/** A sound with nearly all its power in so few peaks is a tone, even if it glides as a siren does. */
const TONE_PEAKS = 3;
const TONE_SHARE = 0.99;
/** A bell has many partials, but they stay where they are; a voice holds this still only for a moment. */
const STILL_LIKENESS = 0.96;

const angles = Float64Array.from({ length: SIZE }, (_, i) => (2 * Math.PI * i) / SIZE);
const [COS, SIN] = [angles.map(Math.cos), angles.map(Math.sin)];
const HANN = COS.map((cos) => (1 - cos) / 2);
const REVERSED = Uint16Array.from(angles, (_, i) =>
  Number.parseInt([...(SIZE + i).toString(2).slice(1)].reverse().join(""), 2),
);
/** The summed power of the bins for a signal whose RMS is full scale. */
const FULL_SCALE = (3 / 16) * (SIZE * 32768) ** 2;
const [real, imaginary] = [new Float64Array(SIZE), new Float64Array(SIZE)];

export interface Sound {
  /** In the band of speech, against full scale. For a tone, that of what is heard besides. */
  readonly levelDb: number;
  readonly isTone: boolean;
}

/** A radix-2 FFT. Gives the power of each bin of the band. */
function spectrumOf(samples: Int16Array): Float64Array {
  for (let i = 0; i < SIZE; i++) real[REVERSED[i]] = samples[i] * HANN[i];
  imaginary.fill(0);
  for (let half = 1; half < SIZE; half *= 2) {
    for (let k = 0; k < half; k++) {
      const turn = (k * SIZE) / (2 * half);
      for (let a = k, b = k + half; a < SIZE; a += 2 * half, b += 2 * half) {
        const re = real[b] * COS[turn] + imaginary[b] * SIN[turn];
        const im = imaginary[b] * COS[turn] - real[b] * SIN[turn];
        real[b] = real[a] - re;
        imaginary[b] = imaginary[a] - im;
        real[a] += re;
        imaginary[a] += im;
      }
    }
  }
  return real.slice(FIRST_BIN, END_BIN).map((re, i) => re ** 2 + imaginary[FIRST_BIN + i] ** 2);
}

function sum(values: Float64Array): number {
  return values.reduce((total, value) => total + value, 0);
}

function withoutPeaks(powers: Float64Array): Float64Array {
  const rest = powers.slice();
  for (let count = 0; count < TONE_PEAKS; count++) {
    const peak = rest.reduce((best, power, bin) => (power > rest[best] ? bin : best), 0);
    rest.fill(0, Math.max(peak - PEAK_BINS, 0), peak + PEAK_BINS + 1);
  }
  return rest;
}

/** 1 for two spectra of the same shape, whatever their levels. */
function likeness(a: Float64Array, b: Float64Array): number {
  return sum(a.map((power, bin) => Math.sqrt(power * b[bin]))) / Math.sqrt(sum(a) * sum(b));
}

/** Tells how loud each frame of one talker is, and whether it is a chime, a bell, a siren or a digit. */
export class SoundMeter {
  private readonly window = new Int16Array(SIZE);
  private previous: Float64Array = new Float64Array(END_BIN - FIRST_BIN);

  measure(frame: Int16Array): Sound {
    this.window.copyWithin(0, FRAME_SAMPLES).set(frame, SIZE - FRAME_SAMPLES);
    const powers = spectrumOf(this.window);
    // A voice's first harmonics can pass for a tone, so the shape is judged with the treble turned up.
    const shape = powers.map((power, bin) => power * (FIRST_BIN + bin));
    const isSparse = sum(withoutPeaks(shape)) < (1 - TONE_SHARE) * sum(shape);
    const isTone = isSparse || likeness(shape, this.previous) > STILL_LIKENESS;
    this.previous = shape;
    return { levelDb: 10 * Math.log10(sum(isTone ? withoutPeaks(powers) : powers) / FULL_SCALE), isTone };
  }
}
