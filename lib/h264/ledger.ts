import { type RtpPacket, rewriteRtp } from "../rtp/packet";
import type { Arrival } from "./piece";

/** As many as the SRTP of a browser takes out of order. */
export const LEDGER_PACKETS = 1024;
/** A row of the table. It is one array of numbers, since it is written for every packet. */
const [SEQUENCE, SOURCE, SOURCE_TIMESTAMP, TIMESTAMP, MARKER, SENT_MS] = [0, 1, 2, 3, 4, 5];
const COLUMNS = 6;
const NONE = -1;

/** What became of each of the sender's latest packets, so that one that comes again is changed in the same way. */
export class Ledger {
  private readonly rows = new Float64Array(LEDGER_PACKETS * COLUMNS).fill(NONE);
  /** The packets whose payloads are not the sender's. */
  private readonly made = new Array<Uint8Array | undefined>(LEDGER_PACKETS).fill(undefined);

  noteSent(sequence: number, source: RtpPacket, timestamp: number, marker: boolean, nowMs: number): void {
    const at = this.open(sequence, source.sequence);
    this.rows[at + SOURCE_TIMESTAMP] = source.timestamp;
    this.rows[at + TIMESTAMP] = timestamp;
    this.rows[at + MARKER] = Number(marker);
    this.rows[at + SENT_MS] = nowMs;
  }

  noteMissing(sequence: number, sourceSequence: number): void {
    this.open(sequence, sourceSequence);
  }

  /** After `noteSent`, or alone for a packet that stands for none of the sender's. */
  noteMade(sequence: number, datagram: Uint8Array): void {
    if (this.rowOf(sequence) === undefined) this.open(sequence, NONE);
    this.made[sequence % LEDGER_PACKETS] = datagram;
  }

  /** The packet that went out under this number, if we made it, and otherwise the sender's number for it. */
  originOf(sequence: number): Uint8Array | number | undefined {
    const at = this.rowOf(sequence);
    return at === undefined ? undefined : (this.made[at / COLUMNS] ?? this.rows[at + SOURCE]);
  }

  /** The timestamp that the sender's packet of this number had, if one was passed on. */
  sourceTimestampOf(sourceSequence: number): number | undefined {
    return this.rowsFrom(sourceSequence)
      .map((at) => this.rows[at + SOURCE_TIMESTAMP])
      .at(0);
  }

  /** What to send for a packet that has come again. It leaves out what was last sent after `sentByMs`. */
  repeat({ datagram, packet, atMs }: Arrival, sentByMs: number): Uint8Array[] {
    const { rows, made } = this;
    return this.rowsFrom(packet.sequence)
      .filter((at) => rows[at + SENT_MS] <= sentByMs)
      .map((at) => {
        rows[at + SENT_MS] = atMs;
        const header = {
          sequence: rows[at],
          timestamp: rows[at + TIMESTAMP],
          marker: rows[at + MARKER] === 1,
        };
        return made[at / COLUMNS] ?? rewriteRtp(datagram, packet, { ...header, payload: packet.payload });
      });
  }

  private open(sequence: number, sourceSequence: number): number {
    const at = (sequence % LEDGER_PACKETS) * COLUMNS;
    this.rows[at + SEQUENCE] = sequence;
    this.rows[at + SOURCE] = sourceSequence;
    this.rows[at + MARKER] = NONE;
    this.made[at / COLUMNS] = undefined;
    return at;
  }

  private rowOf(sequence: number): number | undefined {
    const at = (sequence % LEDGER_PACKETS) * COLUMNS;
    return this.rows[at + SEQUENCE] === sequence ? at : undefined;
  }

  private rowsFrom(sourceSequence: number): number[] {
    const { rows } = this;
    const found: number[] = [];
    for (let at = 0; at < rows.length; at += COLUMNS)
      if (rows[at + SOURCE] === sourceSequence && rows[at + MARKER] !== NONE) found.push(at);
    return found;
  }
}
