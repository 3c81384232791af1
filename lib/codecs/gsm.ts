import { type Decoder, clamp16 } from "./codec";

// The decoder of GSM 06.10 full rate, in the standard's fixed-point arithmetic. A frame has 260 bits:
//
// | 8 log area ratios: 6 6 5 5 4 4 3 3 | 4 × ( lag:7 gain:2 grid:2 maximum:6 | 13 pulses of 3 ) |

export const GSM_FRAME_SAMPLES = 160;
export const GSM_SIGNATURE = 0xd;

/** RFC 3551 and `.gsm` files put a signature before each frame; WAV packs two frames from the lowest bit up. */
export const GSM_PACKINGS = {
  plain: { bytes: 33, frames: 1, signatureBits: 4 },
  wav: { bytes: 65, frames: 2, signatureBits: 0 },
};

const RATIO_BITS = [6, 6, 5, 5, 4, 4, 3, 3];
const RATIO_OFFSETS = [0, 0, 2048, -2560, 94, -1792, -341, -1144];
const RATIO_SCALES = [13107, 13107, 13107, 13107, 19223, 17476, 31454, 29708];
const PITCH_GAINS = [3277, 11469, 21299, 32767];
const PULSE_SCALES = [18431, 20479, 22527, 24575, 26623, 28671, 30719, 32767];
const DE_EMPHASIS = 28180;
const SUBFRAME_SAMPLES = 40;
const MAX_LAG = 120;

/** Each stretch of a frame has its own blend of the last frame's filter and this one's. */
const STRETCHES: readonly { end: number; blend: (last: number, now: number) => number }[] = [
  { end: 13, blend: (last, now) => (last >> 2) + (now >> 2) + (last >> 1) },
  { end: 27, blend: (last, now) => (last >> 1) + (now >> 1) },
  { end: 40, blend: (last, now) => (last >> 2) + (now >> 2) + (now >> 1) },
  { end: GSM_FRAME_SAMPLES, blend: (_last, now) => now },
];

type ReadBits = (count: number) => number;

function bitReader(bytes: Uint8Array, isLowestFirst: boolean): ReadBits {
  let position = 0;
  return (count) => {
    let value = 0;
    for (let i = 0; i < count; i++, position++) {
      const byte = bytes[position >> 3];
      if (isLowestFirst) value |= ((byte >> (position & 7)) & 1) << i;
      else value = (value << 1) | ((byte >> (7 - (position & 7))) & 1);
    }
    return value;
  };
}

function multiply(a: number, b: number): number {
  return clamp16((a * b + 16384) >> 15);
}

function reflectionOf(ratio: number): number {
  const size = Math.abs(ratio);
  return (
    Math.sign(ratio) * clamp16(size < 11059 ? size * 2 : size < 20070 ? size + 11059 : (size >> 2) + 26112)
  );
}

function readPulses(read: ReadBits): Int16Array {
  const [grid, maximum] = [read(2), read(6)];
  let exponent = maximum > 15 ? (maximum >> 3) - 1 : 0;
  let mantissa = maximum - (exponent << 3);
  for (; mantissa < 8; exponent--) mantissa = 2 * mantissa + 1;
  const shift = 6 - exponent;
  const pulses = new Int16Array(SUBFRAME_SAMPLES);
  for (let i = 0; i < 13; i++) {
    const scaled = multiply(PULSE_SCALES[mantissa - 8], (2 * read(3) - 7) << 12);
    pulses[grid + 3 * i] = clamp16(scaled + ((1 << shift) >> 1)) >> shift;
  }
  return pulses;
}

export class GsmDecoder implements Decoder {
  /** What the pitch predictor can reach back to, and then the frame in hand. */
  private readonly residual = new Int16Array(MAX_LAG + GSM_FRAME_SAMPLES);
  private readonly lattice = new Int16Array(9);
  private ratios = RATIO_BITS.map(() => 0);
  private lag = SUBFRAME_SAMPLES;
  private emphasis = 0;

  constructor(private readonly packing: keyof typeof GSM_PACKINGS) {}

  /** A trailing part of a block is left out. */
  decode(bytes: Uint8Array): Int16Array {
    const { bytes: blockBytes, frames, signatureBits } = GSM_PACKINGS[this.packing];
    const samples = new Int16Array(Math.floor(bytes.length / blockBytes) * frames * GSM_FRAME_SAMPLES);
    const read = bitReader(bytes, this.packing === "wav");
    for (let start = 0; start < samples.length; start += GSM_FRAME_SAMPLES) {
      read(signatureBits);
      const ratios = RATIO_BITS.map((bits, i) => {
        const coded = (read(bits) - 2 ** (bits - 1)) << 10;
        return clamp16(2 * multiply(RATIO_SCALES[i], clamp16(coded - 2 * RATIO_OFFSETS[i])));
      });
      this.predictPitch(read);
      this.synthesise(ratios, samples.subarray(start));
    }
    return samples;
  }

  private predictPitch(read: ReadBits): void {
    const { residual } = this;
    residual.copyWithin(0, GSM_FRAME_SAMPLES);
    for (let start = MAX_LAG; start < residual.length; start += SUBFRAME_SAMPLES) {
      const [lag, gain] = [read(7), PITCH_GAINS[read(2)]];
      if (lag >= SUBFRAME_SAMPLES && lag <= MAX_LAG) this.lag = lag;
      const pulses = readPulses(read);
      for (let i = 0; i < SUBFRAME_SAMPLES; i++)
        residual[start + i] = clamp16(pulses[i] + multiply(gain, residual[start + i - this.lag]));
    }
  }

  private synthesise(ratios: number[], output: Int16Array): void {
    const { lattice } = this;
    let position = 0;
    for (const { end, blend } of STRETCHES) {
      const reflections = ratios.map((ratio, i) => reflectionOf(blend(this.ratios[i], ratio)));
      for (; position < end; position++) {
        let sample = this.residual[MAX_LAG + position];
        for (let i = reflections.length - 1; i >= 0; i--) {
          sample = clamp16(sample - multiply(reflections[i], lattice[i]));
          lattice[i + 1] = clamp16(lattice[i] + multiply(reflections[i], sample));
        }
        lattice[0] = sample;
        this.emphasis = clamp16(sample + multiply(this.emphasis, DE_EMPHASIS));
        output[position] = clamp16(2 * this.emphasis) & ~7;
      }
    }
    this.ratios = ratios;
  }
}
