import { randomBytes, randomInt } from "node:crypto";
import { isLoopback } from "../core/address";
import type { Peer } from "../core/machine";
import { RTP_HEADER_BYTES, type RtpPacket, isRtcp, isStun, parseRtp } from "../rtp/packet";
import { Reception } from "../rtp/reception";
import { type RtcpPacket, type SenderInfo, parseRtcp, writeRtcp } from "../rtp/rtcp";
import { SRTP_SALT_BYTES, SRTP_SUITES, Srtp, type SrtpSuite } from "../rtp/srtp";
import type { PortPair } from "./media-ports";
import type { Crypto, RemoteStream } from "./sdp-reader";
import type { Timers } from "./timers";

const REPORT_INTERVAL_MS = 5000;
/** Another source is listened to only once the present one has been silent for this long. */
const RELEARN_AFTER_MS = 1000;
const MAX_DATAGRAM_BYTES = 16_384;
const SECONDS_FROM_1900_TO_1970 = 2_208_988_800;
/** RFC 6263, section 4.4: a STUN indication, which opens a NAT for a stream that we only receive. */
const KEEPALIVE = Buffer.concat([Buffer.from("001100002112a442", "hex")], 20);

export interface MediaCounters {
  rtpIn: number;
  rtpOut: number;
  /** From an address that is not the call's, or failing SRTP's check. */
  rtpRefused: number;
  lostPackets: number;
  latePackets: number;
}

export interface ChannelContext {
  readonly timers: Timers;
  readonly counters: MediaCounters;
  wallClockMs(): number;
  isAllowed(address: string): boolean;
}

function isSame(a: Peer, b: Peer): boolean {
  return a.port === b.port && a.address === b.address;
}

/** RFC 4961: we send to where the far end sends from, since its SDP may name a port that a NAT has changed. */
class Latch {
  private heardMs = -Infinity;
  target: Peer;

  constructor(readonly described: Peer) {
    this.target = described;
  }

  /** Returns false for a rival of the present source. */
  hear(from: Peer, nowMs: number): boolean {
    if (!isSame(from, this.target)) {
      if (nowMs - this.heardMs < RELEARN_AFTER_MS && !isSame(from, this.described)) return false;
      this.target = { address: from.address, port: from.port };
    }
    this.heardMs = nowMs;
    return true;
  }
}

/** The RTP and RTCP of one stream of a call: whom they go to and come from, their keys, and their reports. */
export class Channel {
  ssrc = randomInt(2 ** 32);
  remote: RemoteStream | undefined;
  heardMs = -Infinity;
  /** The latest address that was not listened to. */
  refusedAddress: string | undefined;
  /** The datagram is the plain one, and does not change afterwards. */
  onPacket: (packet: RtpPacket, datagram: Uint8Array) => void = () => undefined;

  private latches: { rtp: Latch; rtcp: Latch } | undefined;
  private signalAddress = "";
  private own: { suite: SrtpSuite; master: Buffer; srtp: Srtp } | undefined;
  /** Kept while the far end's key is, so that a new offer does not reopen old packets to replay. */
  private theirs: { crypto: Crypto; srtp: Srtp } | undefined;
  private reception: Reception | undefined;
  private readonly sent = { packets: 0, bytes: 0, timestamp: 0, atMs: -Infinity };
  private reportAtMs = Infinity;

  constructor(
    private readonly ports: PortPair,
    private readonly ticksPerMs: number,
    private readonly cname: string,
    private readonly context: ChannelContext,
  ) {
    ports.onDatagram = (datagram, from, isRtcpPort) => this.receive(datagram, from, isRtcpPort);
  }

  get port(): number {
    return this.ports.port;
  }

  get remoteSsrc(): number | undefined {
    return this.reception?.ssrc;
  }

  get hasHeardRtp(): boolean {
    return this.reception !== undefined;
  }

  get maySend(): boolean {
    return this.remote?.direction === "sendrecv" || this.remote?.direction === "recvonly";
  }

  get expectsPackets(): boolean {
    return this.remote?.direction === "sendrecv" || this.remote?.direction === "sendonly";
  }

  /** Our key and salt, for an SDP. */
  keyFor(suite: SrtpSuite): Buffer {
    if (this.own?.suite !== suite) {
      const master = randomBytes(SRTP_SUITES[suite].keyBytes + SRTP_SALT_BYTES);
      this.own = { suite, master, srtp: new Srtp(suite, master) };
    }
    return this.own.master;
  }

  /** `signalAddress` is where the call's SIP comes from. */
  steer(remote: RemoteStream, signalAddress: string): void {
    const { crypto, address: described = signalAddress } = remote;
    // No one else gets to aim our packets at this host's own services.
    const address = isLoopback(described) && !isLoopback(signalAddress) ? signalAddress : described;
    const [rtp, rtcp] = [remote.port, remote.rtcpPort].map((port) => new Latch({ address, port }));
    if (!this.latches || !isSame(rtp.described, this.latches.rtp.described)) this.latches = { rtp, rtcp };
    if (crypto) this.keyFor(crypto.suite);
    if (
      crypto &&
      !(this.theirs?.crypto.suite === crypto.suite && this.theirs.crypto.master.equals(crypto.master))
    )
      this.theirs = { crypto, srtp: new Srtp(crypto.suite, crypto.master, crypto.mkiBytes) };
    [this.remote, this.signalAddress] = [remote, signalAddress];
    if (this.reportAtMs === Infinity) this.reportAtMs = this.context.timers.nowMs + 100;
  }

  send(datagram: Uint8Array): void {
    const { sent, latches, context } = this;
    if (!latches) return;
    sent.packets++;
    sent.bytes += datagram.length - RTP_HEADER_BYTES;
    sent.timestamp = (datagram[4] << 24) | (datagram[5] << 16) | (datagram[6] << 8) | datagram[7];
    sent.atMs = context.timers.nowMs;
    context.counters.rtpOut++;
    const srtp = this.remote?.crypto && this.own?.srtp;
    this.ports.send(srtp ? srtp.protect(datagram) : datagram, latches.rtp.target, false);
  }

  /** Sends a report, and these after it. */
  sendRtcp(packets: readonly RtcpPacket[]): void {
    const { latches, remote, ssrc, cname, reception } = this;
    if (!latches || !remote || (remote.address === undefined && this.heardMs === -Infinity)) return;
    const blocks = reception ? [reception.report(this.context.timers.nowMs)] : [];
    const report = { type: "report", ssrc, sender: this.senderInfo(), blocks } as const;
    const plain = writeRtcp([report, { type: "cname", ssrc, cname }, ...packets]);
    const datagram = remote.crypto && this.own ? this.own.srtp.protectRtcp(plain) : plain;
    this.ports.send(datagram, (remote.isMuxed ? latches.rtp : latches.rtcp).target, !remote.isMuxed);
  }

  tick(nowMs: number): void {
    if (nowMs < this.reportAtMs) return;
    this.reportAtMs = nowMs + REPORT_INTERVAL_MS * (0.5 + Math.random());
    this.sendRtcp([]);
    const isMute = nowMs - this.sent.atMs > 3 * REPORT_INTERVAL_MS;
    if (isMute && this.expectsPackets && this.latches)
      this.ports.send(KEEPALIVE, this.latches.rtp.target, false);
  }

  close(): void {
    this.sendRtcp([{ type: "bye", ssrcs: [this.ssrc] }]);
    this.ports.close();
  }

  private senderInfo(): SenderInfo | undefined {
    const { packets, bytes, timestamp, atMs } = this.sent;
    const sinceMs = this.context.timers.nowMs - atMs;
    if (sinceMs > 2 * REPORT_INTERVAL_MS) return undefined;
    const seconds = this.context.wallClockMs() / 1000 + SECONDS_FROM_1900_TO_1970;
    return {
      ntpSeconds: Math.floor(seconds),
      ntpFraction: Math.floor((seconds % 1) * 2 ** 32),
      timestamp: timestamp + Math.round(sinceMs * this.ticksPerMs),
      packets,
      bytes,
    };
  }

  private receive(datagram: Uint8Array, from: Peer, isRtcpPort: boolean): void {
    const { remote, latches, context } = this;
    if (!remote || !latches || isStun(datagram) || datagram.length > MAX_DATAGRAM_BYTES) return;
    const isControl = isRtcp(datagram);
    const plain = this.admit(datagram, from, remote, isControl);
    if (!plain) return void context.counters.rtpRefused++;
    const { nowMs } = context.timers;
    if (isControl) {
      if (isRtcpPort && !latches.rtcp.hear(from, nowMs)) return;
      this.heardMs = nowMs;
      for (const each of parseRtcp(plain) ?? [])
        if (each.type === "report" && each.sender) this.reception?.takeSenderReport(each.sender, nowMs);
      return;
    }
    const packet = isRtcpPort ? undefined : parseRtp(plain);
    if (!packet || !latches.rtp.hear(from, nowMs)) return void context.counters.rtpRefused++;
    context.counters.rtpIn++;
    this.heardMs = nowMs;
    if (this.reception?.ssrc !== packet.ssrc) this.reception = new Reception(packet, this.ticksPerMs, nowMs);
    this.reception.push(packet, nowMs);
    this.onPacket(packet, plain);
  }

  /** Without this, whoever found the port could speak in the call, dial its digits, and be sent its audio. */
  private admit(
    datagram: Uint8Array,
    { address }: Peer,
    remote: RemoteStream,
    isControl: boolean,
  ): Uint8Array | undefined {
    const srtp = remote.crypto && this.theirs?.srtp;
    if (srtp) return isControl ? srtp.unprotectRtcp(datagram) : srtp.unprotect(datagram);
    if (address === remote.address || address === this.signalAddress || this.context.isAllowed(address))
      return datagram;
    this.refusedAddress = address;
    return undefined;
  }
}
