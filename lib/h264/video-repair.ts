import { startsWithSps } from "../rtp/h264";
import { type RtpPacket, parseRtp, writeRtp } from "../rtp/packet";
import { Findings } from "./faults";
import { translateFeedback, translateReports } from "./feedback";
import type { Arrival } from "./piece";
import type { RepairSettings } from "./types";
import { VideoOutlet } from "./video-outlet";
import { VideoStream } from "./video-stream";

const MAX_STREAMS = 4;
/** A stream that has been silent for so long has ended. */
const SILENCE_MS = 2000;
/** RFC 4588, section 4: a retransmission starts with the number of the packet that it repeats. */
const RTX_HEADER_BYTES = 2;

/** Repairs the H.264 of one call. It owns no socket and no timer. */
export class VideoRepair {
  private readonly outlet: VideoOutlet;
  /** One for each SSRC, the newest first. */
  private streams: VideoStream[] = [];
  private sdpSets: readonly Uint8Array[] = [];

  constructor(
    private readonly settings: RepairSettings,
    send: (datagram: Uint8Array) => void,
    readonly findings = new Findings(),
  ) {
    this.outlet = new VideoOutlet(findings, send);
  }

  get sequenceDelta(): number {
    return this.streams.at(0)?.output.sequenceDelta ?? 0;
  }

  /** What has come and has not been sent. */
  get buffered(): { packets: number; bytes: number } {
    const { outlet, streams } = this;
    const waiting = [...outlet.waitingDatagrams, ...streams.flatMap((stream) => stream.waitingPayloads)];
    const kept = outlet.isOpen ? [] : streams.map(({ output }) => output.kept);
    return {
      packets: kept.reduce((sum, { packets }) => sum + packets, waiting.length),
      bytes: [...kept.map(({ bytes }) => bytes), ...waiting.map(({ length }) => length)].reduce(
        (a, b) => a + b,
        0,
      ),
    };
  }

  /** While this is false, the video since the last keyframe is kept. Call it whenever the receiver may have changed. */
  setSending(isSending: boolean, nowMs: number): void {
    const { outlet } = this;
    const wasSending = outlet.isOpen;
    outlet.nowMs = nowMs;
    outlet.isOpen = isSending;
    this.forgetSilent(nowMs);
    for (const { output } of this.streams.toReversed()) {
      output.allowReplays();
      if (isSending && !wasSending) outlet.pushAll(output.kept.datagrams());
      if (wasSending && !isSending) output.kept.clear();
    }
  }

  setParameterSets(units: readonly Uint8Array[]): void {
    this.sdpSets = units;
    for (const { sets } of this.streams) sets.takeFromSdp(units);
  }

  /** `packet` is the parsed `datagram`, which must not change afterwards. */
  push(datagram: Uint8Array, packet: RtpPacket, nowMs: number): void {
    const arrival = { datagram, packet, atMs: nowMs };
    this.outlet.nowMs = nowMs;
    const stream = this.streamOf(packet.ssrc);
    if (stream?.owns(arrival)) stream.push(arrival);
    else if (stream || !this.isBesideVideo(arrival)) this.startStream(arrival, stream).push(arrival);
    else if (!this.takeRetransmission(arrival)) this.outlet.push(datagram);
  }

  /**
   * Takes the receiver's RTCP, and returns what to pass to the sender, if anything. A request for a keyframe that the
   * sender does not meet is answered with the video since the last one.
   */
  fromReceiver(rtcp: Uint8Array, nowMs: number): Uint8Array | undefined {
    this.outlet.nowMs = nowMs;
    return translateFeedback(rtcp, (ssrc) => this.streamOf(ssrc)?.output, nowMs);
  }

  /** Takes the sender's RTCP, and returns what to pass to the receiver. */
  fromSender(rtcp: Uint8Array): Uint8Array {
    return translateReports(rtcp, (ssrc) => this.streamOf(ssrc)?.output);
  }

  nextDeadlineMs(): number {
    let { deadlineMs } = this.outlet;
    for (const stream of this.streams) deadlineMs = Math.min(deadlineMs, stream.nextDeadlineMs());
    return deadlineMs;
  }

  tick(nowMs: number): void {
    this.outlet.nowMs = nowMs;
    for (const stream of this.streams) stream.tick(nowMs);
    this.outlet.drain();
  }

  private streamOf(ssrc: number): VideoStream | undefined {
    for (const stream of this.streams) if (stream.ssrc === ssrc) return stream;
    return undefined;
  }

  /** Padding, retransmissions and error correction come under an SSRC and a payload type of their own. */
  private isBesideVideo({ packet, atMs }: Arrival): boolean {
    if (packet.payload.length === 0) return true;
    const videos = this.streams.filter(
      ({ unpacker, latestMs }) => !unpacker.isOther && atMs - latestMs < SILENCE_MS,
    );
    const isVideo = videos.some(
      ({ unpacker }) => (unpacker.payloadType ?? packet.payloadType) === packet.payloadType,
    );
    return videos.length > 0 && !isVideo && !startsWithSps(packet.payload);
  }

  /** Inside its wrapping, a packet that we have changed would reach the receiver unchanged. */
  private takeRetransmission({ packet, atMs }: Arrival): boolean {
    const sequence = (packet.payload[0] << 8) | packet.payload[1];
    const stream = this.streams.find(
      ({ output }) => (output.isRenumbered || !output.isFaithful) && output.isWanted(sequence),
    );
    if (!stream || packet.payload.length <= RTX_HEADER_BYTES) return false;
    const header = { ...packet, sequence, ssrc: stream.ssrc, payloadType: stream.unpacker.payloadType ?? 0 };
    const datagram = writeRtp(header, packet.payload.subarray(RTX_HEADER_BYTES));
    const original = parseRtp(datagram);
    if (original) stream.push({ datagram, packet: original, atMs });
    return true;
  }

  private startStream(first: Arrival, restarted: VideoStream | undefined): VideoStream {
    const stream = new VideoStream(first, this.settings, this.findings, this.outlet);
    stream.sets.takeFromSdp(this.sdpSets);
    const ended = restarted ?? this.streams.at(MAX_STREAMS - 1);
    ended?.finish(first.atMs);
    this.streams = [stream, ...this.streams.filter((each) => each !== ended)];
    this.forgetSilent(first.atMs);
    return stream;
  }

  /** The one that was heard last stays, however long ago that was. */
  private forgetSilent(nowMs: number): void {
    const sinceMs = Math.min(nowMs - SILENCE_MS, Math.max(...this.streams.map(({ latestMs }) => latestMs)));
    for (const stream of this.streams) if (stream.latestMs < sinceMs) stream.finish(nowMs);
    this.streams = this.streams.filter(({ latestMs }) => latestMs >= sinceMs);
  }
}
