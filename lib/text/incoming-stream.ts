import { remember } from "../core/bounded-map";
import { ReorderBuffer } from "../core/reorder-buffer";
import { MAX_RED_OFFSET } from "../rtp/red";
import { sequenceDistance, timestampDistance } from "../rtp/sequence";
import type { TextBlock, TextPacket } from "./packet";
import { ScatteredLoss } from "./scattered-loss";
import { Sources } from "./sources";
import { BOM } from "./text-decoder";
import type { TextEvent } from "./types";

/** RFC 4103, section 5.4. */
const WAIT_FOR_GAP_MS = 1000;
/** A plain packet does not show whether another went before it, so that is not worth a long wait. */
const WAIT_FOR_PLAIN_START_MS = 300;
const MAX_HELD_BLOCKS = 128;
/** A longer gap is a jump in the numbering, and gets one mark. */
const MAX_MARKS = 100;
const REMEMBERED_PACKETS = 128;
const USUAL_GENERATIONS = 2;
const NEW_LINE = Uint8Array.of(10);

export interface ReceiveCounters {
  recoveredBlocks: number;
  lostBlocks: number;
}

/** What a sequence number stands for: one block, a conference's whole packet, or nothing to show. */
type Item =
  { readonly block: TextBlock; readonly isCopy: boolean } | { readonly packet: TextPacket } | undefined;

/** Whether no earlier packet can still be on its way. */
function isStart({ marker, blocks: [oldest, ...others] }: TextPacket): boolean {
  return (
    marker || (others.length > 0 && oldest.data.length === 0) || Buffer.from(oldest.data).indexOf(BOM) === 0
  );
}

/** The packets of one SSRC, put in order, with what was lost recovered or marked. */
export class IncomingStream {
  private readonly sources: Sources;
  private readonly order: ReorderBuffer<Item>;
  private readonly scattered = new ScatteredLoss();
  /** By index, to tell a duplicate from a sender that has started again. */
  private readonly timestamps = new Map<number, number>();
  private early: TextPacket[] = [];
  private startAtMs = Infinity;
  private newest: { index: number; timestamp: number } | undefined;
  private oldestIndex: number | undefined;
  private spanTicks = 0;
  private generations = 0;
  private isConference = false;
  private nowMs = 0;

  constructor(
    private readonly ssrc: number,
    private readonly counters: ReceiveCounters,
    emit: (event: TextEvent) => void,
  ) {
    this.sources = new Sources(emit);
    const output = {
      deliver: (item: Item) => this.deliver(item),
      skip: (count: number) => this.markGap(count),
    };
    this.order = new ReorderBuffer(WAIT_FOR_GAP_MS, output, MAX_HELD_BLOCKS);
  }

  /** False for a packet that is behind in number but not in time, or the other way round. */
  fits({ sequence, timestamp }: TextPacket): boolean {
    const { newest } = this;
    const distance = newest ? sequenceDistance(newest.index, sequence) : 1;
    if (!newest || distance > 0) return true;
    const ageTicks = timestampDistance(timestamp, newest.timestamp);
    const seen = this.timestamps.get(newest.index + distance);
    return seen === undefined
      ? ageTicks >= 0 && ageTicks <= this.spanTicks + MAX_RED_OFFSET
      : seen === timestamp;
  }

  push(packet: TextPacket, nowMs: number): void {
    this.nowMs = nowMs;
    if (this.newest) return this.place(packet);
    this.early.push(packet);
    this.startAtMs = Math.min(
      this.startAtMs,
      nowMs + (packet.isRed ? WAIT_FOR_GAP_MS : WAIT_FOR_PLAIN_START_MS),
    );
    if (isStart(packet) || this.early.length >= MAX_HELD_BLOCKS) this.start();
  }

  nextDeadlineMs(): number {
    const parts = [this.order, this.scattered, this.sources];
    return Math.min(this.startAtMs, ...parts.map((part) => part.nextDeadlineMs()));
  }

  tick(nowMs: number): void {
    this.nowMs = nowMs;
    if (nowMs >= this.startAtMs) this.start();
    this.order.tick(nowMs);
    if (this.scattered.tick(nowMs) && this.members().length > 1) this.markForMixer();
    this.sources.tick(nowMs);
  }

  /** Gives out all that is held. */
  flush(): void {
    this.tick(Number.MAX_VALUE);
  }

  private start(): void {
    const packets = this.early.sort((a, b) => sequenceDistance(b.sequence, a.sequence));
    [this.early, this.startAtMs] = [[], Infinity];
    for (const packet of packets) this.place(packet);
  }

  private place(packet: TextPacket): void {
    const { sequence, timestamp } = packet;
    const previous = this.newest ?? { index: sequence - 1, timestamp };
    const index = previous.index + sequenceDistance(previous.index, sequence);
    const pauseTicks = timestampDistance(previous.timestamp, timestamp);
    if (index > previous.index) {
      this.newest = { index, timestamp };
      this.spanTicks += Math.max(pauseTicks, 0);
    }
    remember(this.timestamps, index, timestamp, REMEMBERED_PACKETS);
    this.generations = Math.max(this.generations, packet.blocks.length - 1);
    this.isConference ||= packet.csrc !== undefined;
    if (this.isConference) this.placePacket(packet, index, index - previous.index - 1);
    else this.placeBlocks(packet, index, pauseTicks);
  }

  /** RFC 4103, section 4.2: blocks are numbered backwards, and generations that are left out were empty. */
  private placeBlocks({ blocks, isRed }: TextPacket, index: number, pauseTicks: number): void {
    const expected = Math.max(this.generations, pauseTicks > MAX_RED_OFFSET ? USUAL_GENERATIONS : 0);
    for (let back = isRed ? expected : 0; back >= 0; back--) {
      const block = blocks.at(-1 - back);
      if (index - back < (this.oldestIndex ??= index - back)) this.takeStraggler(index - back, block);
      this.order.push(index - back, block && { block, isCopy: back > 0 }, this.nowMs);
    }
  }

  /** Text from before where the stream seemed to start has missed its place. */
  private takeStraggler(index: number, block: TextBlock | undefined): void {
    this.oldestIndex = index;
    if (block && new TextDecoder().decode(block.data) !== "") this.markGap(1);
  }

  /** A gap that this packet's copies would cover holds up no one. */
  private placePacket(packet: TextPacket, index: number, gap: number): void {
    for (let back = gap < packet.blocks.length ? gap : 0; back > 0; back--) {
      this.order.push(index - back, undefined, this.nowMs);
      this.scattered.add(index - back, this.nowMs);
    }
    this.scattered.found(index);
    if (!this.order.push(index, { packet }, this.nowMs)) this.deliver({ packet });
  }

  private deliver(item: Item): void {
    if (!item) return;
    if ("packet" in item)
      return this.sources.takeLater(item.packet.csrc ?? this.ssrc, item.packet.blocks, this.nowMs);
    if (item.isCopy && item.block.data.length > 0) this.counters.recoveredBlocks++;
    this.sources.take(this.ssrc, [item.block], this.nowMs);
  }

  private members(): number[] {
    return this.sources.ids.filter((id) => id !== this.ssrc);
  }

  private markGap(count: number): void {
    const members = this.members();
    if (members.length > 1) return this.markForMixer();
    const lost = this.isConference ? Math.max(count - this.generations, 1) : count;
    this.counters.lostBlocks += lost;
    this.sources.decoderOf(members[0] ?? this.ssrc).markLoss(lost > MAX_MARKS ? 1 : lost);
  }

  /** Whose text was lost cannot be known, so the mark is a line of the mixer's own. */
  private markForMixer(): void {
    const decoder = this.sources.decoderOf(this.ssrc);
    this.counters.lostBlocks++;
    decoder.markLoss(1);
    decoder.push(NEW_LINE, this.nowMs);
  }
}
