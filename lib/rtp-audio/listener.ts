import { Bursts } from "../audio/burst";
import { NO_SAMPLES } from "../audio/pcm";
import { isMulticast } from "../core/address";
import { remember } from "../core/bounded-map";
import { commonsOf } from "../core/commons";
import {
  type ClientId,
  type Machine,
  type MachineOutput,
  type MachineStatus,
  type Peer,
  type Protocol,
  withMalformedCount,
} from "../core/machine";
import { RTP_AUDIO_BY_TYPE } from "../rtp/audio-formats";
import { RtpAudioReceiver } from "../rtp/audio-receiver";
import { isTelephoneEvent } from "../rtp/digits";
import { type RtpPacket, isRtcp, isStun, parseRtp } from "../rtp/packet";
import { sequenceDistance } from "../rtp/sequence";
import { placeOf, roomOf, senderName } from "./places";
import { type ListenerEvent, type ListenerOptions, type ListenerSettings, SSRC_MARK_BITS } from "./types";

export const MAX_SENDERS = 16;
const MAX_CANDIDATES = 256;
const MAX_FIRST_DISTANCE = 8;
/** 200 ms. */
const MAX_PAYLOAD_BYTES = 1600;
const COMFORT_NOISE_TYPE = 13;
/** So many packets in a row that cannot be played are a sender set to another codec. */
const WRONG_CODEC_PACKETS = 25;
const WRONG_CODEC_SHOWN_MS = 30_000;

/** Hears RTP audio on one address and port. Each sender's talk is a burst of its own. */
export class RtpListener implements Machine<ListenerOptions, never> {
  readonly counters = {
    packetsIn: 0,
    malformed: 0,
    lostPackets: 0,
    latePackets: 0,
    unknownCodec: 0,
    sendersIgnored: 0,
  };

  private readonly clients = new Map<ClientId, ListenerOptions>();
  private readonly senders = new Map<string, RtpAudioReceiver>();
  /** RFC 3550, appendix A.1: a sender is believed from its second packet. This keeps the first. */
  private readonly candidates = new Map<string, { packet: RtpPacket; atMs: number }>();
  private wrongCodec = { packets: 0, payloadType: 0, atMs: 0 };
  private lastCandidateMs = -Infinity;
  private readonly bursts = new Bursts<{ ssrc: number }>((client, event) => this.output.emit(client, event));
  private isShuttingDown = false;

  constructor(
    private readonly settings: ListenerSettings,
    private readonly output: MachineOutput<ListenerEvent>,
  ) {}

  attach(client: ClientId, options: ListenerOptions): void {
    this.clients.set(client, options);
  }

  detach(client: ClientId): void {
    this.clients.delete(client);
  }

  command(): void {
    // A listener takes no commands.
  }

  setNetwork(): void {
    // Bursts end by themselves when their packets stop.
  }

  receive(datagram: Uint8Array, from: Peer, nowMs: number): void {
    if (this.isShuttingDown || isRtcp(datagram) || isStun(datagram)) return;
    const packet = parseRtp(datagram);
    if (!packet || packet.payload.length > MAX_PAYLOAD_BYTES) {
      this.counters.malformed++;
      return;
    }
    if (packet.ssrc >>> (32 - SSRC_MARK_BITS) === this.settings.skippedMark) return;
    this.counters.packetsIn++;
    this.checkCodec(packet, nowMs);
    const key = `${from.address} ${packet.ssrc}`;
    const sender = this.senders.get(key);
    if (sender) sender.push(packet, nowMs);
    else this.consider(key, packet, from.address, nowMs);
  }

  tick(nowMs: number): void {
    for (const sender of this.senders.values()) sender.tick(nowMs);
  }

  nextDeadlineMs(): number {
    let deadlineMs = Infinity;
    for (const sender of this.senders.values()) deadlineMs = Math.min(deadlineMs, sender.nextDeadlineMs());
    return deadlineMs;
  }

  shutDown(): void {
    this.isShuttingDown = true;
    for (const sender of this.senders.values()) sender.finish();
  }

  status(nowMs: number): MachineStatus {
    const { packets, payloadType, atMs } = this.wrongCodec;
    if (packets >= WRONG_CODEC_PACKETS && nowMs - atMs < WRONG_CODEC_SHOWN_MS) {
      return { state: "fault", text: `wrong codec: payload type ${payloadType} is not PCMU, PCMA or G.722` };
    }
    const { address, port } = this.settings;
    const place = address === undefined ? `port ${port}` : `${address}:${port}`;
    const hasHeard = this.counters.packetsIn > 0;
    const text = hasHeard ? `listening on ${place}` : `nothing heard yet on ${place}`;
    return { state: hasHeard ? "ok" : "waiting", text: withMalformedCount(text, this.counters.malformed) };
  }

  private checkCodec(packet: RtpPacket, nowMs: number): void {
    const { payloadType } = packet;
    if (RTP_AUDIO_BY_TYPE.has(payloadType)) this.wrongCodec.packets = 0;
    else if (payloadType !== COMFORT_NOISE_TYPE && packet.payload.length > 0 && !isTelephoneEvent(packet)) {
      this.counters.unknownCodec++;
      this.wrongCodec = { packets: this.wrongCodec.packets + 1, payloadType, atMs: nowMs };
    }
  }

  /** Takes a packet from a sender that is not known yet. */
  private consider(key: string, packet: RtpPacket, source: string, nowMs: number): void {
    const packets = this.confirm(key, packet, nowMs);
    if (packets.length === 0 || !this.makeRoom()) return;
    const sender = this.createSender(source, packet.ssrc);
    this.senders.set(key, sender);
    for (const each of packets) sender.push(each, nowMs);
  }

  /** The sender's packets so far, in order, once it is believed. */
  private confirm(key: string, packet: RtpPacket, nowMs: number): RtpPacket[] {
    const first = this.candidates.get(key);
    const wasQuiet = nowMs - this.lastCandidateMs > this.settings.idleMs;
    this.candidates.delete(key);
    this.lastCandidateMs = nowMs;
    // Waiting would add a frame of delay to the whole burst.
    if (wasQuiet && packet.marker) return [packet];
    if (first && nowMs - first.atMs < this.settings.idleMs) {
      const distance = sequenceDistance(first.packet.sequence, packet.sequence);
      if (distance !== 0 && Math.abs(distance) <= MAX_FIRST_DISTANCE)
        return distance > 0 ? [first.packet, packet] : [packet, first.packet];
    }
    remember(this.candidates, key, { packet, atMs: nowMs }, MAX_CANDIDATES);
    return [];
  }

  private makeRoom(): boolean {
    if (this.senders.size < MAX_SENDERS) return true;
    for (const [key, sender] of this.senders)
      if (sender.nextDeadlineMs() === Infinity) return this.senders.delete(key);
    this.counters.sendersIgnored++;
    return false;
  }

  private createSender(source: string, ssrc: number): RtpAudioReceiver {
    const { clients, output } = this;
    const write = this.bursts.writerFor(clients);
    const { address = "this machine", port } = this.settings;
    const { trails } = commonsOf(output);
    const [sender, place] = [senderName(ssrc), placeOf(address, port)];
    const room = roomOf(isMulticast(address) ? address : source, port);
    const emitAudio = (samples: Int16Array, sampleRate: number, end: boolean): void =>
      write({
        sampleRate,
        samples,
        end,
        source,
        details: { ssrc },
        trail: trails.heardFrom(sender, place),
        room,
      });
    return new RtpAudioReceiver(
      this.settings,
      {
        wantsAudio: () => [...clients.values()].some(({ wantsAudio }) => wantsAudio),
        audio: (samples, { codec }) => emitAudio(samples, codec.sampleRate, false),
        endOfBurst: ({ codec }) => emitAudio(NO_SAMPLES, codec.sampleRate, true),
        digit(digit, isPressed): void {
          for (const client of clients.keys()) output.emit(client, { type: "key", digit, isPressed, source });
        },
      },
      this.counters,
    );
  }
}

export const rtpListener: Protocol<ListenerSettings, ListenerOptions, never, ListenerEvent> = {
  socketPlan: ({ address, port, interface: chosen }) =>
    address !== undefined && isMulticast(address)
      ? { localPort: port, interface: chosen, multicastGroup: address, isShared: true }
      : { localPort: port, interface: address ?? chosen, isShared: true },
  createMachine: (settings, output) => Promise.resolve(new RtpListener(settings, output)),
};
