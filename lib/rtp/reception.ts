import type { RtpHeader } from "./packet";
import type { ReportBlock, SenderInfo } from "./rtcp";
import { sequenceDistance, timestampDistance } from "./sequence";

/** RFC 3550, appendices A.3 and A.8: what a receiver reports of one sender. */
export class Reception {
  readonly ssrc: number;

  private readonly firstIndex: number;
  private highestIndex: number;
  private received = 0;
  private reported = { expected: 0, received: 0 };
  private jitterTicks = 0;
  private latest: { timestamp: number; atMs: number };
  private senderReport: { middleBits: number; atMs: number } | undefined;

  constructor(
    first: RtpHeader,
    private readonly ticksPerMs: number,
    nowMs: number,
  ) {
    this.ssrc = first.ssrc;
    this.firstIndex = this.highestIndex = first.sequence;
    this.latest = { timestamp: first.timestamp, atMs: nowMs };
  }

  /** Every packet, the first too. */
  push({ sequence, timestamp }: RtpHeader, nowMs: number): void {
    const { latest } = this;
    this.received++;
    this.highestIndex += Math.max(sequenceDistance(this.highestIndex, sequence), 0);
    // The packets of one picture or one digit share a timestamp, but are not sent at one time.
    if (timestamp === latest.timestamp) return;
    const lateTicks =
      (nowMs - latest.atMs) * this.ticksPerMs - timestampDistance(latest.timestamp, timestamp);
    this.jitterTicks += (Math.abs(lateTicks) - this.jitterTicks) / 16;
    latest.timestamp = timestamp;
    latest.atMs = nowMs;
  }

  takeSenderReport({ ntpSeconds, ntpFraction }: SenderInfo, nowMs: number): void {
    this.senderReport = { middleBits: ((ntpSeconds << 16) | (ntpFraction >>> 16)) >>> 0, atMs: nowMs };
  }

  report(nowMs: number): ReportBlock {
    const { received, reported, senderReport } = this;
    const expected = this.highestIndex - this.firstIndex + 1;
    const expectedSince = expected - reported.expected;
    const lostSince = expectedSince - (received - reported.received);
    this.reported = { expected, received };
    return {
      ssrc: this.ssrc,
      fractionLost: lostSince > 0 ? Math.min(Math.floor((256 * lostSince) / expectedSince), 255) : 0,
      packetsLost: expected - received,
      highestSequence: this.highestIndex,
      jitterTicks: Math.round(this.jitterTicks),
      lastReport: senderReport?.middleBits ?? 0,
      delaySinceLastReport: senderReport ? Math.round((nowMs - senderReport.atMs) * 65.536) : 0,
    };
  }
}
