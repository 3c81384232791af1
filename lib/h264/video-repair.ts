import type { RtpPacket } from "../rtp/packet";
import { Findings } from "./faults";
import type { RepairSettings } from "./types";
import { VideoOutlet } from "./video-outlet";
import { VideoStream } from "./video-stream";

/** Repairs the H.264 of one call. It owns no socket and no timer. */
export class VideoRepair {
  private readonly outlet: VideoOutlet;
  private stream: VideoStream | undefined;
  private sdpSets: readonly Uint8Array[] = [];

  constructor(
    private readonly settings: RepairSettings,
    send: (datagram: Uint8Array) => void,
    readonly findings = new Findings(),
  ) {
    this.outlet = new VideoOutlet(findings, send);
    this.outlet.setOpen(true);
  }

  get sequenceDelta(): number {
    return this.stream?.sequenceDelta ?? 0;
  }

  get buffered(): { packets: number; bytes: number } {
    const all = [...this.outlet.waitingDatagrams, ...(this.stream?.waitingPayloads ?? [])];
    return { packets: all.length, bytes: all.reduce((sum, { length }) => sum + length, 0) };
  }

  /** While this is false, the video since the last keyframe is kept. */
  setSending(isSending: boolean, nowMs: number): void {
    this.outlet.nowMs = nowMs;
    this.outlet.setOpen(isSending);
  }

  setParameterSets(units: readonly Uint8Array[]): void {
    this.sdpSets = units;
    this.stream?.sets.takeFromSdp(units);
  }

  /** `packet` is the parsed `datagram`, which must not change afterwards. */
  push(datagram: Uint8Array, packet: RtpPacket, nowMs: number): void {
    const arrival = { datagram, packet, atMs: nowMs };
    this.outlet.nowMs = nowMs;
    if (!this.stream?.owns(arrival)) {
      this.stream?.finish(nowMs);
      this.stream = new VideoStream(arrival, this.settings, this.findings, this.outlet);
      this.stream.sets.takeFromSdp(this.sdpSets);
    }
    this.stream.push(arrival);
  }

  nextDeadlineMs(): number {
    return Math.min(this.outlet.deadlineMs, this.stream?.nextDeadlineMs() ?? Infinity);
  }

  tick(nowMs: number): void {
    this.outlet.nowMs = nowMs;
    this.stream?.tick(nowMs);
    this.outlet.drain();
  }
}
