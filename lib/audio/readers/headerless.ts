import { g722 } from "../../codecs/g722";
import { GSM_FRAME_SAMPLES, GSM_PACKINGS, GSM_SIGNATURE, GsmDecoder } from "../../codecs/gsm";
import { badInput } from "../../core/errors";
import type { FileSource } from "../file-source";
import type { PcmFormat } from "../pcm";
import { type BlockCodec, type Recording, blockRecording, pcmBlocks } from "../recording";

/** How to read bytes that do not describe themselves. */
export type RawFormat = PcmFormat | { readonly encoding: "g722" } | { readonly encoding: "gsm" };

export function g722Blocks(): BlockCodec {
  const decoder = g722.createDecoder();
  return {
    sampleRate: g722.sampleRate,
    blockBytes: 1,
    blockSamples: 2,
    decode: (bytes) => decoder.decode(bytes),
  };
}

export function gsmBlocks(packing: keyof typeof GSM_PACKINGS, sampleRate = 8000): BlockCodec {
  const decoder = new GsmDecoder(packing);
  const { bytes: blockBytes, frames, signatureBits } = GSM_PACKINGS[packing];
  return {
    sampleRate,
    blockBytes,
    blockSamples: frames * GSM_FRAME_SAMPLES,
    decode(bytes): Int16Array {
      for (let i = 0; signatureBits > 0 && i + blockBytes <= bytes.length; i += blockBytes) {
        if (bytes[i] >> 4 !== GSM_SIGNATURE)
          throw badInput("Not GSM audio, or damaged. Check msg.encoding and the file's extension.");
      }
      return decoder.decode(bytes);
    },
  };
}

export function readHeaderless(source: FileSource, format: RawFormat): Recording {
  if (format.encoding === "g722") return blockRecording(source, g722Blocks());
  return blockRecording(source, format.encoding === "gsm" ? gsmBlocks("plain") : pcmBlocks(format));
}
