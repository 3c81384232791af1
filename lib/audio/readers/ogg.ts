import { type FileSource, readBytes, textAt } from "../file-source";
import { viewOf } from "../pcm";
import { CutShort, NoDecoder, type Recording } from "../recording";
import { type PackagedFormat, decodeWith } from "./packaged";

// RFC 3533. A page: | "OggS" | 0 | flags | position (8) | stream (4) | number (4) | CRC (4) | n | n sizes | body |
// A file may interleave streams, such as a film's, and may be several files joined end to end.

const HEADER_BYTES = 27;
const FIRST_PAGE = 2;
const LAST_PAGE = 4;
const CODECS: readonly (readonly [string, PackagedFormat])[] = [
  ["OpusHead", "Opus"],
  ["\x01vorbis", "Vorbis"],
  ["\x7fFLAC", "FLAC"],
];

interface Page {
  readonly bytes: Uint8Array;
  readonly flags: number;
  readonly stream: number;
  /** On the first page of a stream that can be decoded. */
  readonly codec?: PackagedFormat;
}

class Pages {
  isCutShort = false;
  offset = 0;

  constructor(private readonly source: FileSource) {}

  /** Passes over what is no page, such as a tag or a damaged place. */
  async next(): Promise<Page | undefined> {
    for (;;) {
      const block = await this.source.read(this.offset, HEADER_BYTES);
      const start = Buffer.from(block.buffer, block.byteOffset, block.length).indexOf("OggS\0");
      if (block.length < HEADER_BYTES) return undefined;
      if (start === 0) return this.take(HEADER_BYTES + block[HEADER_BYTES - 1]);
      this.offset += start > 0 ? start : block.length - 4;
    }
  }

  private async take(bodyStart: number): Promise<Page | undefined> {
    const sizes = (await readBytes(this.source, this.offset, bodyStart)).subarray(HEADER_BYTES);
    const length = sizes.reduce((sum, size) => sum + size, bodyStart);
    const bytes = await readBytes(this.source, this.offset, length);
    if ((this.isCutShort = bytes.length < length)) return undefined;
    this.offset += length;
    const flags = bytes[5];
    const codec = CODECS.find(
      ([name]) => flags & FIRST_PAGE && textAt(bytes, bodyStart, name.length) === name,
    )?.[1];
    return { bytes, flags, stream: viewOf(bytes).getUint32(14), codec };
  }
}

/** A recording of a radio stream may lack last pages: then the next first page ends the stream. */
async function* streamFrom(first: Page, pages: Pages): AsyncGenerator<Uint8Array> {
  yield first.bytes;
  for (let page = await pages.next(), hasBody = false; page; page = await pages.next()) {
    if (page.flags & FIRST_PAGE && hasBody) return void (pages.offset -= page.bytes.length);
    if (page.stream !== first.stream) continue;
    hasBody = true;
    yield page.bytes;
    if (page.flags & LAST_PAGE) return;
  }
}

export async function* readOgg(source: FileSource): Recording {
  const pages = new Pages(source);
  let hasAudio = false;
  for (let page = await pages.next(); page; page = await pages.next()) {
    if (!page.codec) continue;
    hasAudio = true;
    yield* decodeWith(page.codec, streamFrom(page, pages));
  }
  if (pages.isCutShort) throw new CutShort();
  if (!hasAudio) throw NoDecoder.for("an Ogg file with neither Opus, Vorbis nor FLAC");
}
