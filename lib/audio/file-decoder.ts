import { setImmediate as yieldToOtherWork } from "node:timers/promises";
import { badInput } from "../core/errors";
import { Amplifier } from "./amplifier";
import { type Effects, levellingDb, prelude } from "./effects";
import { kindOf } from "./file-kind";
import { openFile } from "./file-opener";
import { type FileSource, wholeFile } from "./file-source";
import { LoudnessMeter } from "./loudness";
import { NO_SAMPLES, joinSamples } from "./pcm";
import { type RawFormat, readHeaderless } from "./readers/headerless";
import { CutShort, MAX_FILE_MINUTES, MAX_FILE_SEC, type Recording } from "./recording";
import { Resampler, loadResampler } from "./resampler";
import { type SoundName, soundRecording } from "./sounds";

export interface DecodeOptions {
  /** Given for audio with no header; a file describes itself. */
  readonly rawFormat?: RawFormat;
  /** A built-in sound, in place of the file. */
  readonly sound?: SoundName;
  /** The rate of the result. */
  readonly sampleRate: number;
  readonly effects?: Effects;
}

export interface DecodeRequest extends DecodeOptions {
  readonly bytes: Uint8Array;
}

function open({ rawFormat, sound, sampleRate }: DecodeOptions, source: FileSource): Recording {
  if (sound) return soundRecording(sound, sampleRate);
  return rawFormat ? readHeaderless(source, rawFormat) : openFile(source, sampleRate);
}

async function* resampled(recording: Recording, sampleRate: number): AsyncGenerator<Int16Array> {
  await loadResampler();
  let resampler = new Resampler(sampleRate, sampleRate);
  let durationSec = 0;
  try {
    for await (const piece of recording) {
      if ((durationSec += piece.samples.length / piece.sampleRate) > MAX_FILE_SEC)
        throw badInput(`The file lasts over ${MAX_FILE_MINUTES} minutes, which is the limit. Split it.`);
      if (piece.sampleRate !== resampler.fromRate) {
        yield resampler.finish();
        resampler = new Resampler(piece.sampleRate, sampleRate);
      }
      yield resampler.process(piece.samples);
    }
    if (durationSec === 0) throw badInput("The file holds no audio.");
    yield resampler.finish();
  } catch (error) {
    yield resampler.finish();
    throw error;
  } finally {
    resampler.finish();
  }
}

/** Gives an empty piece for each one that it has measured, and returns the gain in dB. */
async function* measure(
  pieces: AsyncIterable<Int16Array>,
  sampleRate: number,
): AsyncGenerator<Int16Array, number> {
  const meter = new LoudnessMeter(sampleRate);
  try {
    for await (const samples of pieces) {
      meter.add(samples);
      yield NO_SAMPLES;
    }
  } catch (error) {
    // What there is gets played, and then the fault is met again.
    if (!(error instanceof CutShort)) throw error;
  }
  return levellingDb(meter.lufs());
}

/**
 * Decodes to mono, no further than it is asked to. Each step is short, and its piece may be empty. Levelling
 * reads the file twice, so that none of it has to be kept.
 */
export async function* decodePieces(options: DecodeOptions, source: FileSource): AsyncGenerator<Int16Array> {
  const { sampleRate, effects = {} } = options;
  const decode = (): AsyncGenerator<Int16Array> => resampled(open(options, source), sampleRate);
  const levelDb = effects.levelling ? yield* measure(decode(), sampleRate) : 0;
  const amplifier = new Amplifier(levelDb + (effects.gainDb ?? 0), sampleRate);
  // A file that cannot be read must not chime.
  let chime = prelude(effects, sampleRate);
  for await (const samples of decode()) {
    if (samples.length === 0) continue;
    yield joinSamples([chime, amplifier.process(samples)]);
    chime = NO_SAMPLES;
  }
}

/** Decodes a whole file to mono. Of a WAV or MP3 file that is cut short, it gives what there is. */
export async function decodeFile({ bytes, ...options }: DecodeRequest): Promise<Int16Array> {
  const parts: Int16Array[] = [];
  try {
    for await (const samples of decodePieces(options, wholeFile(bytes))) {
      parts.push(samples);
      await yieldToOtherWork();
    }
  } catch (error) {
    const isTolerated = error instanceof CutShort && /^(wav|mp3)$/.test(kindOf(bytes)?.format ?? "");
    if (!isTolerated || !parts.some(({ length }) => length > 0)) throw error;
  }
  return joinSamples(parts);
}
