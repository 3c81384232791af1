import { textAt } from "../file-source";
import { viewOf } from "../pcm";

/*
 * An MPEG audio frame's header (ISO 11172-3 and 13818-3):
 *
 * | sync:11 version:2 layer:2 no CRC:1 | bit rate:4 sample rate:2 padding:1 private:1 | mode:2 …:6 |
 */

const MPEG_1 = 3;
const LAYER_3 = 1;
const LAYER_2 = 2;
const MONO = 3;
const KBPS = {
  layer3: [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0],
  layer2: [0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 0],
  lowRates: [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0],
};
const SAMPLE_RATES = [44100, 48000, 32000, 0];
/** By version: 2.5, reserved, 2, 1. */
const RATE_FACTORS = [0.25, 0, 0.5, 1];
/** Fewer frames in a row than this occur in other data by chance. */
const CONVINCING_FRAMES = 4;
const ID3_HEADER_BYTES = 10;
/** The header and the side information come before the totals. */
const TOTALS_OFFSETS = [13, 21, 36];

export interface Mp3Frame {
  readonly start: number;
  readonly end: number;
  readonly sampleRate: number;
  readonly samples: number;
  /** Equal for frames that can be of one stream. */
  readonly kind: number;
}

/** The frame may end past the bytes. Layer I is left out: no one has such files, and quiet PCM looks like them. */
export function headerAt(file: Uint8Array, start: number): Mp3Frame | undefined {
  if (start + 4 > file.length || file[start] !== 0xff || file[start + 1] < 0xe0) return undefined;
  const [version, layer] = [(file[start + 1] >> 3) & 3, (file[start + 1] >> 1) & 3];
  const table = version !== MPEG_1 ? KBPS.lowRates : layer === LAYER_3 ? KBPS.layer3 : KBPS.layer2;
  const kbps = table[file[start + 2] >> 4];
  const sampleRate = SAMPLE_RATES[(file[start + 2] >> 2) & 3] * RATE_FACTORS[version];
  if ((layer !== LAYER_3 && layer !== LAYER_2) || kbps === 0 || sampleRate === 0) return undefined;
  const samples = layer === LAYER_3 && version !== MPEG_1 ? 576 : 1152;
  const end = start + Math.floor((125 * samples * kbps) / sampleRate) + ((file[start + 2] >> 1) & 1);
  const kind = 8 * sampleRate + 2 * layer + Number(file[start + 3] >> 6 === MONO);
  return { start, end, sampleRate, samples, kind };
}

export function frameAt(file: Uint8Array, start: number): Mp3Frame | undefined {
  const frame = headerAt(file, start);
  return frame && frame.end <= file.length ? frame : undefined;
}

/**
 * For an encoder's own frame of totals, the file's size from there on, or 0; undefined for a frame of audio.
 * | "Xing" or "Info" | flags (4) | if flag 1, the frames (4) | if flag 2, the bytes (4) |
 */
export function statedBytesAt(file: Uint8Array, start: number): number | undefined {
  for (const offset of TOTALS_OFFSETS) {
    const at = start + offset;
    if ((file[at] !== 0x58 && file[at] !== 0x49) || !/^(Xing|Info)$/.test(textAt(file, at, 4))) continue;
    return (file[at + 7] & 3) === 3 && at + 16 <= file.length ? viewOf(file).getUint32(at + 12) : 0;
  }
  return undefined;
}

/** The first offset from `start` on that is not within an ID3v2 tag. */
export function skipTags(file: Uint8Array, start: number): number {
  let offset = start;
  while (
    file[offset] === 0x49 &&
    file[offset + 1] === 0x44 &&
    file[offset + 2] === 0x33 &&
    file[offset + 3] < 5
  ) {
    const size = file
      .subarray(offset + 6, offset + ID3_HEADER_BYTES)
      .reduce((sum, byte) => sum * 128 + (byte & 127), 0);
    const hasFooter = (file[offset + 5] & 0x10) !== 0;
    offset += ID3_HEADER_BYTES * (hasFooter ? 2 : 1) + size;
  }
  return offset;
}

function startsRun(file: Uint8Array, first: Mp3Frame): boolean {
  let frame: Mp3Frame | undefined = first;
  for (let count = 1; count < CONVINCING_FRAMES; count++) {
    frame = frameAt(file, frame.end);
    if (frame?.kind !== first.kind) return false;
    if (frame.end === file.length) break;
  }
  return true;
}

/** The first frame that others follow, past any tags and at most `maxJunkBytes` of other data. */
export function findFrame(file: Uint8Array, start: number, maxJunkBytes: number): Mp3Frame | undefined {
  for (
    let offset = start, junkBytes = 0;
    offset < file.length && junkBytes <= maxJunkBytes;
    offset++, junkBytes++
  ) {
    offset = skipTags(file, offset);
    const frame = frameAt(file, offset);
    if (frame && startsRun(file, frame)) return frame;
  }
  return undefined;
}
