/** On each side of a sample, counted at the lower of the two rates. */
const REACH = 16;
const STEPS_PER_SAMPLE = 256;
/** As a share of the lower rate's Nyquist frequency. */
const CUTOFF = 0.9;

/** One side of a sinc under a Blackman window. */
const KERNEL = Float32Array.from({ length: REACH * STEPS_PER_SAMPLE + 2 }, (_, step) => {
  const x = (Math.PI * step) / STEPS_PER_SAMPLE;
  const window = 0.42 + 0.5 * Math.cos(x / REACH) + 0.08 * Math.cos((2 * x) / REACH);
  return step === 0 ? CUTOFF : (window * Math.sin(CUTOFF * x)) / x;
});

export function toFloats(samples: Int16Array): Float32Array {
  return new Float32Array(samples).map((sample) => sample / 32768);
}

/** Converts one stream. The browser would convert each piece alone, with a click at every seam. */
export class Resampler {
  private readonly step: number;
  /** How many input samples make one at the lower rate. */
  private readonly stretch: number;
  private kept: Float32Array;
  /** Of the next output sample, in `kept`. */
  private position: number;

  constructor(fromRate: number, toRate: number) {
    this.step = fromRate / toRate;
    this.stretch = Math.max(this.step, 1);
    this.position = Math.ceil(REACH * this.stretch);
    this.kept = new Float32Array(2 * this.position);
  }

  /** A `speed` above 1 gives fewer samples. */
  process(samples: Float32Array, speed = 1): Float32Array {
    const { stretch } = this;
    const reach = REACH * stretch;
    const input = new Float32Array(this.kept.length + samples.length);
    input.set(this.kept);
    input.set(samples, this.kept.length);
    const step = this.step * speed;
    const output = new Float32Array(Math.max(Math.ceil((input.length - reach - this.position) / step), 0));
    for (let i = 0; i < output.length; i++, this.position += step) {
      let sum = 0;
      for (let j = Math.ceil(this.position - reach); j < this.position + reach && j < input.length; j++)
        sum += input[j] * KERNEL[Math.round((Math.abs(j - this.position) * STEPS_PER_SAMPLE) / stretch)];
      output[i] = sum / stretch;
    }
    const used = Math.max(Math.floor(this.position - reach), 0);
    this.kept = input.slice(used);
    this.position -= used;
    return output;
  }
}
