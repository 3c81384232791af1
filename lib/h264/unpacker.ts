import { NAL, fragmentedHeader, nalType, parseH264 } from "../rtp/h264";
import { AnnexBSplitter, startsAnnexB } from "../rtp/h264-annex-b";
import type { Findings } from "./faults";
import type { Arrival, Piece } from "./piece";

/** RFC 3551 gives the lower ones to other codecs. */
const FIRST_FREE_PAYLOAD_TYPE = 35;
const MAX_KEEPALIVE_BYTES = 4;
const MAX_CONFIDENCE = 64;
/** One in seven random payloads looks like H.264. */
const DOUBT_PER_PACKET = 4;

/** Turns packets, given in order, into well-formed H.264 pieces. No SDP names the codec, so the payloads must. */
export class Unpacker {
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

  skip(count: number): void {
    this.lostPackets += count;
  }

  push(arrival: Arrival): void {
    const { payload, payloadType, marker } = arrival.packet;
    const mayBeH264 = payloadType >= FIRST_FREE_PAYLOAD_TYPE;
    const isAnnexB = mayBeH264 && startsAnnexB(payload);
    const h264 = mayBeH264 ? parseH264(payload) : undefined;
    const isFragment = nalType(payload[0]) === NAL.fuA;
    if (isAnnexB) this.splitter = new AnnexBSplitter();
    else if (h264?.isStart) this.splitter = undefined;
    const splitter = isAnnexB || isFragment ? this.splitter : undefined;

    this.weigh(h264 !== undefined || splitter !== undefined, payload);
    if (!this.isH264 || !(h264 ?? splitter)) return this.give(arrival, payload, undefined, marker);
    if (!this.hasStarted && !splitter && !h264?.isStart) return this.findings.note("joined_mid_fragment");
    this.hasStarted = true;

    if (splitter) {
      if (isAnnexB) this.findings.note("annex_b");
      const payloads = splitter.push(payload);
      if (splitter.isFinished) this.splitter = undefined;
      payloads.forEach((each, i) =>
        this.give(arrival, each, parseH264(each), marker && i === payloads.length - 1),
      );
    } else if (isFragment && h264?.isStart && h264.isEnd) {
      this.findings.note("whole_fragment");
      const unit = Buffer.from(payload.subarray(1));
      unit[0] = fragmentedHeader(payload);
      this.give(arrival, unit, parseH264(unit), marker);
    } else {
      this.give(arrival, payload, h264, marker);
    }
  }

  private weigh(looksRight: boolean, payload: Uint8Array): void {
    if (looksRight) {
      this.confidence = Math.min(this.confidence + 1, MAX_CONFIDENCE);
    } else if (payload.length > MAX_KEEPALIVE_BYTES) {
      this.confidence = Math.max(this.confidence - DOUBT_PER_PACKET, -MAX_CONFIDENCE);
      if (this.confidence === -MAX_CONFIDENCE) this.findings.note("not_h264");
    }
  }

  private give(arrival: Arrival, payload: Uint8Array, h264: Piece["h264"], isMarked: boolean): void {
    const lostBefore = this.lostPackets;
    this.lostPackets = 0;
    this.deliver({ arrival, payload, h264, isMarked, lostBefore });
  }
}
