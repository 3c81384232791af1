import { badInput } from "../core/errors";

export const MAX_FILE_MB = 256;
export const MAX_FILE_BYTES = MAX_FILE_MB * 2 ** 20;

const PAGE_BYTES = 2 ** 16;
const MAX_COPIED_BYTES = 4 * 2 ** 20;

/** A file's bytes, which may be in another thread, or still on their way. */
export interface FileSource {
  /** Infinity while more may come. */
  readonly size: number;
  /** At least `minBytes` unless the file ends first, and as many more as are at hand. They must not be changed. */
  read(offset: number, minBytes: number): Promise<Uint8Array>;
}

export function checkFileSize(size: number): void {
  if (size <= MAX_FILE_BYTES) return;
  const sizeMb = Math.ceil(size / 2 ** 20);
  throw badInput(
    `The file has ${sizeMb} MB; the limit is ${MAX_FILE_MB} MB. Save it as 16 kHz mono, or split it.`,
  );
}

export function wholeFile(bytes: Uint8Array): FileSource {
  checkFileSize(bytes.length);
  // Decoders take `slice` for a copy, which a Buffer's is not.
  const plain = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  return { size: plain.length, read: (offset) => Promise.resolve(plain.subarray(offset)) };
}

/** A flow may use its Buffer again. A large one is not copied, since that would double its memory. */
export function lentFile(bytes: Uint8Array): FileSource {
  return wholeFile(bytes.length > MAX_COPIED_BYTES ? bytes : new Uint8Array(bytes));
}

/** A stretch of a file as a file of its own. */
export function partOf(source: FileSource, start: number, end = Infinity): FileSource {
  return {
    get size(): number {
      return Math.min(source.size, end) - start;
    },
    async read(offset, minBytes): Promise<Uint8Array> {
      const bytesLeft = Math.max(end - start - offset, 0);
      return (await source.read(start + offset, Math.min(minBytes, bytesLeft))).subarray(0, bytesLeft);
    },
  };
}

/** Fewer only where the file ends. */
export async function readBytes(source: FileSource, offset: number, count: number): Promise<Uint8Array> {
  return (await source.read(offset, count)).subarray(0, count);
}

/** The file in slices of whole units, each given as soon as it has come. The last may be part of a unit. */
export async function* slicesOf(
  source: FileSource,
  maxUnits: number,
  unitBytes = 1,
): AsyncGenerator<Uint8Array> {
  for (let offset = 0; ;) {
    const bytes = await source.read(offset, unitBytes);
    if (bytes.length === 0) return;
    const units = Math.min(Math.floor(bytes.length / unitBytes), maxUnits) || 1;
    yield bytes.subarray(0, units * unitBytes);
    offset += units * unitBytes;
  }
}

/** For signatures and the names of chunks. */
export function textAt(bytes: Uint8Array, offset: number, length: number): string {
  return String.fromCharCode(...bytes.subarray(offset, offset + length));
}

/** A file that is read while its pieces still arrive. It keeps copies of them. */
export class GrowingFile implements FileSource {
  size = Infinity;
  receivedBytes = 0;
  private readonly pages: Uint8Array[] = [];
  private readonly readers: (() => void)[] = [];

  append(bytes: Uint8Array): void {
    checkFileSize(this.receivedBytes + bytes.length);
    for (let rest = bytes; rest.length > 0;) {
      const usedBytes = this.receivedBytes % PAGE_BYTES;
      if (usedBytes === 0) this.pages.push(new Uint8Array(PAGE_BYTES));
      const part = rest.subarray(0, PAGE_BYTES - usedBytes);
      this.pages[this.pages.length - 1].set(part, usedBytes);
      this.receivedBytes += part.length;
      rest = rest.subarray(part.length);
    }
    this.wakeReaders();
  }

  end(): void {
    this.size = this.receivedBytes;
    this.wakeReaders();
  }

  async read(offset: number, minBytes: number): Promise<Uint8Array> {
    while (this.receivedBytes < Math.min(offset + minBytes, this.size))
      await new Promise<void>((resolve) => this.readers.push(resolve));
    const first = Math.floor(offset / PAGE_BYTES);
    const joined = Buffer.concat(this.pages.slice(first, Math.floor((offset + minBytes) / PAGE_BYTES) + 1));
    const end = Math.max(this.receivedBytes - first * PAGE_BYTES, 0);
    return new Uint8Array(joined.buffer, joined.byteOffset, joined.length).subarray(offset % PAGE_BYTES, end);
  }

  private wakeReaders(): void {
    for (const wake of this.readers.splice(0)) wake();
  }
}
