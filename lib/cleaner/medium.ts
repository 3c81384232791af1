import type { Peer } from "../core/machine";
import { type RtpPacket, isRtcp, isStun, parseRtp } from "../rtp/packet";
import type { MediumRequest } from "./requests";
import type { Leg, Port } from "./types";

export const DIRECTIONS = ["a_in", "b_out", "b_in", "a_out"] as const;
export const DROP_REASONS = ["malformed", "wrong_source", "nowhere_to_send", "disabled"] as const;

/** After an update, the doorphone has at least so long to move, whatever the learning window. */
const MIN_RELEARNING_MS = 5000;

export interface Traffic {
  pkts: number;
  bytes: number;
}

export interface MediumOwner {
  /** An RTP packet of the doorphone, which the owner passes to `sendToEngine`. */
  fromDoor(datagram: Uint8Array, packet: RtpPacket, nowMs: number): void;
  /** Both give the RTCP to pass on, if any. */
  rtcpFromDoor?(datagram: Uint8Array): Uint8Array;
  rtcpFromEngine?(datagram: Uint8Array, nowMs: number): Uint8Array | undefined;
  peerLearned(peer: Peer, nowMs: number): void;
  /** RTCP that a port of ours has sent would go round for ever. */
  isOwnPort(peer: Peer): boolean;
}

/** Where a peer's RTCP has come from, and whether to the port that RTP uses. */
interface RtcpPath {
  readonly from: Peer;
  readonly isMuxed: boolean;
}

function isSame(a: Peer, b: Peer | undefined): boolean {
  return a.port === b?.port && a.address === b.address;
}

/** RFC 3550, section 11: unless it shares the port, RTCP goes to the next. */
function rtcpPeerOf(peer: Peer, isMuxed: boolean): Peer {
  return isMuxed || peer.port === 0xffff ? peer : { address: peer.address, port: peer.port + 1 };
}

function rtcpPortOf({ rtp, rtcp }: Leg, isMuxed: boolean): Port {
  return isMuxed ? rtp : (rtcp ?? rtp);
}

function count(traffic: Traffic, { length }: Uint8Array): void {
  traffic.pkts++;
  traffic.bytes += length;
}

/** Audio or video of one call: leg A faces the doorphone, and leg B rtpengine. */
export class Medium {
  readonly traffic: Record<(typeof DIRECTIONS)[number], Traffic> = {
    a_in: { pkts: 0, bytes: 0 },
    b_out: { pkts: 0, bytes: 0 },
    b_in: { pkts: 0, bytes: 0 },
    a_out: { pkts: 0, bytes: 0 },
  };
  readonly drops: Record<(typeof DROP_REASONS)[number], number> = {
    malformed: 0,
    wrong_source: 0,
    nowhere_to_send: 0,
    disabled: 0,
  };
  peer: Peer | undefined;
  destination: Peer | undefined;
  disabledReason: "not_enabled" | "rtpengine_port_0" | undefined;
  latestRtpMs = -Infinity;

  /** The learning window opens with the next RTP packet. */
  private learnsUntilMs = Infinity;
  private doorRtcp: RtcpPath | undefined;
  private isEngineMuxed: boolean | undefined;

  constructor(
    readonly legA: Leg,
    readonly legB: Leg,
    private readonly learningWindowMs: number,
    private readonly owner: MediumOwner,
  ) {
    legA.rtp.onDatagram = (datagram, from, nowMs) => this.takeFromDoor(datagram, from, nowMs);
    legB.rtp.onDatagram = (datagram, from, nowMs) => this.takeFromEngine(datagram, from, nowMs);
    if (legA.rtcp) legA.rtcp.onDatagram = (datagram, from, nowMs) => this.takeDoorRtcp(datagram, from, nowMs);
    if (legB.rtcp)
      legB.rtcp.onDatagram = (datagram, from, nowMs) => this.takeEngineRtcp(datagram, from, nowMs);
  }

  update({ isEnabled, destination }: MediumRequest): void {
    // A re-INVITE may have moved the doorphone's port, or changed where RTCP goes.
    this.learnsUntilMs = Infinity;
    if (destination && !isSame(destination, this.destination)) this.isEngineMuxed = undefined;
    if (destination) this.destination = destination.port === 0 ? undefined : destination;
    if (destination?.port === 0) this.disabledReason = "rtpengine_port_0";
    else if (isEnabled === false) this.disabledReason = "not_enabled";
    else if (destination ?? (isEnabled && this.disabledReason === "not_enabled"))
      this.disabledReason = undefined;
  }

  sendToEngine(datagram: Uint8Array): void {
    if (!this.destination) return void this.drops.nowhere_to_send++;
    count(this.traffic.b_out, datagram);
    this.legB.rtp.send(datagram, this.destination);
  }

  private takeFromDoor(datagram: Uint8Array, from: Peer, nowMs: number): void {
    count(this.traffic.a_in, datagram);
    const packet = parseRtp(datagram);
    if (!this.admits(datagram, packet)) return;
    const isPeer = isSame(from, this.peer);
    if (!isPeer && (!packet || nowMs >= this.learnsUntilMs || from.port === 0))
      return void this.drops.wrong_source++;
    if (!packet)
      return isRtcp(datagram) ? this.rtcpToEngine(datagram, from, true) : this.sendToEngine(datagram);
    if (this.learnsUntilMs === Infinity)
      this.learnsUntilMs = nowMs + Math.max(this.learningWindowMs, this.peer ? MIN_RELEARNING_MS : 0);
    if (!isPeer) {
      this.peer = { address: from.address, port: from.port };
      this.doorRtcp = undefined;
      this.owner.peerLearned(this.peer, nowMs);
    }
    this.latestRtpMs = nowMs;
    this.owner.fromDoor(datagram, packet, nowMs);
  }

  private takeFromEngine(datagram: Uint8Array, from: Peer, nowMs: number): void {
    const packet = parseRtp(datagram);
    if (!this.admits(datagram, packet)) return;
    // The port is not checked, since a NAT may change it.
    if (from.address !== this.destination?.address) return void this.drops.wrong_source++;
    count(this.traffic.b_in, datagram);
    if (packet) this.latestRtpMs = nowMs;
    else if (isRtcp(datagram)) return this.rtcpToDoor(datagram, from, true, nowMs);
    if (!this.peer) return void this.drops.nowhere_to_send++;
    count(this.traffic.a_out, datagram);
    this.legA.rtp.send(datagram, this.peer);
  }

  /** Behind a NAT, the doorphone's RTCP may come from any port of its address. */
  private takeDoorRtcp(datagram: Uint8Array, from: Peer, nowMs: number): void {
    count(this.traffic.a_in, datagram);
    if (!this.admits(datagram, undefined) || !isRtcp(datagram)) return;
    const known = this.doorRtcp?.isMuxed === false && nowMs >= this.learnsUntilMs ? this.doorRtcp.from : from;
    if (from.address !== this.peer?.address || !isSame(from, known)) return void this.drops.wrong_source++;
    this.rtcpToEngine(datagram, from, false);
  }

  private takeEngineRtcp(datagram: Uint8Array, from: Peer, nowMs: number): void {
    if (!this.admits(datagram, undefined) || !isRtcp(datagram)) return;
    if (from.address !== this.destination?.address) return void this.drops.wrong_source++;
    count(this.traffic.b_in, datagram);
    this.rtcpToDoor(datagram, from, false, nowMs);
  }

  // A side gets RTCP in the way that it sends its own. Until it has, in the way that the other side does.

  private rtcpToEngine(datagram: Uint8Array, from: Peer, isMuxed: boolean): void {
    if (this.owner.isOwnPort(from)) return void this.drops.wrong_source++;
    this.doorRtcp = { from, isMuxed };
    if (!this.destination) return void this.drops.nowhere_to_send++;
    const rtcp = this.owner.rtcpFromDoor?.(datagram) ?? datagram;
    const muxes = this.isEngineMuxed ?? isMuxed;
    count(this.traffic.b_out, rtcp);
    rtcpPortOf(this.legB, muxes).send(rtcp, rtcpPeerOf(this.destination, muxes));
  }

  private rtcpToDoor(datagram: Uint8Array, from: Peer, isMuxed: boolean, nowMs: number): void {
    if (this.owner.isOwnPort(from)) return void this.drops.wrong_source++;
    this.isEngineMuxed = isMuxed;
    if (!this.peer) return void this.drops.nowhere_to_send++;
    const rtcp = this.owner.rtcpFromEngine ? this.owner.rtcpFromEngine(datagram, nowMs) : datagram;
    if (!rtcp) return;
    const path = this.doorRtcp ?? { from: rtcpPeerOf(this.peer, isMuxed), isMuxed };
    count(this.traffic.a_out, rtcp);
    rtcpPortOf(this.legA, path.isMuxed).send(rtcp, path.from);
  }

  private admits(datagram: Uint8Array, packet: RtpPacket | undefined): boolean {
    if (this.disabledReason) this.drops.disabled++;
    else if (!packet && !isRtcp(datagram) && !isStun(datagram)) this.drops.malformed++;
    else return true;
    return false;
  }
}
