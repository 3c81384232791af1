/** Keeps its state between calls: use one for each stream. */
export interface Encoder {
  encode(samples: Int16Array): Uint8Array;
}

/** Keeps its state between calls: use one for each stream. */
export interface Decoder {
  decode(bytes: Uint8Array): Int16Array;
  /** For a decoder with memory that is not collected. */
  free?(): void;
}

export interface Codec {
  readonly sampleRate: number;
  createEncoder(): Encoder;
  createDecoder(): Decoder;
}

export function clamp(value: number, lowest: number, highest: number): number {
  return value < lowest ? lowest : value > highest ? highest : value;
}

export function clamp16(value: number): number {
  return value < -32768 ? -32768 : value > 32767 ? 32767 : value;
}

/** A stateless codec with one byte to a sample. */
export function companding(
  sampleRate: number,
  compress: (sample: number) => number,
  expand: (code: number) => number,
): Codec {
  const levels = Int16Array.from({ length: 256 }, (_, code) => expand(code));
  const encoder: Encoder = {
    encode(samples: Int16Array): Uint8Array {
      const bytes = new Uint8Array(samples.length);
      for (let i = 0; i < samples.length; i++) bytes[i] = compress(samples[i]);
      return bytes;
    },
  };
  const decoder: Decoder = {
    decode(bytes: Uint8Array): Int16Array {
      const samples = new Int16Array(bytes.length);
      for (let i = 0; i < bytes.length; i++) samples[i] = levels[bytes[i]];
      return samples;
    },
  };
  return { sampleRate, createEncoder: () => encoder, createDecoder: () => decoder };
}
