import { remember } from "../core/bounded-map";
import { ReorderBuffer } from "../core/reorder-buffer";
import { NAL, nalType, parseH264, startsWithSps } from "../rtp/h264";
import type { RtpPacket } from "../rtp/packet";
import { sequenceDistance } from "../rtp/sequence";
import { EmptyFragments } from "./empty-fragments";
import type { Findings } from "./faults";
import { InnerPrefixes } from "./inner-prefixes";
import { MAX_LATE_PACKETS } from "./late-packets";
import { ParameterSets } from "./parameter-sets";
import { Pictures } from "./pictures";
import type { Arrival, Piece } from "./piece";
import { StreamOutput } from "./stream-output";
import type { RepairSettings } from "./types";
import { FIRST_FREE_PAYLOAD_TYPE, Unpacker } from "./unpacker";
import type { VideoOutlet } from "./video-outlet";

export const MAX_REORDERED_PACKETS = 512;
/** RFC 3550, appendix A.1: a number further ahead is a sender that has restarted. */
const MAX_DROPOUT_PACKETS = 3000;
const RESTART_AFTER_MS = 1000;

/** For a stream's first packet: whether it is one that an SPS or another fragment usually comes just before. */
function mayHaveOvertaken({ payload, payloadType }: RtpPacket): boolean {
  const h264 = payloadType >= FIRST_FREE_PAYLOAD_TYPE ? parseH264(payload) : undefined;
  if (!h264 || startsWithSps(payload)) return false;
  return !h264.isStart || h264.isKeyframe || nalType(payload[0]) === NAL.pps;
}

/** The video of one SSRC. It is put in order, and passes the unpacker, two stages that look ahead, and `Pictures`. */
export class VideoStream {
  readonly ssrc: number;
  readonly sets: ParameterSets;
  readonly unpacker: Unpacker;
  readonly output: StreamOutput;
  latestMs: number;

  private readonly order: ReorderBuffer<Arrival>;
  private readonly fragments: EmptyFragments;
  private readonly prefixes: InnerPrefixes;
  private readonly pictures: Pictures;
  private readonly lost = new Map<number, true>();
  private highestIndex: number;
  private deliveredIndex: number;
  /** Of the first packet that was delivered. */
  private firstIndex: number | undefined;

  constructor(
    first: Arrival,
    private readonly settings: RepairSettings,
    private readonly findings: Findings,
    outlet: VideoOutlet,
  ) {
    const { ssrc, sequence } = first.packet;
    this.ssrc = ssrc;
    this.highestIndex = sequence - 1;
    this.latestMs = first.atMs;
    this.sets = new ParameterSets(findings);
    this.output = new StreamOutput(this.sets, findings, outlet);
    this.pictures = new Pictures(settings, this.sets, findings, this.output);
    this.prefixes = new InnerPrefixes(this.pictures);
    this.fragments = new EmptyFragments(findings, (piece) => this.prefixes.push(piece));
    this.unpacker = new Unpacker(findings, (piece) => {
      if (!this.unpacker.isH264) this.standAside();
      this.fragments.push(piece);
    });
    // Half, so that a packet that had to be waited for is still in time for its picture.
    const holdMs = settings.maxFrameWaitMs / 2;
    this.order = new ReorderBuffer(
      holdMs,
      { deliver: (arrival) => this.deliver(arrival), skip: (count) => this.skip(count) },
      MAX_REORDERED_PACKETS,
    );
    this.deliveredIndex = sequence - 1 - (mayHaveOvertaken(first.packet) ? MAX_REORDERED_PACKETS : 0);
    this.order.startAt(this.deliveredIndex + 1);
  }

  get waitingPayloads(): Uint8Array[] {
    const { fragments, prefixes, pictures, order } = this;
    const pieces = [
      ...pictures.waitingPieces,
      ...prefixes.waiting,
      ...(fragments.held ? [fragments.held] : []),
    ];
    return [...pieces, ...order.heldItems.map(({ packet }) => packet)].map(({ payload }) => payload);
  }

  /** For a packet with our SSRC: false if its sender has restarted. */
  owns({ packet, atMs }: Arrival): boolean {
    const distance = sequenceDistance(this.highestIndex, packet.sequence);
    if (distance > 0) return distance <= MAX_DROPOUT_PACKETS;
    const known = this.output.ledger.sourceTimestampOf(packet.sequence);
    if (known !== undefined) return known === packet.timestamp;
    const isRecent = distance >= -MAX_REORDERED_PACKETS && atMs - this.latestMs <= RESTART_AFTER_MS;
    return isRecent || this.lost.has(this.highestIndex + distance);
  }

  push(arrival: Arrival): void {
    const index = this.highestIndex + sequenceDistance(this.highestIndex, arrival.packet.sequence);
    const isBehind = index <= this.highestIndex;
    if (!isBehind) [this.highestIndex, this.latestMs] = [index, arrival.atMs];
    const isInTime = this.order.push(index, arrival, arrival.atMs);
    if (!isBehind) return;
    if (isInTime) return this.findings.note("reordered");
    const isNew = this.output.ledger.sourceTimestampOf(arrival.packet.sequence) === undefined;
    if (isNew && (this.lost.delete(index) || index < (this.firstIndex ?? Infinity))) {
      this.findings.note("reordered");
      this.takeLate(arrival);
    } else if (!this.output.resend(arrival)) {
      this.findings.note("duplicate");
    }
  }

  nextDeadlineMs(): number {
    return Math.min(this.order.nextDeadlineMs(), this.flushAtMs(), this.output.deadlineMs);
  }

  tick(nowMs: number): void {
    this.order.tick(nowMs);
    if (nowMs >= this.flushAtMs()) this.stopLookingAhead();
    if (nowMs >= this.pictures.deadlineMs) this.pictures.flush(nowMs, this.order.heldItems.length > 0);
    this.output.tick(nowMs);
  }

  finish(nowMs: number): void {
    this.order.flush();
    this.stopLookingAhead();
    this.pictures.flush(nowMs);
  }

  private flushAtMs(): number {
    const oldest: Piece | undefined = this.prefixes.waiting.at(0) ?? this.fragments.held;
    return Math.min(
      this.pictures.deadlineMs,
      (oldest?.arrival.atMs ?? Infinity) + this.settings.maxFrameWaitMs,
    );
  }

  private stopLookingAhead(): void {
    this.fragments.flush();
    this.prefixes.flush();
  }

  private standAside(): void {
    this.stopLookingAhead();
    this.pictures.standAside();
  }

  private deliver(arrival: Arrival): void {
    this.deliveredIndex++;
    this.firstIndex ??= this.deliveredIndex;
    // The start of its NAL unit may only be late.
    if (!this.unpacker.push(arrival)) this.takeLate(arrival);
  }

  private takeLate(arrival: Arrival): void {
    const piece = this.unpacker.readAlone(arrival);
    if (!piece) return;
    for (const unit of piece.h264?.units ?? []) this.sets.takeLate(unit);
    this.output.late.add(piece);
  }

  private skip(count: number): void {
    this.deliveredIndex += count;
    if (this.firstIndex === undefined) return;
    for (let back = Math.min(count, MAX_LATE_PACKETS) - 1; back >= 0; back--)
      remember(this.lost, this.deliveredIndex - back, true, MAX_LATE_PACKETS);
    this.findings.note("lost", count);
    this.unpacker.skip(count);
  }
}
