import type { Socket } from "node:dgram";
import { isIpv6 } from "../core/address";
import type { Peer, SocketPlan } from "../core/machine";
import type { SocketFault } from "../core/sockets";
import { monotonicMs } from "./scheduler";
import { SendSampler } from "./send-sampler";
import { IPV4_MAPPED, closeSocket, errorCode, openSocket, unmapped } from "./udp-socket";

/** For one socket. More are dropped. */
const MAX_QUEUED_SENDS = 1000;
const PASSING_CODES: readonly (string | undefined)[] = [
  "ENOBUFS",
  "EAGAIN",
  "ECANCELED",
  "ERR_SOCKET_BAD_PORT",
];

/** It costs one packet, like any loss on the network. */
export function isPassing({ code }: SocketFault): boolean {
  return PASSING_CODES.includes(code);
}

export interface PortHandlers {
  datagram(datagram: Uint8Array, from: Peer): void;
  /** Never called from within `send`. */
  sendFailed(fault: SocketFault): void;
  broken(fault: SocketFault): void;
}

/** One bound UDP socket. It does as little as it can for each packet. */
export class UdpPort {
  readonly local: Peer;

  private readonly sampler = new SendSampler();
  private readonly isIpv6: boolean;
  private isCongested = false;

  /** Rejects with an error that names the cause in the user's terms. */
  static async open(
    plan: SocketPlan,
    localAddress: string | undefined,
    handlers: PortHandlers,
  ): Promise<UdpPort> {
    return new UdpPort(await openSocket(plan, localAddress), plan.multicastGroup, localAddress, handlers);
  }

  private constructor(
    private readonly socket: Socket,
    private readonly group: string | undefined,
    private readonly localAddress: string | undefined,
    private readonly handlers: PortHandlers,
  ) {
    const { address, port, family } = socket.address();
    this.local = { address, port };
    this.isIpv6 = family === "IPv6";
    socket.on("message", (datagram, from) => {
      if (this.isIpv6) from.address = unmapped(from.address);
      handlers.datagram(datagram, from);
    });
    socket.on("error", (error) =>
      handlers.broken({ reason: `UDP port ${port} failed: ${error.message}`, code: errorCode(error) }),
    );
  }

  send(datagram: Uint8Array, to: Peer): void {
    const { socket } = this;
    // Anyone can forge a datagram from port 0, and answering it would throw.
    if (to.port === 0) return this.drop(to, "ERR_SOCKET_BAD_PORT");
    const address = this.isIpv6 && !isIpv6(to.address) ? IPV4_MAPPED + to.address : to.address;
    if (!this.isCongested && !this.sampler.needsCheck(to, monotonicMs()))
      return socket.send(datagram, to.port, address);
    this.isCongested = socket.getSendQueueCount() >= MAX_QUEUED_SENDS;
    if (this.isCongested) return this.drop(to, "ENOBUFS");
    socket.send(datagram, to.port, address, (error) => error && this.failed(to, errorCode(error)));
  }

  /** An interface that was removed and made again has lost our membership, and nothing tells us but this. */
  hasLostMembership(): boolean {
    if (this.group === undefined) return false;
    try {
      this.socket.addMembership(this.group, this.localAddress);
      return true;
    } catch (error) {
      return errorCode(error) === "ENODEV";
    }
  }

  close(): Promise<void> {
    return closeSocket(this.socket);
  }

  private drop(to: Peer, code: string): void {
    queueMicrotask(() => this.failed(to, code));
  }

  private failed({ address }: Peer, code: string | undefined): void {
    this.sampler.failed();
    const hasNoRoute = code === "ENETUNREACH" || code === "EHOSTUNREACH";
    const cause = hasNoRoute
      ? "no route to it"
      : code === "ENOBUFS"
        ? "the network is too slow"
        : "the system refused";
    this.handlers.sendFailed({ reason: `cannot send to ${address}: ${cause} (${code})`, code });
  }
}
