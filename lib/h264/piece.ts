import type { H264Payload } from "../rtp/h264";
import type { RtpPacket } from "../rtp/packet";

export interface Arrival {
  readonly datagram: Uint8Array;
  readonly packet: RtpPacket;
  readonly atMs: number;
}

/** One packet on its way out. Most arrivals make one; repacking and injection make more. */
export interface Piece {
  readonly arrival: Arrival;
  readonly payload: Uint8Array;
  /** Undefined for a payload that must pass as it is. */
  readonly h264: H264Payload | undefined;
  /** As the doorphone set it. */
  readonly isMarked: boolean;
  /** So many packets just before it never came. */
  readonly lostBefore: number;
}

export interface Picture {
  /** The one that it leaves with. Undefined while its first pieces wait for a slice. */
  timestamp: number | undefined;
  inputTimestamp: number;
  hasSlice: boolean;
  isKeyframe: boolean;
  /** Where its latest slice begins. */
  macroblock: number | undefined;
  /** Our marker has gone out. */
  isEnded: boolean;
  isFlushed: boolean;
  latest: Piece;
}
