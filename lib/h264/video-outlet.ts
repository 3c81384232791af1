import { TokenBucket } from "../core/token-bucket";
import type { Findings } from "./faults";
import { MAX_KEPT_BYTES, MAX_KEPT_PACKETS } from "./kept-video";

/** rtpengine loses packets from a burst of 150, and none at 10 in every 2 ms. */
const BURST_PACKETS = 56;
const PACKET_INTERVAL_MS = 0.2;
/** Kept video is much longer than a keyframe, and must fit the way to the browser too: about 16 Mbit/s. */
const [KEPT_BURST_PACKETS, KEPT_INTERVAL_MS] = [32, 0.6];
const WAKE_INTERVAL_MS = 1;
/** Room for all that was kept, and for what comes while that goes out. */
const [MAX_QUEUED_BYTES, MAX_QUEUED_PACKETS] = [2 * MAX_KEPT_BYTES, 2 * MAX_KEPT_PACKETS];

/** Paces the video. */
export class VideoOutlet {
  /** The owner sets this before each push. */
  nowMs = 0;
  deadlineMs = Infinity;
  /** False while there is nowhere to send to. */
  isOpen = true;

  private readonly pace = new TokenBucket(BURST_PACKETS, PACKET_INTERVAL_MS);
  private readonly queue: Uint8Array[] = [];
  private readonly keptPace = new TokenBucket(KEPT_BURST_PACKETS, KEPT_INTERVAL_MS);
  private queuedBytes = 0;
  /** So many at the head of the queue go at the slower pace. */
  private keptPackets = 0;

  constructor(
    private readonly findings: Findings,
    private readonly send: (datagram: Uint8Array) => void,
  ) {}

  get waitingDatagrams(): readonly Uint8Array[] {
    return this.queue;
  }

  push(datagram: Uint8Array): void {
    if (!this.isOpen) return;
    if (this.queue.length === 0) {
      if (this.pace.take(this.nowMs)) return this.send(datagram);
      this.findings.note("burst");
    }
    this.enqueue(datagram);
  }

  /** For a burst of our own, which is no fault of the sender. */
  pushAll(datagrams: readonly Uint8Array[]): void {
    for (const datagram of datagrams) this.enqueue(datagram);
    this.keptPackets = this.queue.length;
    this.drain();
  }

  drain(): void {
    const { queue, nowMs } = this;
    let count = 0;
    while (
      count < queue.length &&
      (count >= this.keptPackets || this.keptPace.take(nowMs)) &&
      this.pace.take(nowMs)
    )
      count++;
    this.keptPackets = Math.max(this.keptPackets - count, 0);
    for (const datagram of queue.splice(0, count)) {
      this.queuedBytes -= datagram.length;
      this.send(datagram);
    }
    this.deadlineMs = queue.length > 0 ? nowMs + WAKE_INTERVAL_MS : Infinity;
  }

  private enqueue(datagram: Uint8Array): void {
    if (this.queue.length >= MAX_QUEUED_PACKETS || this.queuedBytes + datagram.length > MAX_QUEUED_BYTES)
      return this.findings.note("overrun");
    this.queue.push(datagram);
    this.queuedBytes += datagram.length;
    this.deadlineMs = Math.min(this.deadlineMs, this.nowMs + WAKE_INTERVAL_MS);
  }
}
