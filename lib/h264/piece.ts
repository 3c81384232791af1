import { type H264Payload, parseH264 } from "../rtp/h264";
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
  /** It was cut from a byte stream, and stands for no one packet of the sender. */
  readonly isSplit: boolean;
}

export function withPayload(piece: Piece, payload: Uint8Array): Piece {
  return { ...piece, payload, h264: parseH264(payload) };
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

export interface PictureOutput {
  send(piece: Piece, marker: boolean, timestamp: number): void;
  /** Before the picture's first piece is sent. */
  beginPicture(): void;
  /** Before its first slice is sent. Returns true if the receiver may have missed all that came earlier. */
  beginKeyframe(): boolean;
  /** More has come of a picture that we had marked as ended. */
  regretMarker(): void;
}
