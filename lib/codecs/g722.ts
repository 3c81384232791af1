import { type Codec, type Decoder, type Encoder, clamp16 } from "./codec";
import { type BandTables, G722Band } from "./g722-band";

// ITU-T G.722 at 64 kbit/s. One byte codes two samples: 2 bits of high band above 6 bits of low band.

/** The low band's decision levels, and the output level of each interval between them. */
const LOW_DECISIONS = Int16Array.of(
  ...[35, 72, 110, 150, 190, 233, 276, 323, 370, 422, 473, 530, 587, 650, 714],
  ...[786, 858, 940, 1023, 1121, 1219, 1339, 1458, 1612, 1765, 1980, 2195, 2557, 2919],
);
const LOW_MAGNITUDES = [
  ...[17, 54, 91, 130, 170, 211, 254, 300, 347, 396, 447, 501, 558, 618, 682],
  ...[750, 822, 899, 982, 1072, 1170, 1279, 1399, 1535, 1689, 1873, 2088, 2376, 2738, 3101],
];

function lowCode(interval: number, isNegative: boolean): number {
  if (!isNegative) return 61 - interval;
  return interval < 2 ? 63 - interval : 33 - interval;
}

/** Codes 0 to 3 are never sent; they decode as the smallest negative level. */
const LOW_LEVELS = new Int16Array(64).fill(-8 * LOW_MAGNITUDES[0]);
LOW_MAGNITUDES.forEach((magnitude, interval) => {
  LOW_LEVELS[lowCode(interval, false)] = 8 * magnitude;
  LOW_LEVELS[lowCode(interval, true)] = -8 * magnitude;
});

/** The predictor sees only the top four bits of a low-band code. */
const COARSE_LEVELS = Int16Array.of(
  ...[0, -20456, -12896, -8968, -6288, -4240, -2584, -1200],
  ...[20456, 12896, 8968, 6288, 4240, 2584, 1200, 0],
);
const COARSE_LOG_STEPS = Int16Array.of(
  ...[-60, 3042, 1198, 538, 334, 172, 58, -30],
  ...[3042, 1198, 538, 334, 172, 58, -30, -60],
);

function quantizer(
  decisions: Int16Array,
  codeOf: (interval: number, isNegative: boolean) => number,
): Pick<BandTables, "maxDecision" | "codes"> {
  const maxDecision = decisions[decisions.length - 1];
  const codes = new Uint8Array(2 * (maxDecision + 1));
  for (let size = 0, interval = 0; size <= maxDecision; size++) {
    if (size === decisions[interval]) interval++;
    codes[2 * size] = codeOf(interval, false);
    codes[2 * size + 1] = codeOf(interval, true);
  }
  return { maxDecision, codes };
}

const LOW_BAND: BandTables = {
  maxLogScale: 18432,
  scaleShift: 8,
  ...quantizer(LOW_DECISIONS, lowCode),
  outputLevels: LOW_LEVELS,
  predictorLevels: LOW_LEVELS.map((_, code) => COARSE_LEVELS[code >> 2]),
  logSteps: LOW_LEVELS.map((_, code) => COARSE_LOG_STEPS[code >> 2]),
};

const HIGH_LEVELS = Int16Array.of(-7408, -1616, 7408, 1616);
const HIGH_BAND: BandTables = {
  maxLogScale: 22528,
  scaleShift: 10,
  ...quantizer(Int16Array.of(564), (interval, isNegative) => (isNegative ? 1 : 3) - interval),
  outputLevels: HIGH_LEVELS,
  predictorLevels: HIGH_LEVELS,
  logSteps: Int16Array.of(798, -214, 798, -214),
};

/** Each stage takes a block at a time. Every stream shares these buffers, since no call leaves anything in them. */
const BLOCK_BYTES = 160;
const QMF_HISTORY = 22;
const lows = new Int32Array(BLOCK_BYTES);
const highs = new Int32Array(BLOCK_BYTES);
const delayLine = new Int16Array(QMF_HISTORY + 2 * BLOCK_BYTES);

/** The 24-tap mirror filter, written out for speed. Its odd taps are the even ones in reverse. */
function evenTaps(at: number): number {
  const x = delayLine;
  const older = 3 * x[at] - 11 * x[at + 2] + 12 * x[at + 4] + 32 * x[at + 6];
  const middle = -210 * x[at + 8] + 951 * x[at + 10] + 3876 * x[at + 12] - 805 * x[at + 14];
  const newer = 362 * x[at + 16] - 156 * x[at + 18] + 53 * x[at + 20] - 11 * x[at + 22];
  return (older + middle + newer) | 0;
}

function oddTaps(at: number): number {
  const x = delayLine;
  const older = -11 * x[at + 1] + 53 * x[at + 3] - 156 * x[at + 5] + 362 * x[at + 7];
  const middle = -805 * x[at + 9] + 3876 * x[at + 11] + 951 * x[at + 13] - 210 * x[at + 15];
  const newer = 32 * x[at + 17] + 12 * x[at + 19] - 11 * x[at + 21] + 3 * x[at + 23];
  return (older + middle + newer) | 0;
}

/** What encoder and decoder have in common: both bands, and the end of the mirror filter's delay line. */
class G722State {
  protected readonly low = new G722Band(LOW_BAND);
  protected readonly high = new G722Band(HIGH_BAND);
  private readonly history = new Int16Array(QMF_HISTORY);

  protected inBlocks(byteCount: number, code: (start: number, count: number) => void): void {
    for (let start = 0; start < byteCount; start += BLOCK_BYTES) {
      const count = Math.min(byteCount - start, BLOCK_BYTES);
      delayLine.set(this.history);
      code(start, count);
      for (let i = 0; i < QMF_HISTORY; i++) this.history[i] = delayLine[2 * count + i];
    }
  }
}

class G722Encoder extends G722State implements Encoder {
  encode(samples: Int16Array): Uint8Array {
    if (samples.length % 2 !== 0) throw new RangeError("G.722 encodes an even number of samples");
    const bytes = new Uint8Array(samples.length / 2);
    this.inBlocks(bytes.length, (start, count) => {
      delayLine.set(samples.subarray(2 * start, 2 * (start + count)), QMF_HISTORY);
      for (let i = 0; i < count; i++) {
        const evenSum = evenTaps(2 * i);
        const oddSum = oddTaps(2 * i);
        lows[i] = (oddSum + evenSum) >> 14;
        highs[i] = (oddSum - evenSum) >> 14;
      }
      this.low.run(lows, count, true);
      this.high.run(highs, count, true);
      for (let i = 0; i < count; i++) bytes[start + i] = (highs[i] << 6) | lows[i];
    });
    return bytes;
  }
}

class G722Decoder extends G722State implements Decoder {
  decode(bytes: Uint8Array): Int16Array {
    const samples = new Int16Array(bytes.length * 2);
    this.inBlocks(bytes.length, (start, count) => {
      for (let i = 0; i < count; i++) {
        lows[i] = bytes[start + i] & 63;
        highs[i] = bytes[start + i] >> 6;
      }
      this.low.run(lows, count, false);
      this.high.run(highs, count, false);
      for (let i = 0; i < count; i++) {
        delayLine[QMF_HISTORY + 2 * i] = lows[i] + highs[i];
        delayLine[QMF_HISTORY + 2 * i + 1] = lows[i] - highs[i];
        samples[2 * (start + i)] = clamp16(oddTaps(2 * i) >> 11);
        samples[2 * (start + i) + 1] = clamp16(evenTaps(2 * i) >> 11);
      }
    });
    return samples;
  }
}

export const g722: Codec = {
  sampleRate: 16000,
  createEncoder: () => new G722Encoder(),
  createDecoder: () => new G722Decoder(),
};
