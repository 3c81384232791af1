import { remember } from "../core/bounded-map";
import { rewriteRtp } from "../rtp/packet";
import { sequenceDistance, timestampDistance } from "../rtp/sequence";
import type { Findings } from "./faults";
import { KeptVideo, hasParameterSets } from "./kept-video";
import { type LateOutput, LatePackets, type Placed } from "./late-packets";
import { LEDGER_PACKETS, Ledger } from "./ledger";
import type { ParameterSets } from "./parameter-sets";
import type { Arrival, PictureOutput, Piece } from "./piece";
import type { VideoOutlet } from "./video-outlet";

/** A packet that comes again sooner, and unasked, was doubled by the network. */
const MIN_RESEND_MS = 20;
/** The sender has so long to answer a request for a keyframe itself. */
const KEYFRAME_WAIT_MS = 200;
/** Chromium asks every 200 ms, and otherwise reports at most twice a second. */
const HURRIED_REPORT_MS = 300;
const REPLAY_INTERVAL_MS = 1000;
const MAX_REPLAYS = 3;
/** They are one tick apart, and must fit before the next picture, which is at least 10 ms later. */
const MAX_REPLAYED_PICTURES = 899;

/** Numbers one stream so that just the real losses show as gaps, and serves a receiver that has missed some of it. */
export class StreamOutput implements PictureOutput, LateOutput {
  readonly kept = new KeptVideo();
  readonly late = new LatePackets(this);
  readonly ledger = new Ledger();
  /** How far our numbers and our clock are ahead of the sender's. */
  sequenceDelta = 0;
  timestampDelta = 0;
  isFaithful = true;
  isRenumbered = false;

  /** The sender's numbers of packets that the receiver has asked for. */
  private readonly wanted = new Map<number, true>();
  private latest: Placed | undefined;
  private nextSequence = 0;
  private mayLackSets = false;
  private replaysLeft = MAX_REPLAYS;
  private replayAtMs = Infinity;
  private replayedMs = -Infinity;
  private reportsMs: number[] = [];

  constructor(
    private readonly sets: ParameterSets,
    private readonly findings: Findings,
    private readonly outlet: VideoOutlet,
  ) {}

  /** A replay fits only between two pictures. */
  get deadlineMs(): number {
    return this.latest?.marker ? this.replayAtMs : Infinity;
  }

  send(piece: Piece, marker: boolean, timestamp: number): void {
    const { packet } = piece.arrival;
    const [before, after] = [this.latest, { piece, marker, timestamp }];
    const sequence = before ? (this.nextSequence + piece.lostBefore) & 0xffff : packet.sequence;
    this.nextSequence = sequence + 1;
    this.sequenceDelta = sequenceDistance(packet.sequence, sequence);
    this.isRenumbered ||= this.sequenceDelta !== 0;
    this.isFaithful &&= marker === piece.isMarked && timestamp === packet.timestamp;
    if (piece.h264?.role === "slice") this.timestampDelta = timestampDistance(packet.timestamp, timestamp);
    this.latest = after;
    if (!before || piece.lostBefore > 0) {
      for (let back = Math.min(piece.lostBefore, LEDGER_PACKETS - 1); back > 0; back--)
        this.ledger.noteMissing((sequence - back) & 0xffff, (packet.sequence - back) & 0xffff);
      this.late.addGap({ before, after, sequence }, this.outlet.nowMs);
    }
    this.sendAs(after, sequence);
  }

  sendAs({ piece: { arrival, payload }, marker, timestamp }: Placed, sequence: number): void {
    const { packet } = arrival;
    const isMade = payload !== packet.payload;
    const isSame = !isMade && sequence === packet.sequence && marker === packet.marker;
    const datagram =
      isSame && timestamp === packet.timestamp
        ? arrival.datagram
        : rewriteRtp(arrival.datagram, packet, { marker, sequence, timestamp, payload });
    this.ledger.noteSent(sequence, packet, timestamp, marker, this.outlet.nowMs);
    if (isMade) this.ledger.noteMade(sequence, datagram);
    if (!this.kept.push(datagram) && !this.outlet.isOpen) this.findings.note("overrun");
    this.outlet.push(datagram);
  }

  beginPicture(): void {
    this.kept.beginPicture();
  }

  beginKeyframe(): boolean {
    const mayLackSets = this.mayLackSets || !this.outlet.isOpen;
    this.kept.beginKeyframe();
    this.mayLackSets = false;
    this.replayAtMs = Infinity;
    return mayLackSets;
  }

  /** The receiver has decoded half a picture, and would build on it until the next keyframe. */
  regretMarker(): void {
    if (this.latest) this.latest = { ...this.latest, marker: false };
    if (this.replaysLeft > 0 && this.outlet.isOpen) this.replayAtMs = this.outlet.nowMs;
  }

  /** For a packet that has come before. Returns false if nothing was sent. */
  resend(arrival: Arrival): boolean {
    const isWanted = this.wanted.delete(arrival.packet.sequence);
    const datagrams = this.ledger.repeat(arrival, isWanted ? Infinity : arrival.atMs - MIN_RESEND_MS);
    for (const datagram of datagrams) this.outlet.push(datagram);
    return datagrams.length > 0;
  }

  isWanted(sourceSequence: number): boolean {
    return this.wanted.has(sourceSequence);
  }

  /** Sends again those of these packets that we made, and returns the sender's numbers for the others. */
  askFor(sequences: readonly number[]): number[] {
    return [...new Set(sequences)].flatMap((sequence) => {
      const origin = this.ledger.originOf(sequence) ?? (this.isRenumbered ? undefined : sequence);
      if (typeof origin === "object") this.outlet.push(origin);
      if (typeof origin !== "number") return [];
      remember(this.wanted, origin, true, LEDGER_PACKETS);
      return [origin];
    });
  }

  askForKeyframe(nowMs: number): void {
    this.mayLackSets = true;
    if (this.replaysLeft > 0 && nowMs >= this.replayedMs + REPLAY_INTERVAL_MS)
      this.replayAtMs = Math.min(this.replayAtMs, nowMs + KEYFRAME_WAIT_MS);
  }

  /**
   * Towards an RTP/AVP side, rtpengine removes a request for a keyframe but passes the report that came with it.
   * So a receiver whose first two reports come in a hurry is taken to be asking.
   */
  takeReport(nowMs: number): void {
    if (this.reportsMs.length === 2 || this.reportsMs.push(nowMs) < 2) return;
    if (nowMs - this.reportsMs[0] < HURRIED_REPORT_MS) this.askForKeyframe(nowMs);
  }

  /** The call has changed, so another receiver may come. */
  allowReplays(): void {
    this.replaysLeft = MAX_REPLAYS;
    this.reportsMs = [];
  }

  tick(nowMs: number): void {
    if (nowMs < this.deadlineMs) return;
    this.replayAtMs = Infinity;
    this.replayedMs = nowMs;
    this.replay();
  }

  /**
   * Sends all since the keyframe again, as new pictures that take no time. Under their old numbers SRTP would refuse
   * them, and at their old pace the receiver would stay behind.
   */
  private replay(): void {
    const packets = this.kept.fromKeyframe(this.nextSequence - 1);
    const timestamps = [...new Set(packets.map(({ packet }) => packet.timestamp))];
    if (timestamps.length === 0 || timestamps.length > MAX_REPLAYED_PICTURES) return;
    const [first] = packets;
    const keyframe = packets.filter(({ packet }) => packet.timestamp === first.packet.timestamp);
    const sets = hasParameterSets(keyframe) ? [] : this.sets.inForce;
    const ticks = new Map(timestamps.map((each, i) => [each, (this.latest?.timestamp ?? 0) + 1 + i]));
    this.kept.clear();
    const datagrams = [
      ...sets.map((payload) => ({ ...first, payload, marker: false })),
      ...packets.map(({ datagram, packet }, i) => {
        const marker = packet.timestamp !== packets.at(i + 1)?.packet.timestamp;
        return { datagram, packet, payload: packet.payload, marker };
      }),
    ].map(({ datagram, packet, payload, marker }) => {
      const [sequence, timestamp] = [this.nextSequence++ & 0xffff, (ticks.get(packet.timestamp) ?? 0) >>> 0];
      const copy = rewriteRtp(datagram, packet, { marker, sequence, timestamp, payload });
      this.ledger.noteMade(sequence, copy);
      this.kept.push(copy);
      return copy;
    });
    if (this.latest) this.latest = { ...this.latest, timestamp: (this.latest.timestamp + ticks.size) >>> 0 };
    this.isRenumbered = true;
    this.replaysLeft--;
    this.findings.note("keyframe_replayed");
    this.outlet.pushAll(datagrams);
  }
}
