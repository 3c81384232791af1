import { IntercomError, badInput, messageOf } from "../core/errors";
import { printable } from "../core/text";
import {
  type FileKind,
  MAX_JUNK_BYTES,
  MIN_UNKNOWN_FILE_BYTES,
  kindBySignature,
  kindOf,
  mistakeIn,
  unknownFileError,
} from "./file-kind";
import { type FileSource, partOf, slicesOf } from "./file-source";
import { readAiff } from "./readers/aiff";
import { readWithFfmpeg } from "./readers/ffmpeg";
import { readMp3 } from "./readers/mp3";
import { skipTags } from "./readers/mp3-frames";
import { indexFirst, readMp4 } from "./readers/mp4";
import { readOgg } from "./readers/ogg";
import { readAdts, readAmr, readFlac, readWebm, readWma } from "./readers/streamed";
import { readWav } from "./readers/wav";
import { NoDecoder, type Recording } from "./recording";

const MAX_TAGS = 16;
const SIGNATURE_BYTES = 16;
const FFMPEG_FEED_BYTES = 2 ** 16;

const READERS: ReadonlyMap<unknown, (source: FileSource) => Recording> = new Map([
  ["wav", readWav],
  ["mp3", readMp3],
  ["aiff", readAiff],
  ["mov", readMp4],
  ["aac", readAdts],
  ["ogg", readOgg],
  ["flac", readFlac],
  ["matroska", readWebm],
  ["amr", readAmr],
  ["asf", readWma],
]);

let hasFault = false;

/** Whether a decoder has thrown in this thread. It may have spoilt the memory that it shares with later files. */
export function hasDecoderFault(): boolean {
  return hasFault;
}

/** Waits for no more bytes than it takes to tell the kind. */
async function identify(file: FileSource): Promise<{ source: FileSource; kind?: FileKind }> {
  let start = 0;
  for (let count = 0; count < MAX_TAGS; count++) {
    const tagBytes = skipTags(await file.read(start, SIGNATURE_BYTES), 0);
    if (tagBytes === 0) break;
    start += tagBytes;
  }
  const source = partOf(file, start);
  for (let minBytes = SIGNATURE_BYTES; ;) {
    const head = await source.read(0, minBytes);
    const kind = kindOf(head);
    if (kind) return { source, kind };
    const mistake = start === 0 && mistakeIn(head);
    if (mistake) throw mistake;
    if (head.length < minBytes || head.length >= 2 * MAX_JUNK_BYTES) break;
    minBytes = head.length + 512;
  }
  return { source, kind: start > 0 ? kindBySignature(await file.read(0, SIGNATURE_BYTES)) : undefined };
}

function damaged(kind: FileKind, reason: string): string {
  return `Got ${kind.name} that is damaged, or of a kind that cannot be played (${printable(reason.slice(0, 200))}).`;
}

/** A reader that fails before its first audio throws `NoDecoder`, unless it knows what is wrong. */
async function* readOurselves(source: FileSource, kind: FileKind): Recording {
  const read = READERS.get(kind.format);
  if (!read) throw NoDecoder.for(kind.name);
  let hasAudio = false;
  try {
    for await (const piece of read(source)) {
      hasAudio ||= piece.samples.length > 0;
      yield piece;
    }
  } catch (error) {
    if (hasAudio && error instanceof NoDecoder) throw badInput(error.message);
    if (error instanceof IntercomError) throw error;
    hasFault = true;
    const message = damaged(kind, messageOf(error));
    throw hasAudio
      ? badInput(message)
      : new NoDecoder(`${message} Install ffmpeg, or convert it to WAV or MP3.`);
  }
  if (!hasAudio)
    throw new NoDecoder("The file holds no audio that can be played. Install ffmpeg, or save it again.");
}

/** Reads a file of any kind, with ffmpeg where our own decoders cannot. That gives audio at `sampleRate`. */
export async function* openFile(file: FileSource, sampleRate: number): Recording {
  const { source, kind } = await identify(file);
  let whenAbsent = unknownFileError();
  if (!kind && source.size < MIN_UNKNOWN_FILE_BYTES) throw whenAbsent;
  try {
    if (kind) return yield* readOurselves(source, kind);
  } catch (error) {
    if (!(error instanceof NoDecoder)) throw error;
    whenAbsent = error;
  }
  yield* readWithFfmpeg({
    slices: kind?.format === "mov" ? indexFirst(source) : slicesOf(source, FFMPEG_FEED_BYTES),
    format: kind?.format,
    sampleRate,
    whenAbsent,
    whenUnreadable: (reason) =>
      kind
        ? badInput(`${damaged(kind, `ffmpeg says: ${reason}`)} Save it again as WAV or MP3.`)
        : unknownFileError(),
  });
}
