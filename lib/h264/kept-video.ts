import { NAL, nalType, parseH264 } from "../rtp/h264";
import { type RtpPacket, parseRtp } from "../rtp/packet";
import { sequenceDistance } from "../rtp/sequence";

export const MAX_KEPT_BYTES = 2 * 2 ** 20;
export const MAX_KEPT_PACKETS = 4096;
const FIRST_STORE_BYTES = 2 ** 16;

export interface KeptPacket {
  readonly datagram: Uint8Array;
  readonly packet: RtpPacket;
}

/** Whether these packets of a keyframe bring their own SPS and PPS. */
export function hasParameterSets(packets: readonly KeptPacket[]): boolean {
  const types = packets
    .flatMap(({ packet }) => parseH264(packet.payload)?.units ?? [])
    .map(([h]) => nalType(h));
  return types.includes(NAL.sps) && types.includes(NAL.pps);
}

/**
 * The packets since the last keyframe, for a receiver that was not there to get them. They are copied into one
 * store, since holding on to each datagram for seconds would keep the garbage collector busy.
 */
export class KeptVideo {
  bytes = 0;

  private store = Buffer.alloc(0);
  private ends: number[] = [];
  private pictureStart = 0;
  private isFull = false;

  get packets(): number {
    return this.ends.length;
  }

  /** Returns false if there is no room. */
  push(datagram: Uint8Array): boolean {
    const end = this.bytes + datagram.length;
    this.isFull ||= end > MAX_KEPT_BYTES || this.ends.length >= MAX_KEPT_PACKETS;
    if (this.isFull) return false;
    if (end > this.store.length)
      this.store = Buffer.concat(
        [this.store],
        Math.min(Math.max(2 * end, FIRST_STORE_BYTES), MAX_KEPT_BYTES),
      );
    this.store.set(datagram, this.bytes);
    this.ends.push((this.bytes = end));
    return true;
  }

  beginPicture(): void {
    this.pictureStart = this.ends.length;
  }

  /** Forgets all before the picture that has begun. */
  beginKeyframe(): void {
    const start = this.ends[this.pictureStart - 1] ?? 0;
    this.store.copyWithin(0, start, this.bytes);
    this.ends = this.ends.slice(this.pictureStart).map((end) => end - start);
    this.bytes -= start;
    this.pictureStart = 0;
    this.isFull = false;
  }

  clear(): void {
    this.beginPicture();
    this.beginKeyframe();
  }

  /** Copies, in the order in which they came. */
  datagrams(): Uint8Array[] {
    return this.ends.map((end, i) => Buffer.from(this.store.subarray(this.ends[i - 1] ?? 0, end)));
  }

  /** In order, from the keyframe's first packet to the one numbered `lastSequence`. Empty if any is missing. */
  fromKeyframe(lastSequence: number): KeptPacket[] {
    const byAge: (KeptPacket | undefined)[] = [];
    for (const datagram of this.isFull ? [] : this.datagrams()) {
      const packet = parseRtp(datagram);
      if (packet) byAge[sequenceDistance(packet.sequence, lastSequence)] = { datagram, packet };
    }
    const found: KeptPacket[] = [];
    let keyframeTimestamp: number | undefined;
    for (const kept of byAge) {
      if (!kept || (keyframeTimestamp ?? kept.packet.timestamp) !== kept.packet.timestamp) break;
      found.push(kept);
      const h264 = parseH264(kept.packet.payload);
      if (h264?.isKeyframe && h264.opensPicture) keyframeTimestamp = kept.packet.timestamp;
    }
    return keyframeTimestamp === undefined ? [] : found.reverse();
  }
}
