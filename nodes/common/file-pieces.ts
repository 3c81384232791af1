import type { NodeMessage } from "node-red";
import { kindBySignature, mistakeIn, statedSize } from "../../lib/audio/file-kind";
import { statedBytesAt } from "../../lib/audio/readers/mp3-frames";
import { remember } from "../../lib/core/bounded-map";
import { ArrivingFile, IDLE_MS } from "./arriving-file";
import type { ClipInput } from "./audio-input";
import { bytesOf, isRecord, streamOf } from "./messages";

// A "read file" node numbers its pieces in `msg.parts`. An exec node only gives them all one `_msgid`, and says
// nothing of the end; a TCP or UDP node gives not even that.

/** The most that Node.js reads from a pipe or a socket at once. */
const MAX_PIECE_BYTES = 2 ** 16;
/** Headerless audio in larger messages, each with an id of its own, is one file to a message. */
const MAX_PACKET_BYTES = 1600;
const MAX_HEADER_BYTES = 512;
const MAX_FILES = 256;
const FORGET_AFTER_MS = 60_000;

interface Sequence {
  readonly id: string;
  readonly isLast: boolean;
}

function sequenceOf(msg: NodeMessage): Sequence | undefined {
  const stream = streamOf(msg);
  if (stream) return { id: `stream ${stream.id}`, isLast: stream.end };
  const { parts } = msg as { parts?: unknown };
  if (!isRecord(parts) || parts.type !== "buffer") return undefined;
  return { id: `parts ${String(parts.id)}`, isLast: Number(parts.index) + 1 >= Number(parts.count) };
}

/** The pieces of one file are alike in all but their payload. */
function likenessOf(msg: NodeMessage): string {
  const isPlain = (value: unknown): boolean =>
    typeof value !== "object" || (Array.isArray(value) && value.length <= 64);
  return Object.entries(msg)
    .filter(([name, value]) => name !== "payload" && name !== "_msgid" && isPlain(value))
    .join();
}

function idOf(msg: NodeMessage): string {
  return `message ${msg._msgid} ${likenessOf(msg)}`;
}

interface Arrival {
  readonly file: ArrivingFile;
  readonly isHeaderless: boolean;
  /** Whether its pieces may have ids of their own. */
  readonly takesStrangers: boolean;
  readonly likeness: string;
  /** By which the same short file, sent again, is told from a piece. */
  readonly start: Buffer;
}

/** Whether the bytes can only be the start of a file. MP3 and AAC frames can also be its middle. */
function startsFile(bytes: Uint8Array, { start, isHeaderless }: Arrival): boolean {
  const format = kindBySignature(bytes)?.format;
  if (format !== "mp3" && format !== "aac") return format !== undefined;
  if (isHeaderless) return false;
  return (
    bytes[0] !== 0xff ||
    statedBytesAt(bytes, 0) !== undefined ||
    start.equals(bytes.subarray(0, MAX_HEADER_BYTES))
  );
}

/** False where only time can tell. */
function isWhole(msg: NodeMessage, { bytes, rawFormat }: ClipInput, sequence: Sequence | undefined): boolean {
  // A stream's WAV files are each whole.
  if (sequence) return sequence.isLast || (streamOf(msg) !== undefined && !rawFormat);
  const isBase64 = typeof msg.payload === "string" && !msg.payload.includes("\0");
  if (isBase64 || msg.topic === "clip" || bytes.length > MAX_PIECE_BYTES) return true;
  return rawFormat ? msg.filename !== undefined : bytes.length >= (statedSize(bytes) ?? Infinity);
}

/** Joins the messages of one node that are pieces of one file. */
export class FilePieces {
  private readonly arrivals = new Map<string, Arrival>();
  private newest: Arrival | undefined;

  /** Returns undefined if the message holds all of its file. */
  begin(msg: NodeMessage, input: ClipInput): ArrivingFile | undefined {
    const { bytes, rawFormat, sound } = input;
    const sequence = sequenceOf(msg);
    const format = rawFormat ? undefined : kindBySignature(bytes)?.format;
    const owedBytes = rawFormat ? 0 : (statedSize(bytes) ?? MAX_HEADER_BYTES);
    if (sound || isWhole(msg, input, sequence)) return (this.newest = undefined);

    const file = new ArrivingFile(sequence ? Infinity : owedBytes);
    file.append(bytes, false);
    this.newest = {
      file,
      isHeaderless: rawFormat !== undefined,
      takesStrangers:
        !sequence && (rawFormat ? bytes.length <= MAX_PACKET_BYTES : format === "wav" || format === "mp3"),
      likeness: likenessOf(msg),
      start: Buffer.from(bytes.subarray(0, MAX_HEADER_BYTES)),
    };
    remember(this.arrivals, sequence?.id ?? idOf(msg), this.newest, MAX_FILES);
    return file;
  }

  /** Returns the file that the message is a further piece of, if it is one. */
  take(msg: NodeMessage): ArrivingFile | undefined {
    if (this.arrivals.size === 0) return undefined;
    const sequence = sequenceOf(msg);
    const id = sequence?.id ?? idOf(msg);
    const known = this.arrivals.get(id);
    const { payload } = msg;
    const bytes = typeof payload === "string" && known ? Buffer.from(payload) : bytesOf(payload);
    const arrival = sequence ? known : bytes && this.continuedBy(msg, bytes, known);
    if (sequence?.isLast) this.arrivals.delete(id);
    arrival?.file.append(bytes ?? new Uint8Array(0), sequence?.isLast ?? false);
    return arrival?.file;
  }

  private continuedBy(msg: NodeMessage, bytes: Uint8Array, known: Arrival | undefined): Arrival | undefined {
    const arrival = known ?? this.newest;
    if (!arrival || bytes.length > MAX_PIECE_BYTES || startsFile(bytes, arrival)) return undefined;
    // Such audio can start anywhere, and a flow that repeats it keeps the message's id.
    if (arrival.isHeaderless && arrival.file.isPast) return undefined;
    const waitedMs = performance.now() - arrival.file.lastPieceMs;
    if (known) return waitedMs < FORGET_AFTER_MS ? known : undefined;
    if (!arrival.takesStrangers || waitedMs > IDLE_MS || likenessOf(msg) !== arrival.likeness)
      return undefined;
    const isOther = mistakeIn(bytes) ?? (arrival.file.mayBeWhole && kindBySignature(bytes));
    return isOther && !arrival.isHeaderless ? undefined : arrival;
  }
}
