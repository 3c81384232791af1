import { MAX_MESSAGE_BYTES, findBody, readHead } from "./message";

const [CR, LF] = [13, 10];
const NOTHING = Buffer.alloc(0);

export interface FramerOutput {
  message(bytes: Buffer): void;
  /** RFC 5626, section 3.5.1: two line ends between messages, which ask for one in return. */
  ping(): void;
}

/** RFC 3261, section 18.3: cuts a TCP or TLS stream into messages. */
export class Framer {
  private pending: Buffer = NOTHING;
  /** So much has been searched for the end of the headers. */
  private searchedBytes = 0;
  private messageBytes: number | undefined;
  private lineEnds = 0;

  constructor(private readonly output: FramerOutput) {}

  /** Returns false if the stream cannot be followed any further. */
  push(data: Uint8Array): boolean {
    this.pending = Buffer.concat([this.pending, data]);
    for (;;) {
      this.messageBytes ??= this.measure();
      if (this.messageBytes === undefined) return this.pending.length <= MAX_MESSAGE_BYTES;
      if (!(this.messageBytes <= MAX_MESSAGE_BYTES)) return false;
      if (this.pending.length < this.messageBytes) return true;
      const message = this.pending.subarray(0, this.messageBytes);
      this.pending = this.pending.subarray(this.messageBytes);
      this.messageBytes = undefined;
      this.searchedBytes = this.lineEnds = 0;
      this.output.message(message);
    }
  }

  /** The length of the next message, once its headers are here; NaN if they give none that can be used. */
  private measure(): number | undefined {
    this.skipLineEnds();
    const bodyStart = findBody(this.pending, this.searchedBytes);
    this.searchedBytes = Math.max(0, this.pending.length - 2);
    if (bodyStart < 0) return undefined;
    const head = readHead(this.pending, bodyStart);
    return head ? bodyStart + (head.contentLength ?? 0) : NaN;
  }

  private skipLineEnds(): void {
    let start = 0;
    for (; this.pending[start] === CR || this.pending[start] === LF; start++)
      if (this.pending[start] === LF) this.lineEnds++;
    this.pending = this.pending.subarray(start);
    if (this.lineEnds < 2) return;
    this.lineEnds = 0;
    this.output.ping();
  }
}
