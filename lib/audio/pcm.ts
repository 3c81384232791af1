import { clamp16 } from "../codecs/codec";
import { expandALaw, expandMuLaw } from "../codecs/g711";

export const MIN_SAMPLE_RATE = 4000;
export const MAX_SAMPLE_RATE = 192_000;
export const MAX_CHANNELS = 64;

export const NO_SAMPLES: Int16Array = new Int16Array(0);

interface SampleReader {
  readonly bytes: number;
  /** Returns the sample on the 16-bit scale. */
  read(view: DataView, offset: number): number;
}

/** Little-endian, but for those that end in "be". */
const READERS = {
  u8: { bytes: 1, read: (view, offset) => (view.getUint8(offset) - 128) * 256 },
  s16: { bytes: 2, read: (view, offset) => view.getInt16(offset, true) },
  s24: { bytes: 3, read: (view, offset) => view.getInt16(offset + 1, true) + view.getUint8(offset) / 256 },
  s32: { bytes: 4, read: (view, offset) => view.getInt32(offset, true) / 65536 },
  f32: { bytes: 4, read: (view, offset) => view.getFloat32(offset, true) * 32768 },
  f64: { bytes: 8, read: (view, offset) => view.getFloat64(offset, true) * 32768 },
  s8: { bytes: 1, read: (view, offset) => view.getInt8(offset) * 256 },
  s16be: { bytes: 2, read: (view, offset) => view.getInt16(offset) },
  s24be: { bytes: 3, read: (view, offset) => view.getInt16(offset) + view.getUint8(offset + 2) / 256 },
  s32be: { bytes: 4, read: (view, offset) => view.getInt32(offset) / 65536 },
  f32be: { bytes: 4, read: (view, offset) => view.getFloat32(offset) * 32768 },
  f64be: { bytes: 8, read: (view, offset) => view.getFloat64(offset) * 32768 },
  mulaw: { bytes: 1, read: (view, offset) => expandMuLaw(view.getUint8(offset)) },
  alaw: { bytes: 1, read: (view, offset) => expandALaw(view.getUint8(offset)) },
} satisfies Record<string, SampleReader>;

export type SampleEncoding = keyof typeof READERS;

/** The integer encoding for each number of bits. */
export const INTEGER_ENCODINGS: ReadonlyMap<number, SampleEncoding> = new Map([
  [8, "u8"],
  [16, "s16"],
  [24, "s24"],
  [32, "s32"],
]);

export interface PcmFormat {
  readonly sampleRate: number;
  readonly channels: number;
  readonly encoding: SampleEncoding;
  /** Where each sample is followed by padding: the bytes from one to the next. */
  readonly slotBytes?: number;
}

/** The size of one sample of every channel. */
export function pcmFrameBytes(format: PcmFormat): number {
  return (format.slotBytes ?? READERS[format.encoding].bytes) * format.channels;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Mixes interleaved PCM down into new memory. A trailing part of a frame is left out. */
export function toMono(bytes: Uint8Array, format: PcmFormat): Int16Array {
  const { channels } = format;
  const slotBytes = pcmFrameBytes(format) / channels;
  const samples = new Int16Array(Math.floor(bytes.length / slotBytes / channels));
  if (channels === 1 && format.encoding === "s16" && slotBytes === 2) {
    new Uint8Array(samples.buffer).set(bytes.subarray(0, samples.byteLength));
    return samples;
  }
  const reader: SampleReader = READERS[format.encoding];
  const view = viewOf(bytes);
  for (let i = 0, offset = 0; i < samples.length; i++) {
    let sum = 0;
    for (let channel = 0; channel < channels; channel++, offset += slotBytes) {
      sum += reader.read(view, offset);
    }
    samples[i] = clamp16(Math.round(sum / channels));
  }
  return samples;
}

/** Averages a decoder's channels, whose full scale is 1. */
export function mixDown(channels: readonly Float32Array[]): Int16Array {
  const samples = new Int16Array(channels[0]?.length ?? 0);
  const scale = 32768 / channels.length;
  for (let i = 0; i < samples.length; i++) {
    let sum = 0;
    for (let channel = 0; channel < channels.length; channel++) sum += channels[channel][i];
    samples[i] = clamp16(Math.round(sum * scale));
  }
  return samples;
}

export function joinSamples(parts: readonly Int16Array[]): Int16Array {
  const joined = new Int16Array(parts.reduce((total, part) => total + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

/** The RMS level against full scale, with any DC offset left out. */
export function levelDbfs(samples: Int16Array): number {
  let sum = 0;
  let sumOfSquares = 0;
  for (let i = 0; i < samples.length; i++) {
    sum += samples[i];
    sumOfSquares += samples[i] * samples[i];
  }
  const variance = sumOfSquares / samples.length - (sum / samples.length) ** 2;
  return variance > 0 ? 10 * Math.log10(variance / 32768 ** 2) : -Infinity;
}
