import type { Peer } from "../core/machine";

/** Longer than the pause between two pictures of a doorphone. */
const STREAM_GAP_MS = 110;
const CHECK_INTERVAL_MS = 250;

/**
 * Node.js tells of a failed send only through a callback, which is a tenth of a packet's cost. Within a steady
 * stream to one peer, this picks the few sends that get one.
 */
export class SendSampler {
  private latest: Peer | undefined;
  private latestMs = -Infinity;
  private checkAtMs = -Infinity;

  needsCheck(to: Peer, nowMs: number): boolean {
    const isSteady =
      nowMs - this.latestMs < STREAM_GAP_MS &&
      to.port === this.latest?.port &&
      to.address === this.latest.address;
    this.latest = to;
    this.latestMs = nowMs;
    if (isSteady && nowMs < this.checkAtMs) return false;
    this.checkAtMs = nowMs + CHECK_INTERVAL_MS;
    return true;
  }

  /** After a failure, the next send is checked too. */
  failed(): void {
    this.checkAtMs = -Infinity;
  }
}
