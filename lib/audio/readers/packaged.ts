import { installAdvice, isInstalled } from "../../core/optional-packages";
import { mixDown } from "../pcm";
import { NoDecoder, type Recording, checkLayout } from "../recording";

// The decoders that are optional dependencies. All take a file's bytes in slices of any size.

/** Small, since these bytes can be a minute of silence in a lossless format. */
export const FEED_BYTES = 4096;

const PACKAGES = {
  AAC: "@audio/decode-aac",
  AMR: "@audio/decode-amr",
  FLAC: "@audio/decode-flac",
  MP4: "@audio/decode-mp4",
  Opus: "@audio/decode-opus",
  Vorbis: "@audio/decode-vorbis",
  WebM: "@audio/decode-webm",
  WMA: "@audio/decode-wma",
};

export type PackagedFormat = keyof typeof PACKAGES;

interface Decoded {
  readonly channelData: readonly Float32Array[];
  readonly sampleRate: number;
}

interface DecoderPackage {
  decoder(): Promise<{
    decode(bytes: Uint8Array): Decoded | Promise<Decoded>;
    flush(): Decoded | Promise<Decoded>;
    free(): void;
  }>;
}

async function* pieceOf(result: Decoded | Promise<Decoded>): Recording {
  const { channelData, sampleRate } = await result;
  if (!channelData[0]?.length) return;
  checkLayout(sampleRate, channelData.length);
  yield { samples: mixDown(channelData), sampleRate };
}

let hasLoaded = false;

/** Whether this thread has loaded a decoder's package, whose memory it then keeps for good. */
export function hasLoadedDecoder(): boolean {
  return hasLoaded;
}

export async function* decodeWith(format: PackagedFormat, slices: AsyncIterable<Uint8Array>): Recording {
  const name = PACKAGES[format];
  if (!isInstalled(name))
    throw new NoDecoder(`The decoder for ${format} is not installed. ${installAdvice(name)}`);
  hasLoaded = true;
  const decoder = await ((await import(name)) as DecoderPackage).decoder();
  try {
    for await (const slice of slices) yield* pieceOf(decoder.decode(slice));
    yield* pieceOf(decoder.flush());
  } finally {
    decoder.free();
  }
}
