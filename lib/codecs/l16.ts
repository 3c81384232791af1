import type { Codec, Decoder, Encoder } from "./codec";

/** RFC 3551, section 4.5.11: 16-bit samples, high byte first. Channels are averaged, and all sent alike. */
export function l16(sampleRate: number, channels: number): Codec {
  const encoder: Encoder = {
    encode(samples): Uint8Array {
      const view = new DataView(new ArrayBuffer(2 * channels * samples.length));
      for (let i = 0; i < channels * samples.length; i++)
        view.setInt16(2 * i, samples[Math.floor(i / channels)]);
      return new Uint8Array(view.buffer);
    },
  };
  const decoder: Decoder = {
    decode(bytes): Int16Array {
      const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      const samples = new Int16Array(Math.floor(bytes.length / 2 / channels));
      for (let i = 0; i < samples.length; i++) {
        let sum = 0;
        for (let channel = 0; channel < channels; channel++)
          sum += view.getInt16(2 * (i * channels + channel));
        samples[i] = Math.round(sum / channels);
      }
      return samples;
    },
  };
  return { sampleRate, createEncoder: () => encoder, createDecoder: () => decoder };
}
