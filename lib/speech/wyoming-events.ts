import { type Json, isJson, parseObject, serverFault } from "./answers";

//   {"type": …, "data_length": n, "payload_length": m} LF | n bytes of JSON | m bytes of PCM
//
// Nothing follows either part. The header may hold `data` too, which the block's keys override.

/** The reference's own limit. */
export const MAX_HEADER_BYTES = 2 ** 16;
/** Piper's `info` has 83 kB. */
export const MAX_DATA_BYTES = 4 * 2 ** 20;
/** Some servers send a whole sentence as one chunk. */
export const MAX_PAYLOAD_BYTES = 16 * 2 ** 20;
/** Of the reference library whose events these are. */
const VERSION = "1.9.0";
const LINE_FEED = 0x0a;
const OPENING_BRACE = 0x7b;
const NO_BYTES: Uint8Array = new Uint8Array(0);

export interface WyomingEvent {
  readonly type: string;
  readonly data: Json;
  readonly payload: Uint8Array;
}

interface Header {
  readonly type: string;
  readonly data: Json;
  readonly dataBytes: number;
  readonly payloadBytes: number;
}

export function writeEvent(type: string, data: Json = {}, payload = NO_BYTES): Buffer {
  const json = JSON.stringify(data);
  const block = Buffer.from(json === "{}" ? "" : json);
  const lengths = { data_length: block.length || undefined, payload_length: payload.length || undefined };
  const header = JSON.stringify({ type, version: VERSION, ...lengths });
  return Buffer.concat([Buffer.from(`${header}\n`), block, payload]);
}

function notWyoming(what: string): Error {
  return serverFault(`Not a Wyoming answer: ${what}`);
}

function lengthIn(header: Json, name: string, maxBytes: number): number {
  const length = header[name] ?? 0;
  if (typeof length !== "number" || !Number.isInteger(length) || length < 0)
    throw notWyoming(`its ${name} is no length`);
  if (length > maxBytes) throw serverFault(`An event is too large: ${name} is over ${maxBytes}`);
  return length;
}

function readHeader(line: Uint8Array): Header {
  const header = parseObject(line);
  if (typeof header?.type !== "string") throw notWyoming("a line is not an event");
  return {
    type: header.type,
    data: isJson(header.data) ? header.data : {},
    dataBytes: lengthIn(header, "data_length", MAX_DATA_BYTES),
    payloadBytes: lengthIn(header, "payload_length", MAX_PAYLOAD_BYTES),
  };
}

/** Reads one direction of a connection, however it is split. After it has thrown, it is of no more use. */
export class EventReader {
  private header: Header | undefined;
  private held = Buffer.alloc(0);
  private heldBytes = 0;

  /** Gives each event as it is completed, so that none is lost to a fault behind it. */
  *read(bytes: Uint8Array): Generator<WyomingEvent> {
    for (let rest = bytes; rest.length > 0;) {
      if (!this.header) {
        // Another kind of server may never send a line feed.
        if (this.heldBytes === 0 && rest[0] !== OPENING_BRACE) throw notWyoming("a line is not an event");
        const end = rest.indexOf(LINE_FEED);
        if (this.heldBytes + (end < 0 ? rest.length : end) > MAX_HEADER_BYTES)
          throw serverFault(`An event is too large: its header is over ${MAX_HEADER_BYTES} bytes`);
        rest = this.hold(rest, end < 0 ? rest.length : end + 1);
        if (end < 0) return;
        this.header = readHeader(this.release());
      }
      const { type, data, dataBytes, payloadBytes } = this.header;
      rest = this.hold(rest, dataBytes + payloadBytes - this.heldBytes);
      if (this.heldBytes < dataBytes + payloadBytes) return;
      const body = this.release();
      const block = dataBytes > 0 ? parseObject(body.subarray(0, dataBytes)) : {};
      if (!block) throw notWyoming("its data is not a JSON object");
      this.header = undefined;
      yield { type, data: { ...data, ...block }, payload: body.subarray(dataBytes) };
    }
  }

  /** Keeps up to `count` bytes, and returns the others. Memory follows what has come, not what was announced. */
  private hold(bytes: Uint8Array, count: number): Uint8Array {
    const part = bytes.subarray(0, count);
    const total = this.heldBytes + part.length;
    if (total > this.held.length) this.held = Buffer.concat([this.held], Math.max(total, 2 * this.heldBytes));
    this.held.set(part, this.heldBytes);
    this.heldBytes = total;
    return bytes.subarray(count);
  }

  private release(): Buffer {
    const bytes = this.held.subarray(0, this.heldBytes);
    [this.held, this.heldBytes] = [Buffer.alloc(0), 0];
    return bytes;
  }
}
