import { clamp, clamp16 } from "./codec";

const { imul } = Math;

/** 2048 × 2^(i/32): turns the logarithmic scale factor into a linear one. */
const ANTILOG = Int16Array.from({ length: 32 }, (_, i) => Math.round(2048 * 2 ** (i / 32)));

/** What sets the two sub-bands apart. */
export interface BandTables {
  readonly maxLogScale: number;
  readonly scaleShift: number;
  /** The last of the quantizer's decision levels. */
  readonly maxDecision: number;
  /** By twice an error's size in the units of the decision levels, plus 1 if it is negative. */
  readonly codes: Uint8Array;
  /** By code: the level that is heard, the level that the predictor sees, and the step of the log scale factor. */
  readonly outputLevels: Int16Array;
  readonly predictorLevels: Int16Array;
  readonly logSteps: Int16Array;
}

function clamp15(value: number): number {
  return clamp(value, -16384, 16383);
}

/** `step` where the signs agree, else its negative. Arithmetic, since a branch here cannot be predicted. */
function bySigns(a: number, b: number, step: number): number {
  const differ = (a ^ b) >> 31;
  return ((step ^ differ) - differ) | 0;
}

function nextZero(zero: number, older: number, difference: number, gain: number): number {
  return ((imul(zero, 255) >> 8) + bySigns(older, difference, gain)) | 0;
}

/** One sub-band's adaptive quantizer and predictor, the same in encoder and decoder (G.722 §3.5, §3.6). */
export class G722Band {
  private logScale = 0;
  private estimate = 0;
  private zeroEstimate = 0;
  private pole1 = 0;
  private pole2 = 0;
  private partial1 = 0;
  private partial2 = 0;
  private doubledSignal1 = 0;
  private readonly zeros = new Int32Array(6);
  private readonly doubledDifferences = new Int32Array(6);

  constructor(private readonly tables: BandTables) {}

  /**
   * Turns `count` samples into codes, or codes into samples, in place. This loop is most of the codec's time, so its
   * state is in local variables, its taps are written out, and its arithmetic cannot leave 32 bits.
   */
  run(values: Int32Array, count: number, isEncoding: boolean): void {
    const { maxLogScale, scaleShift, maxDecision, codes, outputLevels, predictorLevels, logSteps } =
      this.tables;
    const { zeros, doubledDifferences: differences } = this;
    let { logScale, estimate, zeroEstimate, pole1, pole2, partial1, partial2, doubledSignal1 } = this;
    let { 0: z0, 1: z1, 2: z2, 3: z3, 4: z4, 5: z5 } = zeros;
    let { 0: d0, 1: d1, 2: d2, 3: d3, 4: d4, 5: d5 } = differences;
    for (let i = 0; i < count; i++) {
      const scale = ((ANTILOG[(logScale >> 6) & 31] << 1) >> (scaleShift + 1 - (logScale >> 11))) << 2;
      let code = values[i];
      if (isEncoding) {
        const error = clamp16((clamp15(code) - estimate) | 0);
        // One division and a table, in place of a search through the scaled decision levels.
        const size = ((((error ^ (error >> 31)) << 12) | 4095) / scale) | 0;
        values[i] = code = codes[(Math.min(size, maxDecision) << 1) | (error >>> 31)];
      } else {
        values[i] = clamp15((estimate + (imul(scale, outputLevels[code]) >> 15)) | 0);
      }
      const difference = imul(scale, predictorLevels[code]) >> 15;
      logScale = ((imul(logScale, 127) >> 7) + logSteps[code]) | 0;
      logScale = Math.min(logScale & ~(logScale >> 31), maxLogScale);

      // Only its sign matters, which no limit would change.
      const partial = (zeroEstimate + difference) | 0;
      const pull = clamp16(bySigns(~partial, partial1, pole1 << 2)) >> 7;
      pole2 = clamp((pull + bySigns(partial, partial2, 128) + (imul(pole2, 127) >> 7)) | 0, -12288, 12288);
      const bound = (15360 - pole2) | 0;
      pole1 = clamp((bySigns(partial, partial1, 192) + (imul(pole1, 255) >> 8)) | 0, -bound | 0, bound);
      partial2 = partial1;
      partial1 = partial;

      const gain = ((difference | -difference) >> 31) & 128;
      z5 = nextZero(z5, d5, difference, gain);
      z4 = nextZero(z4, d4, difference, gain);
      z3 = nextZero(z3, d3, difference, gain);
      z2 = nextZero(z2, d2, difference, gain);
      z1 = nextZero(z1, d1, difference, gain);
      z0 = nextZero(z0, d0, difference, gain);
      d5 = d4;
      d4 = d3;
      d3 = d2;
      d2 = d1;
      d1 = d0;
      d0 = difference << 1;
      zeroEstimate = clamp16(
        ((imul(z0, d0) >> 15) +
          (imul(z1, d1) >> 15) +
          (imul(z2, d2) >> 15) +
          (imul(z3, d3) >> 15) +
          (imul(z4, d4) >> 15) +
          (imul(z5, d5) >> 15)) |
          0,
      );

      const doubledSignal = clamp16((estimate + difference) << 1);
      const poleEstimate = ((imul(pole1, doubledSignal) >> 15) + (imul(pole2, doubledSignal1) >> 15)) | 0;
      doubledSignal1 = doubledSignal;
      estimate = clamp16((clamp16(poleEstimate) + zeroEstimate) | 0);
    }
    zeros[0] = z0;
    zeros[1] = z1;
    zeros[2] = z2;
    zeros[3] = z3;
    zeros[4] = z4;
    zeros[5] = z5;
    differences[0] = d0;
    differences[1] = d1;
    differences[2] = d2;
    differences[3] = d3;
    differences[4] = d4;
    differences[5] = d5;
    this.logScale = logScale;
    this.estimate = estimate;
    this.zeroEstimate = zeroEstimate;
    this.pole1 = pole1;
    this.pole2 = pole2;
    this.partial1 = partial1;
    this.partial2 = partial2;
    this.doubledSignal1 = doubledSignal1;
  }
}
