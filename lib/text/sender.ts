import { randomInt } from "node:crypto";
import { writeRtp } from "../rtp/packet";
import { MAX_RED_OFFSET, RED_HEADER_BYTES, writeRed } from "../rtp/red";
import type { TextBlock } from "./packet";
import { BOM } from "./text-decoder";
import { TextQueue } from "./text-queue";
import type { TextFormat } from "./types";

/** PJSIP 2.17 drops the rest of a longer one, with no mark. */
const MAX_BLOCK_BYTES = 64;
const MAX_PAYLOAD_BYTES = 1024;
const RATE_WINDOW_MS = 10_000;
const NO_DATA = new Uint8Array(0);

export interface SenderOptions extends TextFormat {
  readonly bufferMs: number;
  /** 0 for none. */
  readonly keepaliveSec: number;
  /** Random unless given. */
  readonly first?: { readonly ssrc: number; readonly sequence: number; readonly timestamp: number };
}

/** One outgoing RTP stream, with the timing of RFC 4103. It owns no timer: call `tick` at `nextDeadlineMs`. */
export class TextSender {
  readonly ssrc: number;

  private sequence: number;
  private readonly firstTimestamp: number;
  /** The primaries of the latest packets, oldest first. Their timestamps count from the first packet. */
  private history: TextBlock[] = [];
  private startedMs: number | undefined;
  private lastSentMs = -Infinity;
  /** Packets still to go before the stream is idle. */
  private packetsOwed = 0;
  private recent: { atMs: number; characters: number }[] = [];
  private heldUntilMs = -Infinity;

  constructor(
    public options: SenderOptions,
    /** `text` is what the packet carries for the first time. */
    private readonly send: (datagram: Uint8Array, text: string) => void,
    readonly queue = new TextQueue(),
  ) {
    this.ssrc = options.first?.ssrc ?? randomInt(2 ** 32);
    this.sequence = options.first?.sequence ?? randomInt(2 ** 15);
    this.firstTimestamp = options.first?.timestamp ?? randomInt(2 ** 31);
  }

  get isIdle(): boolean {
    return this.packetsOwed === 0;
  }

  nextDeadlineMs(): number {
    const { bufferMs, keepaliveSec } = this.options;
    if (this.startedMs === undefined) return 0;
    if (!this.isIdle) return this.lastSentMs + bufferMs;
    const keepaliveMs = keepaliveSec > 0 ? this.lastSentMs + keepaliveSec * 1000 : Infinity;
    return Math.min(
      keepaliveMs,
      this.queue.isEmpty ? Infinity : Math.max(this.heldUntilMs, this.lastSentMs + 1),
    );
  }

  tick(nowMs: number): void {
    if (nowMs < this.nextDeadlineMs()) return;
    const { redundancy } = this.options;
    // The opening BOM has a packet of its own, so that it is all that three lost packets can cost unmarked.
    const text = this.startedMs === undefined ? "" : this.takeText(nowMs);
    const wasIdle = this.isIdle;
    if (text === "" && wasIdle && nowMs < this.nextDeadlineMs()) return;
    // Linphone shows a loss mark for an empty plain packet, but not for a BOM.
    const isBom = text === "" && (wasIdle || redundancy === 0);
    this.packetsOwed = text !== "" ? Math.max(redundancy, 1) : isBom ? redundancy : this.packetsOwed - 1;
    this.sendPacket(isBom ? BOM : text, wasIdle, nowMs);
  }

  /** Sends at once the copies that are still owed. */
  finish(nowMs: number): void {
    for (; !this.isIdle; this.packetsOwed--)
      this.sendPacket(this.options.redundancy === 0 ? BOM : "", false, nowMs);
  }

  private takeText(nowMs: number): string {
    const { redundancy, cps } = this.options;
    const blockBytes = Math.floor((MAX_PAYLOAD_BYTES - 1 - redundancy * RED_HEADER_BYTES) / (redundancy + 1));
    const fullAllowance = (cps * RATE_WINDOW_MS) / 1000;
    this.recent = this.recent.filter(({ atMs }) => nowMs < atMs + RATE_WINDOW_MS);
    const allowance = this.recent.reduce((left, { characters }) => left - characters, fullAllowance);
    const text = this.queue.take(Math.min(blockBytes, MAX_BLOCK_BYTES), allowance, fullAllowance);
    if (text !== "") this.recent.push({ atMs: nowMs, characters: [...text].length });
    else if (!this.queue.isEmpty) this.heldUntilMs = this.recent[0].atMs + RATE_WINDOW_MS;
    return text;
  }

  private sendPacket(text: string, marker: boolean, nowMs: number): void {
    const { redundancy, bufferMs, t140PayloadType, redPayloadType } = this.options;
    if (this.startedMs === undefined) {
      this.startedMs = nowMs;
      this.history = Array.from({ length: redundancy }, (_, i) => ({
        timestamp: (i - redundancy) * bufferMs,
        data: NO_DATA,
      }));
    }
    const timestamp = Math.max(
      Math.round(nowMs - this.startedMs),
      (this.history.at(-1)?.timestamp ?? -1) + 1,
    );
    const data = Buffer.from(text);
    this.history = [...this.history, { timestamp, data }].slice(-1 - redundancy);
    const blocks = this.history
      .map((block) => ({
        payloadType: t140PayloadType,
        offset: timestamp - block.timestamp,
        data: block.data,
      }))
      .filter(({ offset }) => offset <= MAX_RED_OFFSET);
    const header = {
      marker,
      payloadType: redundancy > 0 ? redPayloadType : t140PayloadType,
      sequence: this.sequence++,
      timestamp: this.firstTimestamp + timestamp,
      ssrc: this.ssrc,
    };
    this.lastSentMs = nowMs;
    this.send(writeRtp(header, redundancy > 0 ? writeRed(blocks) : data), text === BOM ? "" : text);
  }
}
