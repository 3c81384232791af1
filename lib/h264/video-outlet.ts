import { TokenBucket } from "../core/token-bucket";
import type { Findings } from "./faults";

/** rtpengine loses packets from a burst of 150, and none at 10 in every 2 ms. */
const BURST_PACKETS = 56;
const PACKET_INTERVAL_MS = 0.2;
const WAKE_INTERVAL_MS = 1;
export const MAX_QUEUED_BYTES = 2 * 2 ** 20;
export const MAX_QUEUED_PACKETS = 4096;

/**
 * Paces the video. While there is nowhere to send it, it keeps all since the last keyframe: without that, the
 * picture would appear only with the next one, up to 10 s after the call is answered.
 */
export class VideoOutlet {
  /** The owner sets this before each push. */
  nowMs = 0;
  deadlineMs = Infinity;

  private readonly pace = new TokenBucket(BURST_PACKETS, PACKET_INTERVAL_MS);
  private readonly queue: Uint8Array[] = [];
  private queuedBytes = 0;
  private pictureStart = 0;
  private isOpen = false;

  constructor(
    private readonly findings: Findings,
    private readonly send: (datagram: Uint8Array) => void,
  ) {}

  get waitingDatagrams(): readonly Uint8Array[] {
    return this.queue;
  }

  setOpen(isOpen: boolean): void {
    this.isOpen = isOpen;
    this.drain();
  }

  beginPicture(): void {
    this.pictureStart = this.queue.length;
  }

  /** Returns true while the video is only being kept. */
  beginKeyframe(): boolean {
    if (this.isOpen) return false;
    for (const { length } of this.queue.splice(0, this.pictureStart)) this.queuedBytes -= length;
    this.pictureStart = 0;
    return true;
  }

  push(datagram: Uint8Array): void {
    const { queue, isOpen } = this;
    if (isOpen && queue.length === 0) {
      if (this.pace.take(this.nowMs)) return this.send(datagram);
      this.findings.note("burst");
      this.deadlineMs = this.nowMs + WAKE_INTERVAL_MS;
    }
    if (queue.length >= MAX_QUEUED_PACKETS || this.queuedBytes + datagram.length > MAX_QUEUED_BYTES)
      return this.findings.note("overrun");
    queue.push(datagram);
    this.queuedBytes += datagram.length;
  }

  drain(): void {
    const { queue, isOpen, nowMs } = this;
    let count = 0;
    while (isOpen && count < queue.length && this.pace.take(nowMs)) count++;
    for (const datagram of queue.splice(0, count)) {
      this.queuedBytes -= datagram.length;
      this.send(datagram);
    }
    this.deadlineMs = isOpen && queue.length > 0 ? nowMs + WAKE_INTERVAL_MS : Infinity;
  }
}
