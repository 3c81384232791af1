/*
 * RFC 3550, section 6.4. A datagram holds one or more of these:
 *
 * | V:2 P count:5 | type | length in words, less one:16 | body |
 *
 * SR     200  SSRC, NTP time:64, timestamp, packets, bytes, report blocks
 * RR     201  SSRC, report blocks
 * SDES   202  SSRC, items
 * BYE    203  SSRCs
 * NACK   205  count 1: SSRC, media SSRC, then | sequence:16 | the next 16 as bits |   (RFC 4585, section 6.2.1)
 * PLI    206  count 1: SSRC, media SSRC                                               (RFC 4585, section 6.3.1)
 * FIR    206  count 4: SSRC, 0, then | media SSRC | request number:8 | 0:24 |         (RFC 5104, section 4.3.1)
 */

import { isRtcp } from "./packet";
import { sequenceDistance } from "./sequence";

const TYPE = { sr: 200, rr: 201, sdes: 202, bye: 203, transportFeedback: 205, payloadFeedback: 206 } as const;
const FORMAT = { nack: 1, pli: 1, fir: 4 } as const;
const CNAME_ITEM = 1;
const HEADER_BYTES = 4;
const BLOCK_BYTES = 24;
const SENDER_INFO_BYTES = 20;
const NACK_MASK_BITS = 16;
const MAX_COUNT = 31;
const MAX_ITEM_BYTES = 255;
const MAX_LOST = 2 ** 23 - 1;

/** What a receiver says of one stream. */
export interface ReportBlock {
  readonly ssrc: number;
  /** Since the last report, in 256ths. */
  readonly fractionLost: number;
  readonly packetsLost: number;
  /** With the count of wraps in its upper half. */
  readonly highestSequence: number;
  readonly jitterTicks: number;
  /** The middle 32 bits of the last sender report's NTP time, and the 65,536ths of a second since it came. */
  readonly lastReport: number;
  readonly delaySinceLastReport: number;
}

export interface SenderInfo {
  /** Since 1900. */
  readonly ntpSeconds: number;
  readonly ntpFraction: number;
  readonly timestamp: number;
  readonly packets: number;
  readonly bytes: number;
}

/** `ssrc` is that of whoever sent the RTCP. */
export type RtcpPacket =
  | {
      readonly type: "report";
      readonly ssrc: number;
      readonly sender?: SenderInfo;
      readonly blocks: readonly ReportBlock[];
    }
  | { readonly type: "cname"; readonly ssrc: number; readonly cname: string }
  | { readonly type: "bye"; readonly ssrcs: readonly number[] }
  | {
      readonly type: "nack";
      readonly ssrc: number;
      readonly mediaSsrc: number;
      readonly sequences: readonly number[];
    }
  | { readonly type: "pli"; readonly ssrc: number; readonly mediaSsrc: number }
  | {
      readonly type: "fir";
      readonly ssrc: number;
      readonly mediaSsrc: number;
      readonly requestNumber: number;
    }
  /** Any other kind, whole. */
  | { readonly type: "other"; readonly bytes: Uint8Array };

/** The packets of a datagram, as views. Undefined if their lengths do not add up, as with SRTCP. */
export function splitRtcp(datagram: Uint8Array): Buffer[] | undefined {
  const parts: Buffer[] = [];
  for (let rest = Buffer.from(datagram.buffer, datagram.byteOffset, datagram.length); rest.length > 0;) {
    const length = isRtcp(rest) ? HEADER_BYTES + 4 * rest.readUInt16BE(2) : Infinity;
    if (length > rest.length) return undefined;
    parts.push(rest.subarray(0, length));
    rest = rest.subarray(length);
  }
  return parts.length > 0 ? parts : undefined;
}

function readBlock(bytes: Buffer): ReportBlock {
  return {
    ssrc: bytes.readUInt32BE(0),
    fractionLost: bytes[4],
    packetsLost: bytes.readIntBE(5, 3),
    highestSequence: bytes.readUInt32BE(8),
    jitterTicks: bytes.readUInt32BE(12),
    lastReport: bytes.readUInt32BE(16),
    delaySinceLastReport: bytes.readUInt32BE(20),
  };
}

function readReport(body: Buffer, count: number, hasSender: boolean): RtcpPacket | undefined {
  const start = 4 + (hasSender ? SENDER_INFO_BYTES : 0);
  if (body.length < start + count * BLOCK_BYTES) return undefined;
  const blocks = Array.from({ length: count }, (_, i) => readBlock(body.subarray(start + i * BLOCK_BYTES)));
  const report = { type: "report", ssrc: body.readUInt32BE(0), blocks } as const;
  if (!hasSender) return report;
  const [ntpSeconds, ntpFraction, timestamp, packets, bytes] = readWords(body.subarray(4, start));
  return { ...report, sender: { ntpSeconds, ntpFraction, timestamp, packets, bytes } };
}

function readWords(bytes: Buffer): number[] {
  return Array.from({ length: bytes.length >> 2 }, (_, i) => bytes.readUInt32BE(4 * i));
}

function readNackEntry(word: number): number[] {
  const sequences = [word >>> 16];
  for (let bit = 0; bit < NACK_MASK_BITS; bit++)
    if (word & (1 << bit)) sequences.push((sequences[0] + bit + 1) & 0xffff);
  return sequences;
}

function readKnown(type: number, count: number, body: Buffer): RtcpPacket | undefined {
  if (type === TYPE.sr || type === TYPE.rr) return readReport(body, count, type === TYPE.sr);
  const words = readWords(body);
  const [ssrc, mediaSsrc, ...entries] = words;
  if (type === TYPE.bye) return { type: "bye", ssrcs: words.slice(0, count) };
  if (words.length < 2) return undefined;
  if (type === TYPE.sdes && body[4] === CNAME_ITEM)
    return { type: "cname", ssrc, cname: body.toString("utf8", 6, 6 + body[5]) };
  if (type === TYPE.transportFeedback && count === FORMAT.nack)
    return { type: "nack", ssrc, mediaSsrc, sequences: entries.flatMap(readNackEntry) };
  if (type !== TYPE.payloadFeedback) return undefined;
  if (count === FORMAT.pli) return { type: "pli", ssrc, mediaSsrc };
  if (count !== FORMAT.fir || entries.length < 2) return undefined;
  return { type: "fir", ssrc, mediaSsrc: entries[0], requestNumber: entries[1] >>> 24 };
}

/** Reads one of the parts that `splitRtcp` gives. */
export function readRtcpPacket(part: Buffer): RtcpPacket {
  const paddingBytes = part[0] & 0x20 ? part[part.length - 1] : 0;
  const body = part.subarray(HEADER_BYTES, Math.max(part.length - paddingBytes, HEADER_BYTES));
  return readKnown(part[1], part[0] & MAX_COUNT, body) ?? { type: "other", bytes: part };
}

/** Undefined for anything but whole RTCP packets. */
export function parseRtcp(datagram: Uint8Array): RtcpPacket[] | undefined {
  return splitRtcp(datagram)?.map(readRtcpPacket);
}

function frame(
  type: number,
  count: number,
  words: readonly number[],
  tail: Uint8Array = Buffer.alloc(0),
): Buffer {
  if (count > MAX_COUNT) throw new RangeError(`An RTCP packet holds at most ${MAX_COUNT} sources.`);
  const length = words.length + Math.ceil(tail.length / 4);
  const bytes = Buffer.alloc(HEADER_BYTES + 4 * length);
  [((0x80 | count) << 24) | (type << 16) | length, ...words].forEach((word, i) =>
    bytes.writeUInt32BE(word >>> 0, 4 * i),
  );
  bytes.set(tail, HEADER_BYTES + 4 * words.length);
  return bytes;
}

function blockWords(block: ReportBlock): number[] {
  const lost = Math.max(Math.min(block.packetsLost, MAX_LOST), -MAX_LOST - 1);
  const { ssrc, fractionLost, highestSequence, jitterTicks, lastReport, delaySinceLastReport } = block;
  return [
    ssrc,
    (fractionLost << 24) | (lost & 0xffffff),
    highestSequence,
    jitterTicks,
    lastReport,
    delaySinceLastReport,
  ];
}

function nackWords(sequences: readonly number[]): number[] {
  const words: number[] = [];
  for (const sequence of sequences) {
    const distance = words.length > 0 ? sequenceDistance(words[words.length - 1] >>> 16, sequence) : -1;
    if (distance < 0 || distance > NACK_MASK_BITS) words.push(sequence << 16);
    else if (distance > 0) words[words.length - 1] |= 1 << (distance - 1);
  }
  return words;
}

function writePacket(packet: RtcpPacket): Uint8Array {
  switch (packet.type) {
    case "report": {
      const { ssrc, sender, blocks } = packet;
      const info = sender
        ? [sender.ntpSeconds, sender.ntpFraction, sender.timestamp, sender.packets, sender.bytes]
        : [];
      return frame(sender ? TYPE.sr : TYPE.rr, blocks.length, [ssrc, ...info, ...blocks.flatMap(blockWords)]);
    }
    case "cname": {
      const name = Buffer.from(packet.cname).subarray(0, MAX_ITEM_BYTES);
      return frame(TYPE.sdes, 1, [packet.ssrc], Uint8Array.of(CNAME_ITEM, name.length, ...name, 0));
    }
    case "bye":
      return frame(TYPE.bye, packet.ssrcs.length, packet.ssrcs);
    case "nack":
      return frame(TYPE.transportFeedback, FORMAT.nack, [
        packet.ssrc,
        packet.mediaSsrc,
        ...nackWords(packet.sequences),
      ]);
    case "pli":
      return frame(TYPE.payloadFeedback, FORMAT.pli, [packet.ssrc, packet.mediaSsrc]);
    case "fir":
      return frame(TYPE.payloadFeedback, FORMAT.fir, [
        packet.ssrc,
        0,
        packet.mediaSsrc,
        packet.requestNumber << 24,
      ]);
    case "other":
      return packet.bytes;
  }
}

/** One datagram. RFC 3550, section 6.1, wants a report first and a CNAME next. Counts and times may run past their fields. */
export function writeRtcp(packets: readonly RtcpPacket[]): Uint8Array {
  return Buffer.concat(packets.map(writePacket));
}
