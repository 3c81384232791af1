import type { RtpPacket } from "./packet";
import { timestampDistance } from "./sequence";

/*
 * RFC 4733, section 2.3
 *
 * | event:8 | End R volume:6 | duration:16 |
 */

const DIGITS = "0123456789*#ABCD";
const END_BIT = 0x80;
const EVENT_BYTES = 4;
export const FIRST_DYNAMIC_TYPE = 96;
/** Section 2.5.1.3: a longer press goes on under a new timestamp. */
const MAX_SEGMENT_TICKS = 0xffff;
/** Updates come every 50 ms or so. Without them, the end packets were lost. */
const RELEASE_AFTER_MS = 500;

/** With no SDP to name the type, it is told by its shape: no codec has frames this short. */
export function isTelephoneEvent({ payloadType, payload }: RtpPacket): boolean {
  return payloadType >= FIRST_DYNAMIC_TYPE && payload.length === EVENT_BYTES;
}

/** Turns the repeated event packets of one sender, given in order, into one press and one release. */
export class DigitDetector {
  releaseAtMs = Infinity;
  private latest: { digit: string; timestamp: number; hasEnded: boolean } | undefined;

  constructor(private readonly onKey: (digit: string, isPressed: boolean) => void) {}

  push({ payload, timestamp, marker }: RtpPacket, nowMs: number): void {
    const digit = DIGITS.at(payload[0]);
    if (digit === undefined) return;
    const isEnd = (payload[1] & END_BIT) !== 0;
    const { latest } = this;
    const ticksSince = latest?.digit === digit ? timestampDistance(latest.timestamp, timestamp) : undefined;
    // Some senders replay a stored press, timestamp and all.
    const isReplay = latest?.hasEnded === true && marker && !isEnd;
    const isSamePress = !isReplay && (ticksSince === 0 || (ticksSince === MAX_SEGMENT_TICKS && !marker));
    if (!isSamePress) {
      this.release();
      this.onKey(digit, true);
    }
    if (!isSamePress || this.releaseAtMs < Infinity) this.releaseAtMs = nowMs + RELEASE_AFTER_MS;
    this.latest = { digit, timestamp, hasEnded: isEnd };
    if (isEnd) this.release();
  }

  release(): void {
    if (!this.latest || this.releaseAtMs === Infinity) return;
    this.releaseAtMs = Infinity;
    this.onKey(this.latest.digit, false);
  }
}
