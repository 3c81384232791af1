import { IntercomError, badInput } from "../core/errors";
import { type FileSource, slicesOf } from "./file-source";
import { MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, type PcmFormat, pcmFrameBytes, toMono } from "./pcm";

export const MAX_FILE_MINUTES = 60;
/** Encoders pad an hour of audio a little. */
export const MAX_FILE_SEC = MAX_FILE_MINUTES * 60 + 0.5;
/** Headers are often a few bytes or a frame off. */
export const TOLERATED_SHORTFALL_SEC = 0.1;

/** Mono, and at most some seconds. */
export interface Piece {
  readonly samples: Int16Array;
  readonly sampleRate: number;
}

/** An audio file, decoded no further than it is asked for. */
export type Recording = AsyncGenerator<Piece, void>;

/** Thrown once all that the file does hold has been given. */
export class CutShort extends IntercomError {
  constructor() {
    super("bad-input", "The file is cut short: its end is missing. Copy or download it again.");
  }
}

/** A file that ffmpeg may be able to read. The message is for where there is no ffmpeg. */
export class NoDecoder extends IntercomError {
  constructor(message: string) {
    super("bad-input", message);
  }

  /** `what` completes "Got …". */
  static for(what: string): NoDecoder {
    return new NoDecoder(
      `Got ${what}, which needs ffmpeg. Install it (on Debian: sudo apt install ffmpeg), or convert the file to WAV or MP3.`,
    );
  }
}

/** For a length that is known before decoding, so that an overlong file is refused at once. */
export function checkDuration(durationSec: number): void {
  if (durationSec <= MAX_FILE_SEC || durationSec === Infinity) return;
  const minutes = Math.ceil(durationSec / 60);
  throw badInput(`The file lasts ${minutes} minutes; the limit is ${MAX_FILE_MINUTES}. Split it.`);
}

export function checkLayout(sampleRate: number, channels: number): void {
  if (channels < 1 || channels > MAX_CHANNELS)
    throw badInput(`The file has ${channels} channels; 1 to ${MAX_CHANNELS} can be played.`);
  if (sampleRate >= MIN_SAMPLE_RATE && sampleRate <= MAX_SAMPLE_RATE) return;
  const message = `The file's rate is ${sampleRate} Hz; ${MIN_SAMPLE_RATE} to ${MAX_SAMPLE_RATE} Hz can be played.`;
  throw sampleRate > 0 ? new NoDecoder(`${message} Install ffmpeg for other rates.`) : badInput(message);
}

/** Holds a recording to the length that its header states. 0 is a length that is not stated. */
export async function* lasting(statedSec: number, recording: Recording): Recording {
  checkDuration(statedSec);
  let durationSec = 0;
  for await (const piece of recording) {
    durationSec += piece.samples.length / piece.sampleRate;
    yield piece;
  }
  if (durationSec < statedSec - TOLERATED_SHORTFALL_SEC) throw new CutShort();
}

/** Audio in blocks of one size. */
export interface BlockCodec {
  readonly sampleRate: number;
  readonly blockBytes: number;
  readonly blockSamples: number;
  /** Takes whole blocks, or the part of one that ends the file. */
  decode(bytes: Uint8Array): Int16Array;
}

export function pcmBlocks(format: PcmFormat): BlockCodec {
  const { sampleRate } = format;
  return {
    sampleRate,
    blockBytes: pcmFrameBytes(format),
    blockSamples: 1,
    decode: (bytes) => toMono(bytes, format),
  };
}

/** `stated` is what a header says of the data: its size, and how much of it is not the last block's padding. */
export async function* blockRecording(
  data: FileSource,
  codec: BlockCodec,
  stated: { readonly bytes?: number; readonly samples?: number } = {},
): Recording {
  const { sampleRate, blockBytes, blockSamples } = codec;
  const secondsIn = (bytes: number): number => ((bytes / blockBytes) * blockSamples) / sampleRate;
  checkDuration(secondsIn(data.size));
  // A writer into a pipe states a length that it could not know.
  const { samples: statedSamples = 0 } = stated;
  const isStatedTrue = statedSamples > Math.max((data.size / blockBytes - 1) * blockSamples, 0);
  let samplesLeft = isStatedTrue ? statedSamples : Infinity;
  for await (const slice of slicesOf(data, Math.ceil(sampleRate / 2 / blockSamples), blockBytes)) {
    const samples = codec.decode(slice).subarray(0, samplesLeft);
    samplesLeft -= samples.length;
    yield { samples, sampleRate };
  }
  if (secondsIn((stated.bytes ?? 0) - data.size) > TOLERATED_SHORTFALL_SEC) throw new CutShort();
}
