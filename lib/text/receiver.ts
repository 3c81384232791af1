import { remember } from "../core/bounded-map";
import { IncomingStream, type ReceiveCounters } from "./incoming-stream";
import type { TextPacket } from "./packet";
import type { TextEvent } from "./types";

/** Earlier streams are kept so that their stragglers are not shown twice. */
export const MAX_STREAMS = 8;

/** Turns the text packets of one peer into text. It owns no timer: call `tick` at `nextDeadlineMs`. */
export class TextReceiver {
  private readonly streams = new Map<number, IncomingStream>();

  constructor(
    private readonly emit: (event: TextEvent) => void,
    readonly counters: ReceiveCounters = { recoveredBlocks: 0, lostBlocks: 0 },
  ) {}

  push(packet: TextPacket, nowMs: number): void {
    const { streams } = this;
    let stream = streams.get(packet.ssrc);
    if (!stream?.fits(packet)) {
      this.flush();
      stream = new IncomingStream(packet.ssrc, this.counters, this.emit);
    }
    streams.delete(packet.ssrc);
    remember(streams, packet.ssrc, stream, MAX_STREAMS);
    stream.push(packet, nowMs);
  }

  nextDeadlineMs(): number {
    return Math.min(...[...this.streams.values()].map((stream) => stream.nextDeadlineMs()));
  }

  tick(nowMs: number): void {
    for (const stream of this.streams.values()) stream.tick(nowMs);
  }

  /** Waits no longer for what is missing, as when a call ends. */
  flush(): void {
    for (const stream of this.streams.values()) stream.flush();
    if (this.streams.size > 0) this.emit({ type: "break" });
  }
}
