/** Keeps its state between samples: use one for each stream. */
export type Filter = (sample: number) => number;

/** The bilinear form of (high·s² + band·s/Q + low) / (s² + s/Q + 1), so that any sample rate will do. */
export function biquad(cornerHz: number, q: number, [high, band, low]: number[], sampleRate: number): Filter {
  const k = Math.tan((Math.PI * cornerHz) / sampleRate);
  const a0 = 1 + k / q + k * k;
  const [a1, a2] = [(2 * (k * k - 1)) / a0, (1 - k / q + k * k) / a0];
  const b0 = (high + (band * k) / q + low * k * k) / a0;
  const b1 = (2 * (low * k * k - high)) / a0;
  const b2 = (high - (band * k) / q + low * k * k) / a0;
  const state = new Float64Array(2);
  return (input) => {
    const output = b0 * input + state[0];
    state[0] = b1 * input - a1 * output + state[1];
    state[1] = b2 * input - a2 * output;
    return output;
  };
}

export function inSeries(filters: readonly Filter[]): Filter {
  return (input) => filters.reduce((sample, filter) => filter(sample), input);
}

function butterworth(cornerHz: number, poles: number, shape: number[], sampleRate: number): Filter {
  const stages = Array.from({ length: poles / 2 }, (_, stage) => {
    const q = 1 / (2 * Math.cos((Math.PI * (2 * stage + 1)) / (2 * poles)));
    return biquad(cornerHz, q, shape, sampleRate);
  });
  return inSeries(stages);
}

/** Butterworth. `poles` must be even. */
export function highPass(cornerHz: number, poles: number, sampleRate: number): Filter {
  return butterworth(cornerHz, poles, [1, 0, 0], sampleRate);
}

/** Butterworth. `poles` must be even. */
export function lowPass(cornerHz: number, poles: number, sampleRate: number): Filter {
  return butterworth(cornerHz, poles, [0, 0, 1], sampleRate);
}

/** Turns the gain down at once for a sample above the ceiling, and up again slowly, which distorts less than clipping. */
export function limiter(ceiling: number, releaseMs: number, sampleRate: number): Filter {
  const recovery = 1000 / (releaseMs * sampleRate);
  let gain = 1;
  return (input) => {
    gain = Math.min(gain + (1 - gain) * recovery, ceiling / Math.abs(input));
    return gain * input;
  };
}
