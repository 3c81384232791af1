import { TokenBucket } from "../core/token-bucket";
import type { Findings } from "./faults";
import { MAX_KEPT_BYTES, MAX_KEPT_PACKETS } from "./kept-video";

/** rtpengine loses packets from a burst of 150, and none at 10 in every 2 ms. */
const BURST_PACKETS = 56;
const PACKET_INTERVAL_MS = 0.2;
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
  private queuedBytes = 0;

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
    this.drain();
  }

  drain(): void {
    const { queue, nowMs } = this;
    let count = 0;
    while (count < queue.length && this.pace.take(nowMs)) count++;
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
