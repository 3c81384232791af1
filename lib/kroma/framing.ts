// payload | CRC | FF      FE or FF within the payload or CRC is sent with FE before it.

const ESCAPE = 0xfe;
const END = 0xff;
/** The longest known message has 19 bytes. */
export const MAX_FRAME_BYTES = 64;

/** Polynomial 0x1A, most significant bit first, final XOR 0x8D. The spec's own description is wrong. */
export function crc8(payload: Iterable<number>): number {
  let crc = 0;
  for (const byte of payload) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x80 ? 0x1a : 0)) & 0xff;
  }
  return crc ^ 0x8d;
}

export function buildFrame(payload: readonly number[]): Uint8Array {
  const escaped = [...payload, crc8(payload)].flatMap((byte) => (byte >= ESCAPE ? [ESCAPE, byte] : [byte]));
  return Uint8Array.of(...escaped, END);
}

export interface DeframerOutput {
  payload(payload: readonly number[]): void;
  damaged(): void;
}

/** Cuts the control byte stream into checked payloads. */
export class Deframer {
  private bytes: number[] = [];
  private isEscaped = false;

  constructor(private readonly output: DeframerOutput) {}

  /** Takes the control bytes of one packet. */
  push(control: Uint8Array): void {
    // Only the terminator of a frame came: its bytes were in a lost packet, which a peer with no counter does not show.
    if (control[0] === END && this.bytes.length === 0 && !this.isEscaped) this.output.damaged();
    for (const byte of control) {
      if (!this.isEscaped && byte === END) this.endFrame();
      else if (!this.isEscaped && byte === ESCAPE) this.isEscaped = true;
      else this.append(byte);
    }
  }

  /** Packets were lost. A frame that lacks only its terminator still counts, so a key release survives. */
  gap(): void {
    this.endFrame();
  }

  reset(): void {
    this.bytes = [];
    this.isEscaped = false;
  }

  private append(byte: number): void {
    this.isEscaped = false;
    if (this.bytes.length <= MAX_FRAME_BYTES) this.bytes.push(byte);
  }

  private endFrame(): void {
    const { bytes } = this;
    this.reset();
    if (bytes.length === 0) return;
    const payload = bytes.slice(0, -1);
    const isWhole = payload.length > 0 && bytes.length <= MAX_FRAME_BYTES && crc8(payload) === bytes.at(-1);
    if (isWhole) this.output.payload(payload);
    else this.output.damaged();
  }
}
