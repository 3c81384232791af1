import { type Cipher, createCipheriv, createHmac, timingSafeEqual } from "node:crypto";
import { RTP_HEADER_BYTES } from "./packet";
import { sequenceDistance } from "./sequence";

/*
 * RFC 3711, with AES in counter mode and HMAC-SHA1
 *
 * SRTP   | RTP header | encrypted payload | MKI | tag |
 * SRTCP  | 8 bytes of header | encrypted rest | E, index:31 | MKI | tag |
 */

/** RFC 4568 and RFC 6188. The short tag is for RTP alone. */
export const SRTP_SUITES = {
  AES_CM_128_HMAC_SHA1_80: { keyBytes: 16, tagBytes: 10 },
  AES_CM_128_HMAC_SHA1_32: { keyBytes: 16, tagBytes: 4 },
  AES_256_CM_HMAC_SHA1_80: { keyBytes: 32, tagBytes: 10 },
  AES_256_CM_HMAC_SHA1_32: { keyBytes: 32, tagBytes: 4 },
} as const;

export type SrtpSuite = keyof typeof SRTP_SUITES;

export const SRTP_SALT_BYTES = 14;
const AUTH_KEY_BYTES = 20;
const RTCP_HEADER_BYTES = 8;
const RTCP_TAG_BYTES = 10;
const ENCRYPTED_BIT = 2 ** 31;
const REPLAY_WINDOW_PACKETS = 1024;
/** Of one key. None is ever forgotten, since its packets could then be replayed. */
const MAX_SOURCES = 64;

function counterMode(key: Buffer, iv: Buffer): Cipher {
  return createCipheriv(`aes-${key.length * 8}-ctr`, key, iv);
}

/** Section 4.3.1. `master` is the key, and then the salt. */
export function deriveKey(master: Buffer, label: number, bytes: number): Buffer {
  const iv = Buffer.concat([master.subarray(-SRTP_SALT_BYTES)], 16);
  iv[7] ^= label;
  return counterMode(master.subarray(0, -SRTP_SALT_BYTES), iv).update(Buffer.alloc(bytes));
}

class SessionKeys {
  private readonly cipherKey: Buffer;
  private readonly authKey: Buffer;
  private readonly salt: Buffer;

  constructor(
    master: Buffer,
    firstLabel: number,
    readonly tagBytes: number,
  ) {
    this.cipherKey = deriveKey(master, firstLabel, master.length - SRTP_SALT_BYTES);
    this.authKey = deriveKey(master, firstLabel + 1, AUTH_KEY_BYTES);
    this.salt = deriveKey(master, firstLabel + 2, SRTP_SALT_BYTES);
  }

  /** Section 4.1.1: encrypts or decrypts all but the header. */
  crypt(packet: Buffer, headerBytes: number, ssrc: number, index: number): Buffer {
    const iv = Buffer.alloc(16);
    iv.writeUInt32BE(ssrc, 4);
    iv.writeUIntBE(index, 8, 6);
    for (let i = 0; i < SRTP_SALT_BYTES; i++) iv[i] ^= this.salt[i];
    const rest = counterMode(this.cipherKey, iv).update(packet.subarray(headerBytes));
    return Buffer.concat([packet.subarray(0, headerBytes), rest]);
  }

  tag(packet: Buffer, suffix: Buffer): Buffer {
    return createHmac("sha1", this.authKey).update(packet).update(suffix).digest().subarray(0, this.tagBytes);
  }
}

/** Section 3.3.2: which packets of one source have been seen. */
class History {
  highest = -1;
  private readonly seen = new Float64Array(REPLAY_WINDOW_PACKETS).fill(-1);

  /** Section 3.3.1: the index nearest to the highest that ends in this sequence number. */
  indexOf(sequence: number): number {
    return this.highest < 0 ? sequence : this.highest + sequenceDistance(this.highest % 65536, sequence);
  }

  /** Returns false for a packet that was seen, or is too old to tell. */
  add(index: number): boolean {
    const slot = index % REPLAY_WINDOW_PACKETS;
    if (index <= this.highest - REPLAY_WINDOW_PACKETS || this.seen[slot] === index) return false;
    this.seen[slot] = index;
    this.highest = Math.max(this.highest, index);
    return true;
  }
}

function record(histories: Map<number, History>, ssrc: number, index: number): boolean {
  if (!histories.has(ssrc) && histories.size < MAX_SOURCES) histories.set(ssrc, new History());
  return histories.get(ssrc)?.add(index) ?? false;
}

function uint32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function rtpHeaderBytes(packet: Buffer): number {
  const fixed = RTP_HEADER_BYTES + 4 * (packet[0] & 0x0f);
  return packet[0] & 0x10 ? fixed + 4 + 4 * ((packet[fixed + 2] << 8) | packet[fixed + 3]) : fixed;
}

/** One direction of one stream: either protect with it, or unprotect. */
export class Srtp {
  private readonly rtpKeys: SessionKeys;
  private readonly rtcpKeys: SessionKeys;
  private readonly rtpSources = new Map<number, History>();
  private readonly rtcpSources = new Map<number, History>();
  private nextRtcpIndex = 0;

  /** `mkiBytes` is the length of the key's number in received packets. We send none. */
  constructor(
    suite: SrtpSuite,
    master: Buffer,
    private readonly mkiBytes = 0,
  ) {
    this.rtpKeys = new SessionKeys(master, 0, SRTP_SUITES[suite].tagBytes);
    this.rtcpKeys = new SessionKeys(master, 3, RTCP_TAG_BYTES);
  }

  protect(datagram: Uint8Array): Buffer {
    const packet = asBuffer(datagram);
    const { ssrc, index } = this.locate(packet);
    record(this.rtpSources, ssrc, index);
    const encrypted = this.rtpKeys.crypt(packet, rtpHeaderBytes(packet), ssrc, index);
    return Buffer.concat([encrypted, this.rtpKeys.tag(encrypted, uint32(Math.floor(index / 65536)))]);
  }

  /** Undefined for a packet that is forged, damaged or replayed. */
  unprotect(datagram: Uint8Array): Buffer | undefined {
    const keys = this.rtpKeys;
    const length = datagram.length - keys.tagBytes - this.mkiBytes;
    if (length < RTP_HEADER_BYTES) return undefined;
    const packet = asBuffer(datagram).subarray(0, length);
    const { ssrc, index } = this.locate(packet);
    if (index < 0) return undefined;
    const tag = keys.tag(packet, uint32(Math.floor(index / 65536)));
    const isNew =
      timingSafeEqual(tag, datagram.subarray(-tag.length)) && record(this.rtpSources, ssrc, index);
    return isNew ? keys.crypt(packet, rtpHeaderBytes(packet), ssrc, index) : undefined;
  }

  protectRtcp(datagram: Uint8Array): Buffer {
    const packet = asBuffer(datagram);
    const index = this.nextRtcpIndex++;
    const encrypted = this.rtcpKeys.crypt(packet, RTCP_HEADER_BYTES, packet.readUInt32BE(4), index);
    const trailer = uint32(ENCRYPTED_BIT + index);
    return Buffer.concat([encrypted, trailer, this.rtcpKeys.tag(encrypted, trailer)]);
  }

  unprotectRtcp(datagram: Uint8Array): Buffer | undefined {
    const length = datagram.length - RTCP_TAG_BYTES - this.mkiBytes - 4;
    if (length < RTCP_HEADER_BYTES) return undefined;
    const bytes = asBuffer(datagram);
    const [packet, trailer] = [bytes.subarray(0, length), bytes.subarray(length, length + 4)];
    const [ssrc, index] = [packet.readUInt32BE(4), trailer.readUInt32BE(0) % ENCRYPTED_BIT];
    if (!timingSafeEqual(this.rtcpKeys.tag(packet, trailer), bytes.subarray(-RTCP_TAG_BYTES)))
      return undefined;
    if (!record(this.rtcpSources, ssrc, index)) return undefined;
    return trailer[0] & 0x80 ? this.rtcpKeys.crypt(packet, RTCP_HEADER_BYTES, ssrc, index) : packet;
  }

  private locate(packet: Buffer): { ssrc: number; index: number } {
    const [sequence, ssrc] = [packet.readUInt16BE(2), packet.readUInt32BE(8)];
    return { ssrc, index: this.rtpSources.get(ssrc)?.indexOf(sequence) ?? sequence };
  }
}
