import { remember } from "../core/bounded-map";
import { ReorderBuffer } from "../core/reorder-buffer";
import { rewriteRtp } from "../rtp/packet";
import { sequenceDistance } from "../rtp/sequence";
import type { Findings } from "./faults";
import { ParameterSets } from "./parameter-sets";
import { type PictureOutput, Pictures } from "./pictures";
import type { Arrival, Piece } from "./piece";
import type { RepairSettings } from "./types";
import { Unpacker } from "./unpacker";
import type { VideoOutlet } from "./video-outlet";

export const MAX_REORDERED_PACKETS = 512;
/** RFC 3550, appendix A.1: a number further ahead is a sender that has restarted. */
const MAX_DROPOUT_PACKETS = 3000;
const RESTART_AFTER_MS = 1000;
const MAX_REMEMBERED_LOSSES = 64;

/** The video of one SSRC: put in order, repaired, and numbered so that just the real losses show as gaps. */
export class VideoStream implements PictureOutput {
  readonly sets: ParameterSets;

  private readonly order: ReorderBuffer<Arrival>;
  private readonly unpacker: Unpacker;
  private readonly pictures: Pictures;
  private readonly ssrc: number;
  private readonly lost = new Map<number, true>();
  private highestIndex: number;
  private deliveredIndex: number;
  private latestMs: number;
  private nextSequence: number | undefined;
  private isUntouched = true;
  /** How far our numbers are ahead of the doorphone's. */
  sequenceDelta = 0;

  constructor(
    first: Arrival,
    settings: RepairSettings,
    private readonly findings: Findings,
    private readonly outlet: VideoOutlet,
  ) {
    this.ssrc = first.packet.ssrc;
    this.highestIndex = this.deliveredIndex = first.packet.sequence - 1;
    this.latestMs = first.atMs;
    this.sets = new ParameterSets(findings);
    this.pictures = new Pictures(settings, this.sets, findings, this);
    this.unpacker = new Unpacker(findings, (piece) => {
      if (!this.unpacker.isH264) this.pictures.standAside();
      this.pictures.push(piece);
    });
    const deliver = (arrival: Arrival): void => {
      this.deliveredIndex++;
      this.unpacker.push(arrival);
    };
    // Half, so that a packet that had to be waited for is still in time for its picture.
    const holdMs = settings.maxFrameWaitMs / 2;
    this.order = new ReorderBuffer(
      holdMs,
      { deliver, skip: (count) => this.skip(count) },
      MAX_REORDERED_PACKETS,
    );
  }

  get waitingPayloads(): Uint8Array[] {
    return [...this.pictures.waitingPieces, ...this.order.heldItems.map(({ packet }) => packet)].map(
      ({ payload }) => payload,
    );
  }

  /** False for the packet of a new or restarted sender. */
  owns({ packet, atMs }: Arrival): boolean {
    const distance = sequenceDistance(this.highestIndex, packet.sequence);
    const earliest = atMs - this.latestMs > RESTART_AFTER_MS ? 0 : -MAX_REORDERED_PACKETS;
    return packet.ssrc === this.ssrc && distance >= earliest && distance <= MAX_DROPOUT_PACKETS;
  }

  push(arrival: Arrival): void {
    const index = this.highestIndex + sequenceDistance(this.highestIndex, arrival.packet.sequence);
    const isBehind = index <= this.highestIndex;
    if (!isBehind) [this.highestIndex, this.latestMs] = [index, arrival.atMs];
    const isInTime = this.order.push(index, arrival, arrival.atMs);
    if (!isBehind) return;
    // The browser waits longer than we do. It can use a late packet, unless we have changed those around it.
    const fillsGap = !isInTime && this.isUntouched && this.lost.delete(index);
    if (fillsGap) this.outlet.push(arrival.datagram);
    this.findings.note(isInTime || fillsGap ? "reordered" : "duplicate");
  }

  nextDeadlineMs(): number {
    return Math.min(this.order.nextDeadlineMs(), this.pictures.deadlineMs);
  }

  tick(nowMs: number): void {
    this.order.tick(nowMs);
    if (nowMs >= this.pictures.deadlineMs) this.pictures.flush(nowMs);
  }

  finish(nowMs: number): void {
    this.order.flush();
    this.pictures.flush(nowMs);
  }

  send({ arrival, payload, lostBefore }: Piece, marker: boolean, timestamp: number): void {
    const { datagram, packet } = arrival;
    const sequence =
      (this.nextSequence === undefined ? packet.sequence : this.nextSequence + lostBefore) & 0xffff;
    this.nextSequence = sequence + 1;
    this.sequenceDelta = sequenceDistance(packet.sequence, sequence);
    const isSame =
      this.sequenceDelta === 0 &&
      marker === packet.marker &&
      timestamp === packet.timestamp &&
      payload === packet.payload;
    this.isUntouched &&= isSame;
    this.outlet.push(
      isSame ? datagram : rewriteRtp(datagram, packet, { marker, sequence, timestamp, payload }),
    );
  }

  drop({ lostBefore }: Piece): void {
    if (this.nextSequence !== undefined) this.nextSequence += lostBefore;
  }

  beginPicture(): void {
    this.outlet.beginPicture();
  }

  beginKeyframe(): boolean {
    return this.outlet.beginKeyframe();
  }

  private skip(count: number): void {
    for (let i = Math.max(count - MAX_REMEMBERED_LOSSES, 0); i < count; i++)
      remember(this.lost, this.deliveredIndex + 1 + i, true, MAX_REMEMBERED_LOSSES);
    this.deliveredIndex += count;
    this.findings.note("lost", count);
    this.unpacker.skip(count);
  }
}
