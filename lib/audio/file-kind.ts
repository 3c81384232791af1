import { type IntercomError, badInput } from "../core/errors";
import { MAX_FILE_BYTES, textAt } from "./file-source";
import { viewOf } from "./pcm";
import { findFrame, skipTags, statedBytesAt } from "./readers/mp3-frames";
import { adtsFrameBytes } from "./readers/streamed";

const SNIFFED_BYTES = 256;
/** A recording of a radio stream starts in the middle of a frame, and some taggers leave padding. */
export const MAX_JUNK_BYTES = 16_384;
/** Less than this, of no known kind, is more likely a packet of raw audio than a file. */
export const MIN_UNKNOWN_FILE_BYTES = 2048;
const CONVINCING_ADTS_FRAMES = 3;

export interface FileKind {
  /** Completes "Got …". */
  readonly name: string;
  /** What ffmpeg calls it, which our readers go by too. */
  readonly format: string;
}

const MP3: FileKind = { name: "an MP3 file", format: "mp3" };
const ADTS: FileKind = { name: "an AAC file", format: "aac" };

function table(
  rows: readonly (readonly [RegExp, string, string])[],
): (start: string) => FileKind | undefined {
  return (start) => {
    const row = rows.find(([signature]) => signature.test(start));
    return row && { name: row[1], format: row[2] };
  };
}

/* eslint-disable no-control-regex -- signatures are binary */
const bySignature = table([
  [/^(RIF[FX]|RF64|BW64).{4}WAVE/s, "a WAV file", "wav"],
  [/^FORM.{4}AIF[FC]/s, "an AIFF file", "aiff"],
  [/^OggS\0\x02/, "an Ogg file", "ogg"],
  [/^fLaC[\0\x80]/, "a FLAC file", "flac"],
  [/^\0.{3}ftyp|^\0\0\0\x08wide/s, "an MP4 or M4A file", "mov"],
  [/^\x1aE\xdf\xa3/, "a WebM or Matroska file", "matroska"],
  [/^#!AMR(-WB)?\n/, "an AMR file", "amr"],
  [/^0&\xb2u\x8ef\xcf\x11/, "a WMA file", "asf"],
  [/^riff\.\x91\xcf\x11/, "a Wave64 file", "w64"],
  [/^caff\0\x01/, "a CAF file", "caf"],
  [/^\.snd\0/, "an AU file", "au"],
  [/^wvpk.{3}\0/s, "a WavPack file", "wv"],
  [/^RIFF.{4}AVI /s, "an AVI file", "avi"],
]);

/** Raw audio starts like these now and then. */
const byShortSignature = table([
  [/^\x0bw.{3}[\0-\x57]/s, "an AC-3 file", "ac3"],
  [/^\x0bw.{3}[\x58-\x87]/s, "an E-AC-3 file", "eac3"],
  [/^\x7f\xfe\x80\x01/, "a DTS file", "dts"],
  [/^FLV\x01/, "a Flash video", "flv"],
  [/^\0\0\x01\xba/, "an MPEG video", "mpeg"],
  [/^G[^G].{186}G/s, "an MPEG transport stream", "mpegts"],
]);

/** What users send by mistake, known by how it starts. */
const MISTAKES: readonly (readonly [RegExp, string])[] = [
  [
    /^(\xef\xbb\xbf)?(#EXTM3U|\[playlist\]|ffconcat |https?:\/\/)/,
    "a playlist, not audio. Fetch a file that it names.",
  ],
  [
    /^\s*(\{\s*"[ -~]{2}|\d{3}:? [A-Z][a-z]+)/,
    "a server's answer in text, not audio. Check the URL and its login.",
  ],
  [
    /^(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml)/i,
    "a web page, not audio. The server probably answered with an error or a login page: check the URL.",
  ],
  [/^MThd\0/, "a MIDI file, which holds notes and no audio. Export it as WAV or MP3."],
  [
    /^(\xff\xd8\xff[\xdb\xe0\xe1]|\x89PNG|GIF8|%PDF|PK\x03\x04)/,
    "a picture, a document or an archive, not audio.",
  ],
  [
    /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff\0)?(R\0?I\0?F\0?F.{4,24}W\0?A\0?V\0?E|I\0D\0\x33)/s,
    "a file that was saved or sent as text, which has damaged it. Copy it again as binary.",
  ],
];
/* eslint-enable no-control-regex */

function isAdtsAt(bytes: Uint8Array, start: number): boolean {
  for (let count = 0, offset = start; count < CONVINCING_ADTS_FRAMES; count++) {
    const size = adtsFrameBytes(bytes, offset);
    if (size === 0) return count > 1 && offset === bytes.length;
    offset += size;
  }
  return true;
}

/** What the bytes surely are the start of, whatever the message says of them. Any format can follow an ID3 tag. */
export function kindBySignature(bytes: Uint8Array): FileKind | undefined {
  const start = skipTags(bytes, 0);
  const signed = bySignature(textAt(bytes, start, 16));
  if (signed) return signed;
  if (isAdtsAt(bytes, start)) return ADTS;
  return start > 0 || findFrame(bytes, 0, 0) ? MP3 : undefined;
}

/** For bytes that cannot be raw audio. It also finds the formats that can start anywhere. */
export function kindOf(bytes: Uint8Array): FileKind | undefined {
  const kind = kindBySignature(bytes);
  if (kind || mistakeIn(bytes)) return kind;
  if (findFrame(bytes, 0, MAX_JUNK_BYTES)) return MP3;
  for (let offset = 0; offset < Math.min(bytes.length, MAX_JUNK_BYTES); offset++)
    if (isAdtsAt(bytes, offset)) return ADTS;
  return byShortSignature(textAt(bytes, 0, SNIFFED_BYTES));
}

/** The least size of the whole file, where the first bytes of a WAV or MP3 file tell it. */
export function statedSize(bytes: Uint8Array): number | undefined {
  const isWav = textAt(bytes, 0, 4) === "RIFF" && bytes.length >= 8;
  const frame = isWav ? undefined : findFrame(bytes, 0, 0);
  const stated = isWav ? viewOf(bytes).getUint32(4, true) : frame && statedBytesAt(bytes, frame.start);
  // A writer into a pipe states the size of the header alone, or one far past the end.
  return stated && stated > 44 && stated <= MAX_FILE_BYTES ? stated + (frame?.start ?? 8) : undefined;
}

export function mistakeIn(bytes: Uint8Array): IntercomError | undefined {
  if (bytes.length === 0) return badInput("Got an empty Buffer. Check that the file has any content.");
  const start = textAt(bytes, 0, SNIFFED_BYTES);
  const mistake = MISTAKES.find(([signature]) => signature.test(start))?.[1];
  return mistake === undefined ? undefined : badInput(`Got ${mistake}`);
}

export function unknownFileError(): IntercomError {
  return badInput(
    "Got no audio file of a known kind. For a telephone file with no header, set msg.encoding to " +
      "ulaw, alaw, g722, gsm, sln or sln16. For raw PCM, set msg.sampleRate, msg.channels and msg.bitDepth. " +
      "Rare formats need ffmpeg to be installed.",
  );
}
