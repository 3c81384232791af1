import { badInput } from "../../core/errors";
import { type FileSource, MAX_FILE_BYTES, partOf, readBytes, textAt } from "../file-source";
import { INTEGER_ENCODINGS, type PcmFormat, type SampleEncoding, viewOf } from "../pcm";
import {
  type BlockCodec,
  NoDecoder,
  type Recording,
  blockRecording,
  checkLayout,
  pcmBlocks,
} from "../recording";
import { g722Blocks, gsmBlocks } from "./headerless";
import { readMp3 } from "./mp3";
import { IMA_BLOCK, MICROSOFT_BLOCK, adpcmBlocks } from "./wav-adpcm";

// "RIFF" or "RF64" | size | "WAVE" | chunks, each: id (4) | size (4) | body, padded to an even length
//
// The wavefile package is not used: it trusts the counts in a file's metadata chunks, so a damaged
// file of 60 bytes exhausts the heap.

const TAG = {
  pcm: 1,
  microsoftAdpcm: 2,
  float: 3,
  aLaw: 6,
  muLaw: 7,
  imaAdpcm: 0x11,
  gsm: 0x31,
  mp3: 0x55,
  g722: 0x28f,
  extensible: 0xfffe,
};
const MAX_CHUNKS = 1000;
const MAX_FIELD_BYTES = 40;
const PADDING_PROBE_BYTES = 2 ** 21;

/** For "RIFX", in which all is big-endian. */
const SWAPPED: Partial<Record<SampleEncoding, SampleEncoding>> = {
  s16: "s16be",
  s24: "s24be",
  s32: "s32be",
  f32: "f32be",
  f64: "f64be",
};

interface WavChunks {
  readonly format: WavFormat;
  readonly data: FileSource;
  readonly stated: { bytes?: number; samples?: number };
  /** 0 if not known. */
  readonly rf64Frames: number;
}

interface WavFormat {
  readonly tag: number;
  readonly channels: number;
  readonly sampleRate: number;
  readonly bytesPerSec: number;
  readonly blockBytes: number;
  readonly bits: number;
  readonly isLittleEndian: boolean;
}

/** Tells metadata after an empty data chunk from the audio of a writer that never filled in the size. */
async function isChunkAt(source: FileSource, offset: number, name = /^[\w ]{4}$/): Promise<boolean> {
  const header = await readBytes(source, offset, 8);
  if (header.length < 8 || !name.test(textAt(header, 0, 4))) return false;
  return offset + 8 + viewOf(header).getUint32(4, true) <= source.size;
}

async function findChunks(source: FileSource): Promise<WavChunks> {
  const stated: WavChunks["stated"] = {};
  const isLittleEndian = textAt(await readBytes(source, 0, 4), 0, 4) !== "RIFX";
  let format: DataView | undefined;
  let data: FileSource | undefined;
  let [rf64DataBytes, rf64Frames] = [Infinity, 0];
  for (let count = 0, offset = 12; count < MAX_CHUNKS; count++) {
    const header = await readBytes(source, offset, 8);
    if (header.length < 8) break;
    const [id, start] = [textAt(header, 0, 4), offset + 8];
    let size = viewOf(header).getUint32(4, isLittleEndian);
    const body = viewOf(await readBytes(source, start, Math.min(size, MAX_FIELD_BYTES)));
    if (id === "ds64" && body.byteLength >= 24)
      [rf64DataBytes, rf64Frames] = [8, 16].map((field) => Number(body.getBigUint64(field, true)));
    if (id === "fact" && body.byteLength >= 4) stated.samples = body.getUint32(0, isLittleEndian);
    if (id === "fmt ") format = body;
    if (id === "data") {
      if (size === 0xffffffff) size = rf64DataBytes;
      // A writer into a pipe leaves a size of 0, or one far past the end.
      if (size > MAX_FILE_BYTES || (size === 0 && !(await isChunkAt(source, start)))) size = Infinity;
      else stated.bytes = size;
      data = partOf(source, start, start + size);
    }
    if ((format && data) || size === Infinity) break;
    offset = start + size;
    // Some writers leave out the padding.
    if (size % 2 === 1 && !(await isChunkAt(source, offset, /^\w[\w ]{3}$/))) offset++;
  }
  if (!format || format.byteLength < 16)
    throw badInput("The WAV file has no whole format chunk. Save it again as 16-bit PCM WAV.");
  if (!data) throw badInput("The WAV file ends before its audio begins. Copy or download it again.");
  return { format: readFormat(format, isLittleEndian), data, stated, rf64Frames };
}

function readFormat(chunk: DataView, isLittleEndian: boolean): WavFormat {
  const isExtensible = chunk.getUint16(0, isLittleEndian) === TAG.extensible && chunk.byteLength >= 26;
  return {
    tag: chunk.getUint16(isExtensible ? 24 : 0, isLittleEndian),
    channels: chunk.getUint16(2, isLittleEndian),
    sampleRate: chunk.getUint32(4, isLittleEndian),
    bytesPerSec: chunk.getUint32(8, isLittleEndian),
    blockBytes: chunk.getUint16(12, isLittleEndian),
    bits: chunk.getUint16(14, isLittleEndian),
    isLittleEndian,
  };
}

function encodingOf({ tag, bits }: WavFormat): SampleEncoding | undefined {
  if (tag === TAG.pcm) return INTEGER_ENCODINGS.get(Math.ceil(bits / 8) * 8);
  if (tag === TAG.float) return bits === 32 ? "f32" : bits === 64 ? "f64" : undefined;
  if (tag === TAG.aLaw) return "alaw";
  return tag === TAG.muLaw ? "mulaw" : undefined;
}

/**
 * For samples in slots that are wider than they are. Only the audio shows which end of a slot is padding (arecord
 * pads the high end, the standard the low one), or that the writer merely stated a wrong alignment.
 */
async function findPadding(format: WavFormat, data: FileSource): Promise<Partial<PcmFormat>> {
  const [sampleBytes, slotBytes] = [Math.ceil(format.bits / 8), format.blockBytes / format.channels];
  const isConsistent =
    Number.isInteger(slotBytes) && format.bytesPerSec === format.sampleRate * format.blockBytes;
  if (format.tag !== TAG.pcm || !isConsistent || slotBytes <= sampleBytes) return {};
  // Of a file that is still arriving, only the start is waited for.
  const probeBytes = data.size < Infinity ? PADDING_PROBE_BYTES : format.blockBytes * 512;
  const probe = await readBytes(data, 0, probeBytes);
  const isHighPadded = probe.every(
    (byte, i) => i % slotBytes < sampleBytes || byte === 0 || (byte === 0xff && probe[i - 1] >= 0x80),
  );
  // This comes first, since 16-bit audio that arecord has widened has zeros at the low end too.
  if (isHighPadded && (sampleBytes === 3 || probe.some((byte) => byte !== 0))) return { slotBytes };
  const encoding = INTEGER_ENCODINGS.get(8 * slotBytes);
  const isLowPadded = probe.every((byte, i) => byte === 0 || i % slotBytes >= slotBytes - sampleBytes);
  if (!isHighPadded && isLowPadded && encoding) return { encoding };
  return sampleBytes === 3 ? { slotBytes } : {};
}

async function codecFor(format: WavFormat, data: FileSource): Promise<BlockCodec> {
  const { sampleRate, channels, blockBytes, bits } = format;
  const tag = format.isLittleEndian ? format.tag : undefined;
  if (tag === TAG.imaAdpcm && bits === 4) return adpcmBlocks(IMA_BLOCK, sampleRate, channels, blockBytes);
  if (tag === TAG.microsoftAdpcm) return adpcmBlocks(MICROSOFT_BLOCK, sampleRate, channels, blockBytes);
  if (tag === TAG.gsm && channels === 1 && blockBytes === 65) return gsmBlocks("wav", sampleRate);
  if (tag === TAG.g722 && channels === 1) return { ...g722Blocks(), sampleRate };
  const encoding = encodingOf(format);
  if (!encoding) throw NoDecoder.for(`a WAV file with ${bits}-bit audio of format ${format.tag}`);
  if (!format.isLittleEndian)
    return pcmBlocks({ sampleRate, channels, encoding: SWAPPED[encoding] ?? encoding });
  return pcmBlocks({ sampleRate, channels, encoding, ...(await findPadding(format, data)) });
}

export async function* readWav(source: FileSource): Recording {
  const { format, data, stated, rf64Frames } = await findChunks(source);
  checkLayout(format.sampleRate, format.channels);
  if (format.tag === TAG.mp3) return yield* readMp3(data);
  const codec = await codecFor(format, data);
  // In RF64, ffmpeg counts a chunk after the audio as part of it.
  const end = rf64Frames > 0 && codec.blockSamples === 1 ? rf64Frames * codec.blockBytes : Infinity;
  yield* blockRecording(partOf(data, 0, end), codec, end < Infinity ? { bytes: end } : stated);
}
