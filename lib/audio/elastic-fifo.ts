import { clamp16 } from "../codecs/codec";

const HALF_TAPS = 12;
const TAPS = 2 * HALF_TAPS;
const PHASES = 512;

/** A Blackman-windowed sinc for each fraction of a sample. */
const KERNELS = Float32Array.from({ length: PHASES * TAPS }, (_, index) => {
  const distance = (index % TAPS) - (HALF_TAPS - 1) - Math.floor(index / TAPS) / PHASES;
  const angle = Math.PI * distance;
  const window = 0.42 + 0.5 * Math.cos(angle / HALF_TAPS) + 0.08 * Math.cos((2 * angle) / HALF_TAPS);
  return distance === 0 ? 1 : (window * Math.sin(angle)) / angle;
});

/** A queue of samples that can be read slightly faster or slower than it was written. */
export class ElasticFifo {
  /** Keeps HALF_TAPS samples of history before `start`, and as many zeros after `end`. */
  private store = new Int16Array(2048);
  private start = HALF_TAPS;
  private end = HALF_TAPS;
  private fraction = 0;

  get length(): number {
    return this.end - this.start;
  }

  push(samples: Int16Array): void {
    if (this.end + samples.length + HALF_TAPS > this.store.length) {
      const kept = this.store.subarray(this.start - HALF_TAPS, this.end);
      this.store = new Int16Array(Math.ceil((kept.length + samples.length) * 1.5) + 2048);
      this.store.set(kept);
      this.start = HALF_TAPS;
      this.end = kept.length;
    }
    this.store.set(samples, this.end);
    this.end += samples.length;
  }

  peek(count: number): Int16Array {
    return this.store.subarray(this.start, Math.min(this.start + count, this.end));
  }

  discard(count: number): void {
    this.start = Math.min(this.start + count, this.end);
  }

  /**
   * Skips the stretch after which the sound repeats best, and fades across the join, so that speech is faster but no
   * higher. Returns how many samples it took out.
   */
  removePeriod(shortestSamples: number, longestSamples: number): number {
    const { store, start } = this;
    const overlap = Math.round(longestSamples / 2);
    if (this.length < longestSamples + overlap) return 0;
    let period = 0;
    let leastDifference = Infinity;
    for (let lag = Math.round(shortestSamples); lag <= longestSamples; lag++) {
      let difference = 0;
      for (let i = start; i < start + overlap; i++) difference += Math.abs(store[i] - store[i + lag]);
      if (difference <= leastDifference) [period, leastDifference] = [lag, difference];
    }
    // Backwards, since the two stretches may overlap.
    for (let i = overlap - 1; i >= -HALF_TAPS; i--) {
      const share = Math.max(i, 0) / overlap;
      store[start + period + i] = Math.round(
        store[start + i] * (1 - share) + store[start + period + i] * share,
      );
    }
    this.start += period;
    return period;
  }

  /**
   * Fills as much of `output` as it can, using `speed` queued samples for each, and returns how
   * many it wrote. At a speed of 1 from the start, samples pass unchanged.
   */
  pull(output: Int16Array, speed: number): number {
    if (speed === 1 && this.fraction === 0) {
      const samples = this.peek(output.length);
      output.set(samples);
      this.start += samples.length;
      return samples.length;
    }
    const { store, end } = this;
    let position = this.start + this.fraction;
    let written = 0;
    for (; written < output.length && position < end; position += speed) {
      const whole = Math.floor(position);
      const kernel = Math.floor((position - whole) * PHASES) * TAPS;
      const first = whole - (HALF_TAPS - 1);
      let sum = 0;
      for (let tap = 0; tap < TAPS; tap++) sum += store[first + tap] * KERNELS[kernel + tap];
      output[written++] = clamp16(Math.round(sum));
    }
    this.start = Math.min(Math.floor(position), end);
    this.fraction = position < end ? position - this.start : 0;
    return written;
  }
}
