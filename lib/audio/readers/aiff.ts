import { badInput } from "../../core/errors";
import { quote } from "../../core/text";
import { type FileSource, MAX_FILE_BYTES, partOf, readBytes, textAt } from "../file-source";
import { type PcmFormat, type SampleEncoding, pcmFrameBytes, viewOf } from "../pcm";
import { NoDecoder, type Recording, blockRecording, checkLayout, pcmBlocks } from "../recording";

// "FORM" | size | "AIFF" or "AIFC" | chunks as in WAV, but big-endian
// COMM: | channels (2) | frames (4) | bits (2) | rate as an 80-bit float | in AIFC, the compression (4) |
// SSND: | offset of the audio (4) | block size (4) | audio |

const MAX_CHUNKS = 1000;
const COMMON_BYTES = 18;
/** By the bytes in a sample. */
const BIG_ENDIAN: readonly SampleEncoding[] = ["s8", "s16be", "s24be", "s32be"];
const LITTLE_ENDIAN: readonly SampleEncoding[] = ["s8", "s16", "s24", "s32"];
const COMPRESSIONS = new Map<string, SampleEncoding | readonly SampleEncoding[]>([
  ["", BIG_ENDIAN],
  ["none", BIG_ENDIAN],
  ["twos", BIG_ENDIAN],
  ["sowt", LITTLE_ENDIAN],
  ["raw ", "u8"],
  ["in24", "s24be"],
  ["in32", "s32be"],
  ["fl32", "f32be"],
  ["fl64", "f64be"],
  ["ulaw", "mulaw"],
  ["alaw", "alaw"],
]);

function readCommon(chunk: Uint8Array): { format: PcmFormat; frames: number } {
  const view = viewOf(chunk);
  const channels = view.getUint16(0);
  const sampleRate = Math.round(view.getUint32(10) * 2 ** (view.getUint16(8) - 16383 - 31));
  checkLayout(sampleRate, channels);
  const compression = textAt(chunk, COMMON_BYTES, 4).toLowerCase();
  const known = COMPRESSIONS.get(compression);
  const encoding = typeof known === "string" ? known : known?.[Math.ceil(view.getUint16(6) / 8) - 1];
  if (!encoding) throw NoDecoder.for(`an AIFF file with the compression ${quote(compression)}`);
  return { format: { sampleRate, channels, encoding }, frames: view.getUint32(2) };
}

export async function* readAiff(source: FileSource): Recording {
  let common: Uint8Array | undefined;
  let start: number | undefined;
  for (let count = 0, offset = 12; count < MAX_CHUNKS && !(common && start); count++) {
    const header = await readBytes(source, offset, 12);
    if (header.length < 12) break;
    const [id, size] = [textAt(header, 0, 4), viewOf(header).getUint32(4)];
    if (id === "COMM") common = await readBytes(source, offset + 8, Math.min(size, COMMON_BYTES + 4));
    if (id === "SSND") start = offset + 16 + viewOf(header).getUint32(8);
    offset += 8 + size + (size % 2);
  }
  if (!common || common.length < COMMON_BYTES || !start)
    throw badInput("The AIFF file ends before its audio begins. Copy or download it again.");
  const { format, frames } = readCommon(common);
  const bytes = frames * pcmFrameBytes(format);
  // A writer into a pipe leaves a length of 0, or one far past the end.
  if (bytes === 0 || bytes > MAX_FILE_BYTES) yield* blockRecording(partOf(source, start), pcmBlocks(format));
  else yield* blockRecording(partOf(source, start, start + bytes), pcmBlocks(format), { bytes });
}
