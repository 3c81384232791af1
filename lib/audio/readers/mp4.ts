import { badInput } from "../../core/errors";
import { type FileSource, partOf, readBytes, slicesOf, textAt } from "../file-source";
import { viewOf } from "../pcm";
import { CutShort, type Recording, checkDuration } from "../recording";
import { FEED_BYTES, decodeWith } from "./packaged";

// ISO 14496-12. A box: | size (4) | type (4) | if the size is 1, the size (8) | body |
//
// Phones write the index (`moov`) last, and a decoder that reads from the front would then decode all at once.
// So it gets the index first, with the offsets in it moved by as much.

const MAX_INDEX_BYTES = 32 * 2 ** 20;
/** An hour has 170,000 frames of AAC. The decoder makes an array of any length that a table states. */
const MAX_TABLE_ENTRIES = 2 ** 21;
const PARENTS = ["moov", "trak", "mdia", "minf", "stbl", "edts", "moof", "traf"];
/** Where each table has its count. */
const TABLES = new Map(Object.entries({ stsz: 8, stco: 4, co64: 4, stsc: 4, stts: 4, elst: 4, trun: 4 }));

interface Box {
  readonly type: string;
  readonly headerBytes: number;
  /** Infinity for a box that runs to the end of the file. */
  readonly size: number;
}

function boxAt(bytes: Uint8Array): Box | undefined {
  if (bytes.length < 8) return undefined;
  const stated = viewOf(bytes).getUint32(0);
  const headerBytes = stated === 1 ? 16 : 8;
  if (bytes.length < headerBytes) return undefined;
  const size = stated === 1 ? Number(viewOf(bytes).getBigUint64(8)) : stated || Infinity;
  const type = textAt(bytes, 4, 4);
  return size >= headerBytes && /^[\w ©]{4}$/.test(type) ? { type, headerBytes, size } : undefined;
}

/** Checks the tables of an index or a fragment, and adds `shiftBytes` to the offsets of its chunks. */
function prepare(boxes: Uint8Array, shiftBytes: number, maxEntries: number): void {
  for (let rest = boxes, box = boxAt(rest); box; rest = rest.subarray(box.size), box = boxAt(rest)) {
    const body = rest.subarray(box.headerBytes, box.size);
    const view = viewOf(body);
    if (PARENTS.includes(box.type)) prepare(body, shiftBytes, maxEntries);
    // Version 1 has 64-bit times, and is rare. All ones is a length that is not known.
    if (box.type === "mvhd" && body[0] === 0 && view.getInt32(16) > 0)
      checkDuration(view.getUint32(16) / view.getUint32(12));
    const countOffset = TABLES.get(box.type);
    const count = countOffset === undefined ? 0 : view.getUint32(countOffset);
    if (count > maxEntries) throw new Error(`its table ${box.type} has ${count} entries`);
    for (let i = 0; i < count && box.type === "stco"; i++)
      view.setUint32(8 + 4 * i, view.getUint32(8 + 4 * i) + shiftBytes);
    for (let i = 0; i < count && box.type === "co64"; i++)
      view.setBigUint64(8 + 8 * i, view.getBigUint64(8 + 8 * i) + BigInt(shiftBytes));
  }
}

async function* boxesOf(source: FileSource): AsyncGenerator<Box & { offset: number }> {
  for (let offset = 0; offset < Infinity;) {
    const box = boxAt(await readBytes(source, offset, 16));
    if (!box) return;
    yield { ...box, offset };
    offset += box.size;
  }
}

async function copyOf(source: FileSource, { offset, size }: Box & { offset: number }): Promise<Uint8Array> {
  if (size > MAX_INDEX_BYTES)
    throw badInput("The MP4 file's index is damaged, or too large. Convert it to WAV or MP3.");
  const bytes = await readBytes(source, offset, size);
  if (bytes.length < size) throw new CutShort();
  return new Uint8Array(bytes);
}

/** The index, if audio comes before it. */
async function findLateIndex(source: FileSource): Promise<Uint8Array | undefined> {
  let isLate = false;
  for await (const box of boxesOf(source)) {
    if (box.type === "moov") return isLate ? copyOf(source, box) : undefined;
    isLate ||= box.type === "mdat";
  }
  throw new CutShort();
}

/** The file as one that can be read from the front. */
export async function* indexFirst(source: FileSource, maxEntries = Infinity): AsyncGenerator<Uint8Array> {
  const lateIndex = await findLateIndex(source);
  if (lateIndex) {
    prepare(lateIndex, lateIndex.length, maxEntries);
    yield lateIndex;
  }
  for await (const box of boxesOf(source)) {
    if (box.type === "moov" || box.type === "moof") {
      const bytes = await copyOf(source, box);
      // Its place is kept, so that what follows does not move.
      if (lateIndex && box.type === "moov") bytes.set(Buffer.from("free"), 4);
      prepare(bytes, 0, maxEntries);
      yield bytes;
    } else {
      const part = partOf(source, box.offset, box.offset + box.size);
      yield* slicesOf(part, FEED_BYTES);
      if (box.type === "mdat" && box.size < Infinity && part.size < box.size) throw new CutShort();
    }
  }
}

export function readMp4(source: FileSource): Recording {
  return decodeWith("MP4", indexFirst(source, MAX_TABLE_ENTRIES));
}
