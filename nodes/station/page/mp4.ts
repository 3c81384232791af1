import type { VideoFormat } from "./h264";

// Fragmented MP4 with one video track, timed in milliseconds (ISO/IEC 14496-12).

type Part = ArrayLike<number>;

const u16 = (...values: number[]): number[] => values.flatMap((value) => [(value >> 8) & 255, value & 255]);
const u32 = (...values: number[]): number[] => values.flatMap((value) => u16(value >>> 16, value));
const ascii = (text: string): number[] => [...text].map((character) => character.charCodeAt(0));
const zeros = (count: number): Part => new Uint8Array(count);

const TRACK = 1;
const TICKS_PER_SEC = 1000;
const IDENTITY_MATRIX = u32(0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x40000000);
const [INDEPENDENT, DEPENDENT] = [0x02000000, 0x01010000];

function join(...parts: Part[]): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(parts.reduce((total, { length }) => total + length, 0));
  let offset = 0;
  for (const part of parts) {
    bytes.set(part, offset);
    offset += part.length;
  }
  return bytes;
}

function box(type: string, ...parts: Part[]): Uint8Array {
  return join(u32(parts.reduce((total, { length }) => total + length, 8)), ascii(type), ...parts);
}

/** It gives no duration, which tells the browser that the video is live. */
export function writeHeader({ width, height, record }: VideoFormat): Uint8Array<ArrayBuffer> {
  const description = box(
    "avc1",
    ...[
      zeros(6),
      u16(1),
      zeros(16),
      u16(width, height),
      u32(0x480000, 0x480000, 0),
      u16(1),
      zeros(32),
      u16(24, 0xffff),
    ],
    box("avcC", record),
  );
  const emptyTables = [
    ...["stts", "stsc", "stco"].map((type) => box(type, zeros(8))),
    box("stsz", zeros(12)),
  ];
  const media = box(
    "mdia",
    box("mdhd", u32(0, 0, 0, TICKS_PER_SEC, 0), u16(0x55c4, 0)),
    box("hdlr", zeros(8), ascii("vide"), zeros(13)),
    box(
      "minf",
      box("vmhd", u32(1, 0, 0)),
      box("dinf", box("dref", u32(0, 1), box("url ", u32(1)))),
      box("stbl", box("stsd", u32(0, 1), description), ...emptyTables),
    ),
  );
  return join(
    box("ftyp", ascii("isom"), u32(0), ascii("isomiso6avc1")),
    box(
      "moov",
      box(
        "mvhd",
        u32(0, 0, 0, TICKS_PER_SEC, 0, 0x10000),
        u16(0x100),
        zeros(10),
        IDENTITY_MATRIX,
        zeros(24),
        u32(TRACK + 1),
      ),
      box(
        "trak",
        box("tkhd", u32(3, 0, 0, TRACK), zeros(24), IDENTITY_MATRIX, u16(width, 0, height, 0)),
        media,
      ),
      box("mvex", box("trex", u32(0, TRACK, 1, 0, 0, 0))),
    ),
  );
}

export interface Fragment {
  /** From 1. */
  readonly number: number;
  readonly startMs: number;
  readonly durationMs: number;
  readonly isKeyframe: boolean;
  readonly sample: Uint8Array;
}

export function writeFragment({
  number,
  startMs,
  durationMs,
  isKeyframe,
  sample,
}: Fragment): Uint8Array<ArrayBuffer> {
  const head = (dataOffset: number): Uint8Array =>
    box(
      "moof",
      box("mfhd", u32(0, number)),
      box(
        "traf",
        // Offsets count from the moof; a 64-bit time; one sample with its offset, duration, size and flags.
        box("tfhd", u32(0x020000, TRACK)),
        box("tfdt", u32(0x01000000, Math.floor(startMs / 2 ** 32), startMs)),
        box(
          "trun",
          u32(0x701, 1, dataOffset, durationMs, sample.length, isKeyframe ? INDEPENDENT : DEPENDENT),
        ),
      ),
    );
  return join(head(head(0).length + 8), box("mdat", sample));
}
