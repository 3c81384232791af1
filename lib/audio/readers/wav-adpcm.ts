import { clamp, clamp16 } from "../../codecs/codec";
import { ImaAdpcm } from "../../codecs/ima-adpcm";
import { badInput } from "../../core/errors";
import { viewOf } from "../pcm";
import type { BlockCodec } from "../recording";

/** One way of packing ADPCM into blocks that each start afresh. */
export interface AdpcmBlock {
  samplesIn(bytes: number, channels: number): number;
  /** Adds the `count` samples of one channel to `sums`. */
  add(block: Uint8Array, channel: number, channels: number, count: number, sums: Int32Array): void;
}

// A header for each channel: | first sample (2) | step index | 0 |
// Then the channels take turns with 4 bytes each, which are 8 samples with the low nibble first.
const GROUP_BYTES = 4;
const GROUP_SAMPLES = 8;

export const IMA_BLOCK: AdpcmBlock = {
  samplesIn(bytes, channels) {
    const turns = Math.floor(bytes / (GROUP_BYTES * channels));
    return turns === 0 ? 0 : 1 + (turns - 1) * GROUP_SAMPLES;
  },
  add(block, channel, channels, count, sums) {
    const header = channel * GROUP_BYTES;
    const state = new ImaAdpcm(viewOf(block).getInt16(header, true), block[header + 2]);
    sums[0] += state.predictor;
    for (let i = 0; i < count - 1; i++) {
      const byte = block[header + (1 + (i >> 3)) * GROUP_BYTES * channels + ((i & 7) >> 1)];
      sums[i + 1] += state.decode(i & 1 ? byte >> 4 : byte & 15);
    }
  },
};

// Each field once for each channel: | predictor | step (2) | second sample (2) | first sample (2) |
// Then the channels take turns with one nibble each, the high one first.
const MICROSOFT_HEADER_BYTES = 7;
const NEWER_WEIGHTS = [256, 512, 0, 192, 240, 460, 392];
const OLDER_WEIGHTS = [0, -256, 0, 64, 0, -208, -232];
/** By the size of the signed nibble. */
const STEP_FACTORS = [230, 230, 230, 230, 307, 409, 512, 614, 768];

export const MICROSOFT_BLOCK: AdpcmBlock = {
  samplesIn(bytes, channels) {
    const nibbles = 2 * (bytes - MICROSOFT_HEADER_BYTES * channels);
    return nibbles < 0 ? 0 : 2 + Math.floor(nibbles / channels);
  },
  add(block, channel, channels, count, sums) {
    const predictor = Math.min(block[channel], NEWER_WEIGHTS.length - 1);
    let [step, newer, older] = [1, 3, 5].map((field) =>
      viewOf(block).getInt16(field * channels + 2 * channel, true),
    );
    sums[0] += older;
    sums[1] += newer;
    for (
      let i = 2, nibble = 2 * MICROSOFT_HEADER_BYTES * channels + channel;
      i < count;
      i++, nibble += channels
    ) {
      const change = (block[nibble >> 1] << (nibble & 1 ? 28 : 24)) >> 28;
      const predicted = (newer * NEWER_WEIGHTS[predictor] + older * OLDER_WEIGHTS[predictor]) >> 8;
      older = newer;
      sums[i] += newer = clamp16(predicted + change * step);
      step = clamp((step * STEP_FACTORS[Math.abs(change)]) >> 8, 16, 2 ** 21);
    }
  },
};

export function adpcmBlocks(
  kind: AdpcmBlock,
  sampleRate: number,
  channels: number,
  blockBytes: number,
): BlockCodec {
  const blockSamples = kind.samplesIn(blockBytes, channels);
  if (blockSamples < 2)
    throw badInput(`The WAV file's ADPCM blocks have only ${blockBytes} bytes. Save it again.`);
  function decode(bytes: Uint8Array): Int16Array {
    const sums = new Int32Array(Math.ceil(bytes.length / blockBytes) * blockSamples);
    let filled = 0;
    for (let start = 0; start < bytes.length; start += blockBytes) {
      const block = bytes.subarray(start, start + blockBytes);
      const count = kind.samplesIn(block.length, channels);
      for (let channel = 0; channel < channels && count > 0; channel++)
        kind.add(block, channel, channels, count, sums.subarray(filled));
      filled += count;
    }
    return new Int16Array(sums.subarray(0, filled).map((sum) => sum / channels));
  }
  return { sampleRate, blockBytes, blockSamples, decode };
}
