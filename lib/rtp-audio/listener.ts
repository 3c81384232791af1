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
import { Mismatch } from "../core/mismatch";
import { STATIC_FORMATS } from "../rtp/audio-formats";
import { RtpAudioReceiver } from "../rtp/audio-receiver";
import { isTelephoneEvent } from "../rtp/digits";
import { FormatFinder } from "../rtp/format-finder";
import { type RtpPacket, isRtcp, isStun, parseRtp } from "../rtp/packet";
import { sequenceDistance } from "../rtp/sequence";
import { placeOf, roomOf, senderName } from "./places";
import { type ListenerEvent, type ListenerOptions, type ListenerSettings, SSRC_MARK_BITS } from "./types";

export const MAX_SENDERS = 16;
const MAX_CANDIDATES = 256;
const MAX_FIRST_DISTANCE = 8;
const MAX_PACKET_MS = 200;
/** 40 ms of L16 in stereo at 48 kHz. */
const MAX_PAYLOAD_BYTES = 7680;
const COMFORT_NOISE_TYPE = 13;
const POLYCOM_OPCODES = [0x0f, 0x10, 0xff];
const POLYCOM_HEADER_BYTES = 20;

interface Sender {
  readonly finder: FormatFinder;
  readonly receiver: RtpAudioReceiver;
}

/** | opcode | channel, 1 to 50 | serial (4) | the caller ID's length, up to 13 | … */
function isPolycomPage(datagram: Uint8Array): boolean {
  const [opcode, channel] = datagram;
  const isHeader = POLYCOM_OPCODES.includes(opcode) && channel >= 1 && channel <= 50 && datagram[6] <= 13;
  return isHeader && datagram.length >= POLYCOM_HEADER_BYTES;
}

function isOverlong({ payloadType, payload }: RtpPacket): boolean {
  const format = STATIC_FORMATS.get(payloadType);
  return format
    ? format.ticksIn(payload) > MAX_PACKET_MS * format.ticksPerMs
    : payload.length > MAX_PAYLOAD_BYTES;
}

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
  private readonly senders = new Map<string, Sender>();
  /** RFC 3550, appendix A.1: a sender is believed from its second packet. This keeps the first. */
  private readonly candidates = new Map<string, { packet: RtpPacket; atMs: number }>();
  private readonly mismatch = new Mismatch();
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
    if (!packet || isOverlong(packet)) {
      this.counters.malformed++;
      if (isPolycomPage(datagram))
        this.mismatch.note("Polycom paging, not plain RTP: use a Polycom page in node", nowMs);
      return;
    }
    if (packet.ssrc >>> (32 - SSRC_MARK_BITS) === this.settings.skippedMark) return;
    this.counters.packetsIn++;
    const key = `${from.address} ${packet.ssrc}`;
    const sender = this.senders.get(key);
    if (sender) this.pass(sender, packet, nowMs);
    else this.consider(key, packet, from.address, nowMs);
    this.checkCodec(packet, sender?.finder, nowMs);
  }

  tick(nowMs: number): void {
    for (const { receiver } of this.senders.values()) receiver.tick(nowMs);
  }

  nextDeadlineMs(): number {
    let deadlineMs = Infinity;
    for (const { receiver } of this.senders.values())
      deadlineMs = Math.min(deadlineMs, receiver.nextDeadlineMs());
    return deadlineMs;
  }

  shutDown(): void {
    this.isShuttingDown = true;
    for (const { receiver } of this.senders.values()) receiver.finish();
  }

  status(nowMs: number): MachineStatus {
    const mismatch = this.mismatch.status(nowMs);
    if (mismatch) return mismatch;
    const { address, port } = this.settings;
    const place = address === undefined ? `port ${port}` : `${address}:${port}`;
    const hasHeard = this.counters.packetsIn > 0;
    const text = hasHeard ? `listening on ${place}` : `nothing heard yet on ${place}`;
    return { state: hasHeard ? "ok" : "waiting", text: withMalformedCount(text, this.counters.malformed) };
  }

  private checkCodec(packet: RtpPacket, finder: FormatFinder | undefined, nowMs: number): void {
    const { payloadType } = packet;
    if ((finder?.formats ?? STATIC_FORMATS).has(payloadType)) this.mismatch.clear();
    else if (payloadType !== COMFORT_NOISE_TYPE && packet.payload.length > 0 && !isTelephoneEvent(packet)) {
      this.counters.unknownCodec++;
      const wrongCodec = `wrong codec: payload type ${payloadType} is not PCMU, PCMA, G.722, L16 or Opus`;
      this.mismatch.note(finder?.fault ?? wrongCodec, nowMs);
    }
  }

  private pass({ finder, receiver }: Sender, packet: RtpPacket, nowMs: number): void {
    for (const each of finder.take(packet, nowMs)) receiver.push(each, nowMs);
  }

  /** Takes a packet from a sender that is not known yet. */
  private consider(key: string, packet: RtpPacket, source: string, nowMs: number): void {
    const packets = this.confirm(key, packet, nowMs);
    if (packets.length === 0 || !this.makeRoom()) return;
    const finder = new FormatFinder(this.settings);
    const sender = { finder, receiver: this.createReceiver(source, packet.ssrc, finder) };
    this.senders.set(key, sender);
    for (const each of packets) this.pass(sender, each, nowMs);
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
    for (const [key, { receiver }] of this.senders)
      if (receiver.nextDeadlineMs() === Infinity) return this.senders.delete(key);
    this.counters.sendersIgnored++;
    return false;
  }

  private createReceiver(source: string, ssrc: number, { formats }: FormatFinder): RtpAudioReceiver {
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
      { ...this.settings, formats },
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
