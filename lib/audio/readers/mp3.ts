import type { MPEGDecoder } from "mpg123-decoder";
import { badInput } from "../../core/errors";
import type { FileSource } from "../file-source";
import { mixDown } from "../pcm";
import { CutShort, MAX_FILE_SEC, type Recording, checkDuration } from "../recording";
import { type Mp3Frame, findFrame, frameAt, headerAt, skipTags, statedBytesAt } from "./mp3-frames";

/** Files joined end to end, or the stretches between damaged places. */
const MAX_RUNS = 1000;
const MAX_GAP_BYTES = 16 * 2 ** 20;
/** At most 8 s of audio, at the lowest bit rate. */
const FEED_BYTES = 8192;
const SEARCH_BYTES = 2 ** 16;
/** Enough for the frames that `findFrame` wants to see. */
const SEARCH_OVERLAP_BYTES = 12_000;

interface Frames {
  readonly bytes: Uint8Array;
  readonly sampleRate: number;
  readonly durationSec: number;
  readonly startsRun: boolean;
}

async function findRun(source: FileSource, start: number): Promise<Mp3Frame | undefined> {
  for (let offset = start, minBytes = 10, gapBytes = 0; gapBytes < MAX_GAP_BYTES;) {
    const window = (await source.read(offset, minBytes)).subarray(0, SEARCH_BYTES);
    const tagBytes = skipTags(window, 0);
    const frame = tagBytes === 0 && findFrame(window, 0, SEARCH_BYTES - SEARCH_OVERLAP_BYTES);
    if (frame) return { ...frame, start: offset + frame.start, end: offset + frame.end };
    if (tagBytes > 0) offset += tagBytes;
    else if (window.length < minBytes) break;
    else if (window.length < SEARCH_BYTES) minBytes = Math.min(window.length + 512, SEARCH_BYTES);
    else {
      offset += SEARCH_BYTES - SEARCH_OVERLAP_BYTES;
      gapBytes += SEARCH_BYTES - SEARCH_OVERLAP_BYTES;
    }
  }
  return undefined;
}

/** Gives the unbroken run that begins with `first`, and returns where it ends. */
async function* framesFrom(source: FileSource, first: Mp3Frame): AsyncGenerator<Frames, number> {
  const { sampleRate, kind } = first;
  const statedBytes = statedBytesAt(await source.read(first.start, first.end - first.start), 0) ?? 0;
  for (let offset = first.start; ;) {
    const next = headerAt(await source.read(offset, 4), 0);
    if (next?.kind !== kind) return offset;
    const block = await source.read(offset, next.end);
    if (block.length < next.end && first.start + statedBytes > source.size) throw new CutShort();
    let [end, samples] = [0, 0];
    for (
      let frame = frameAt(block, 0);
      frame?.kind === kind && end < FEED_BYTES;
      frame = frameAt(block, end)
    ) {
      // The decoder trims a file to the length in its frame of totals, so a file that follows needs a new one.
      if (offset + end > first.start && statedBytesAt(block, end) !== undefined) break;
      end = frame.end;
      samples += frame.samples;
    }
    if (end === 0) return offset;
    yield {
      bytes: block.subarray(0, end),
      sampleRate,
      durationSec: samples / sampleRate,
      startsRun: offset === first.start,
    };
    offset += end;
  }
}

/** The decoder gets nothing but whole frames, since junk can keep it looping. */
async function* framesOf(source: FileSource): AsyncGenerator<Frames> {
  let first = await findRun(source, 0);
  if (!first) throw badInput("Got an MP3 file's tag with no audio after it. Copy or download it again.");
  for (let runs = 0; first; runs++) {
    if (runs === MAX_RUNS) throw badInput(`The MP3 file is broken in over ${MAX_RUNS} places. Get it again.`);
    first = await findRun(source, yield* framesFrom(source, first));
  }
}

/** Counts all the frames only where the first ones suggest that the file is too long. */
async function checkLength(source: FileSource): Promise<void> {
  let totalSec = 0;
  for await (const { bytes, durationSec } of framesOf(source)) {
    if (totalSec === 0 && (source.size / bytes.length) * durationSec <= MAX_FILE_SEC) return;
    checkDuration((totalSec += durationSec));
  }
}

export async function* readMp3(source: FileSource): Recording {
  if (source.size < Infinity) await checkLength(source);
  const library = await import("mpg123-decoder");
  let decoder: MPEGDecoder | undefined;
  try {
    for await (const { bytes, sampleRate, startsRun } of framesOf(source)) {
      if (startsRun || !decoder) {
        decoder?.free();
        decoder = new library.MPEGDecoder();
        await decoder.ready;
      }
      yield { samples: mixDown(decoder.decode(bytes).channelData), sampleRate };
    }
  } finally {
    decoder?.free();
  }
}
