import { type FileSource, partOf, readBytes, slicesOf, textAt } from "../file-source";
import { viewOf } from "../pcm";
import { CutShort, NoDecoder, type Recording, lasting } from "../recording";
import { FEED_BYTES, decodeWith } from "./packaged";

// The formats that their decoders read from front to back. Of each we read only what tells that it is whole.

const FLAC_INFO_END = 42;
const MAX_FLAC_BLOCKS = 1000;
const MAX_ASF_HEADER_BYTES = 32 * 2 ** 20;
const ASF_STREAM_GUID = Buffer.from("9107dcb7b7a9cf118ee600c00c205365", "hex");
/** By the type in a frame's first byte (RFC 4867, section 5.3). */
const AMR_FRAME_BYTES = [13, 14, 16, 18, 20, 21, 27, 32, 6, 6, 6, 6, 1, 1, 1, 1];
const AMR_WIDEBAND_FRAME_BYTES = [18, 24, 33, 37, 41, 47, 51, 59, 61, 6, 1, 1, 1, 1, 1, 1];
const ADTS_HEADER_BYTES = 7;
const ADTS_RATES = 12;

async function* headerThen(header: Uint8Array, rest: FileSource): AsyncGenerator<Uint8Array> {
  yield header;
  yield* slicesOf(rest, FEED_BYTES);
}

/** RFC 9639: | "fLaC" | blocks, each: last:1 type:7 size:24 | frames |. Pictures and tags are left out. */
export async function* readFlac(source: FileSource): Recording {
  const info = new Uint8Array(await readBytes(source, 0, FLAC_INFO_END));
  let offset = 4;
  for (let count = 0, isLast = false; !isLast && count < MAX_FLAC_BLOCKS; count++) {
    const header = await readBytes(source, offset, 4);
    if (header.length < 4 || info.length < FLAC_INFO_END) throw new CutShort();
    isLast = header[0] >= 0x80;
    offset += 4 + (viewOf(header).getUint32(0) & 0xffffff);
  }
  info[4] |= 0x80;
  const [sampleRate, samples] = [viewOf(info).getUint32(18) >>> 12, viewOf(info).getUint32(22)];
  yield* lasting(samples / sampleRate, decodeWith("FLAC", headerThen(info, partOf(source, offset))));
}

/** ASF: a header object and a data object, each: | GUID (16) | size (8) | body | */
export async function* readWma(source: FileSource): Recording {
  async function sizeAt(offset: number): Promise<number> {
    const object = await readBytes(source, offset, 24);
    if (object.length < 24) throw new CutShort();
    return Number(viewOf(object).getBigUint64(16, true));
  }
  const headerBytes = Math.min(await sizeAt(0), MAX_ASF_HEADER_BYTES);
  const [packetsStart, end] = [headerBytes + 50, headerBytes + (await sizeAt(headerBytes))];
  // A writer into a pipe states no size. An index may follow the packets.
  const packets = partOf(source, packetsStart, end > packetsStart ? end : Infinity);
  const header = Buffer.from(await readBytes(source, 0, packetsStart));
  // The decoder would play the packets of every stream, and pictures as noise.
  if (header.indexOf(ASF_STREAM_GUID) !== header.lastIndexOf(ASF_STREAM_GUID))
    throw NoDecoder.for("a Windows Media file with video or several tracks");
  yield* decodeWith("WMA", headerThen(new Uint8Array(header), packets));
  if (source.size < end) throw new CutShort();
}

/** RFC 8794: an element is its ID and its size, each with its length in leading zeros. All ones is no size. */
async function elementEnd(source: FileSource, offset: number): Promise<number> {
  const size = await readBytes(source, offset + 4, 8);
  const length = Math.clz32(size[0]) - 23;
  if (size.length < length) throw new CutShort();
  const digits = [size[0] & (0xff >> length), ...size.subarray(1, length)];
  if (digits.every((digit, i) => digit === 0xff >> (i === 0 ? length : 0))) return 0;
  return offset + 4 + length + digits.reduce((sum, digit) => sum * 256 + digit);
}

export async function* readWebm(source: FileSource): Recording {
  const segmentEnd = await elementEnd(source, await elementEnd(source, 0));
  yield* decodeWith("WebM", slicesOf(source, FEED_BYTES));
  if (source.size < segmentEnd) throw new CutShort();
}

/** 0 where there is no frame. ISO 14496-3: | sync:12 version:1 layer:2 …:3 | rate:4 …:8 | length:13 | …:13 | */
export function adtsFrameBytes(bytes: Uint8Array, offset: number): number {
  if (bytes[offset] !== 0xff || (bytes[offset + 1] & 0xf6) !== 0xf0) return 0;
  if (((bytes[offset + 2] >> 2) & 15) >= ADTS_RATES) return 0;
  const length = ((bytes[offset + 3] & 3) << 11) | (bytes[offset + 4] << 3) | (bytes[offset + 5] >> 5);
  return length > ADTS_HEADER_BYTES ? length : 0;
}

/** Whole frames, some at a time. `sizeAt` gives 0 for a byte to pass over. */
async function* framesOf(
  source: FileSource,
  headerBytes: number,
  sizeAt: (bytes: Uint8Array, offset: number) => number,
): AsyncGenerator<Uint8Array> {
  for (let offset = 0, minBytes = headerBytes; ;) {
    const block = await source.read(offset, minBytes);
    if (block.length < minBytes && minBytes > headerBytes) throw new CutShort();
    if (block.length < minBytes) return;
    const frames: Uint8Array[] = [];
    let end = 0;
    for (minBytes = headerBytes; end + headerBytes <= block.length && end < FEED_BYTES;) {
      const size = sizeAt(block, end);
      if (end + size > block.length) {
        minBytes = size;
        break;
      }
      if (size > 0) frames.push(block.subarray(end, end + size));
      end += size || 1;
    }
    offset += end;
    yield new Uint8Array(Buffer.concat(frames));
  }
}

export function readAdts(source: FileSource): Recording {
  return decodeWith("AAC", framesOf(source, ADTS_HEADER_BYTES, adtsFrameBytes));
}

export async function* readAmr(source: FileSource): Recording {
  const isWideband = textAt(await readBytes(source, 0, 9), 0, 9) === "#!AMR-WB\n";
  const [sizes, start] = isWideband ? [AMR_WIDEBAND_FRAME_BYTES, 9] : [AMR_FRAME_BYTES, 6];
  async function* slices(): AsyncGenerator<Uint8Array> {
    yield readBytes(source, 0, start);
    yield* framesOf(partOf(source, start), 1, (bytes, offset) => sizes[(bytes[offset] >> 3) & 15]);
  }
  yield* decodeWith("AMR", slices());
}
