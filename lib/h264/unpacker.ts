import { NAL, isEmptyFragment, nalType, parseH264, startsWithSps, withFragmentFlags } from "../rtp/h264";
import { AnnexBSplitter, startsAnnexB } from "../rtp/h264-annex-b";
import { padded } from "./empty-fragments";
import type { Findings } from "./faults";
import { type Arrival, type Piece, withPayload } from "./piece";

/** RFC 3551 gives the lower ones to other codecs. */
export const FIRST_FREE_PAYLOAD_TYPE = 35;
const MAX_KEEPALIVE_BYTES = 4;
const MAX_CONFIDENCE = 64;
/** One in seven random payloads looks like H.264. */
const DOUBT_PER_PACKET = 4;
/** So many in a row under another payload type are the video, and not error correction or keepalives. */
const PACKETS_TO_CHANGE_TYPE = 32;

/** Turns packets, given in order, into well-formed H.264 pieces. No SDP names the codec, so the payloads must. */
export class Unpacker {
  /** The one that the H.264 comes under. */
  payloadType: number | undefined;

  private otherTypePackets = 0;
  private confidence = 0;
  private splitter: AnnexBSplitter | undefined;
  private hasStarted = false;
  private lostPackets = 0;

  constructor(
    private readonly findings: Findings,
    private readonly deliver: (piece: Piece) => void,
  ) {}

  get isH264(): boolean {
    return this.confidence > 0;
  }

  get isOther(): boolean {
    return this.confidence < 0;
  }

  skip(count: number): void {
    this.lostPackets += count;
  }

  /** Returns false for the tail of a NAL unit that the stream begins in. */
  push(arrival: Arrival): boolean {
    const { payload, payloadType, marker } = arrival.packet;
    if (!this.followsType(arrival)) return this.give(arrival, payload, undefined, marker);
    const mayBeH264 = payloadType >= FIRST_FREE_PAYLOAD_TYPE;
    const isAnnexB = mayBeH264 && startsAnnexB(payload);
    const h264 = mayBeH264 ? parseH264(payload) : undefined;
    const isFragment = nalType(payload[0]) === NAL.fuA;
    if (isAnnexB) this.splitter = new AnnexBSplitter();
    else if (h264?.isStart) this.splitter = undefined;
    const splitter = isAnnexB || isFragment ? this.splitter : undefined;

    this.weigh(h264 !== undefined || splitter !== undefined, payload);
    if (!this.isH264 || !(h264 ?? splitter)) return this.give(arrival, payload, undefined, marker);
    if (!this.hasStarted && !splitter && !h264?.isStart) {
      this.findings.note("joined_mid_fragment");
      return false;
    }
    this.hasStarted = true;

    if (splitter) {
      if (isAnnexB) this.findings.note("annex_b");
      const payloads = splitter.push(payload);
      if (splitter.isFinished) this.splitter = undefined;
      payloads.forEach((each, i) =>
        this.give(arrival, each, parseH264(each), marker && i === payloads.length - 1, true),
      );
      return true;
    }
    if (!isFragment || !h264?.isStart || !h264.isEnd) return this.give(arrival, payload, h264, marker);
    this.findings.note("whole_fragment");
    const unit = withFragmentFlags(payload, 0);
    return this.give(arrival, unit, parseH264(unit), marker);
  }

  /** For a packet out of its turn. Undefined if it cannot be made into one piece. */
  readAlone(arrival: Arrival): Piece | undefined {
    const { payload, payloadType, marker } = arrival.packet;
    const h264 = this.isH264 && payloadType === this.payloadType ? parseH264(payload) : undefined;
    const piece = { arrival, payload, h264, isMarked: marker, lostBefore: 0, isSplit: false };
    if (h264 && startsAnnexB(payload)) return undefined;
    if (!h264?.isEnd || nalType(payload[0]) !== NAL.fuA) return piece;
    if (h264.isStart) return withPayload(piece, withFragmentFlags(payload, 0));
    return isEmptyFragment(payload) ? withPayload(piece, padded(payload)) : piece;
  }

  private followsType({ packet }: Arrival): boolean {
    if (packet.payloadType !== this.payloadType && this.isH264 && !startsWithSps(packet.payload))
      if (++this.otherTypePackets < PACKETS_TO_CHANGE_TYPE) return false;
    this.payloadType = packet.payloadType;
    this.otherTypePackets = 0;
    return true;
  }

  private weigh(looksRight: boolean, payload: Uint8Array): void {
    if (looksRight) {
      this.confidence = Math.min(this.confidence + 1, MAX_CONFIDENCE);
    } else if (payload.length > MAX_KEEPALIVE_BYTES) {
      this.confidence = Math.max(this.confidence - DOUBT_PER_PACKET, -MAX_CONFIDENCE);
      if (this.confidence === -MAX_CONFIDENCE) this.findings.note("not_h264");
    }
  }

  private give(
    arrival: Arrival,
    payload: Uint8Array,
    h264: Piece["h264"],
    isMarked: boolean,
    isSplit = false,
  ): true {
    const lostBefore = this.lostPackets;
    this.lostPackets = 0;
    this.deliver({ arrival, payload, h264, isMarked, lostBefore, isSplit });
    return true;
  }
}
