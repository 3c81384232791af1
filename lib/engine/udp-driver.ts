import { setTimeout as sleep } from "node:timers/promises";
import { isIpv6 } from "../core/address";
import { messageOf } from "../core/errors";
import type { NetworkState, Peer, SocketPlan } from "../core/machine";
import type { SocketFault } from "../core/sockets";
import { Backoff } from "./backoff";
import { findAddress, unlessAborted } from "./look-up";
import { UdpPort } from "./udp-port";
import { localAddressFor } from "./udp-socket";

const WATCH_INTERVAL_MS = 2000;
const WATCHES_PER_LOOKUP = 30;

export interface DriverHandlers {
  datagram(datagram: Uint8Array, from: Peer): void;
  network(state: NetworkState): void;
  sendFailed(fault: SocketFault): void;
}

/** Keeps one UDP socket open as planned: it retries, and follows the interface and the peer's name. */
export class UdpDriver {
  private port: UdpPort | undefined;
  private readonly closing = new AbortController();
  private readonly running: Promise<void>;

  constructor(
    private readonly plan: SocketPlan,
    private readonly handlers: DriverHandlers,
  ) {
    this.running = this.keepOpen();
  }

  send(datagram: Uint8Array, to: Peer): void {
    this.port?.send(datagram, to);
  }

  /** Resolves when the port is free. */
  close(): Promise<void> {
    this.closing.abort();
    return this.running;
  }

  private async keepOpen(): Promise<void> {
    const backoff = new Backoff();
    const { signal } = this.closing;
    // Lets the constructor return before any handler is called.
    await Promise.resolve();
    while (!signal.aborted) {
      try {
        await this.openAndWatch(backoff);
      } catch (error) {
        if (signal.aborted) return;
        this.handlers.network({ up: false, reason: messageOf(error) });
        await sleep(backoff.nextDelayMs(), undefined, { signal }).catch(() => undefined);
      }
    }
  }

  /** Returns when the socket has to be opened afresh; throws when it cannot be. */
  private async openAndWatch(backoff: Backoff): Promise<void> {
    const { plan, handlers } = this;
    const localAddress = localAddressFor(plan);
    let peerAddress = await this.resolvePeer();
    let socketFault: SocketFault | undefined;
    const port = (this.port = await UdpPort.open(plan, localAddress, {
      datagram: (datagram, from) => handlers.datagram(datagram, from),
      sendFailed: (fault) => handlers.sendFailed(fault),
      broken: (fault) => (socketFault = fault),
    }));
    try {
      const localPort = port.local.port;
      handlers.network({ up: true, peerAddress, localPort });
      backoff.reset();
      for (let watches = 1; ; watches++) {
        await sleep(WATCH_INTERVAL_MS, undefined, { signal: this.closing.signal });
        if (socketFault) throw new Error(socketFault.reason);
        if (localAddressFor(plan) !== localAddress || port.hasLostMembership()) return;
        if (watches % WATCHES_PER_LOOKUP !== 0) continue;
        // A name server that is down must not take a working link with it.
        const latest = await this.resolvePeer().catch(() => peerAddress);
        if (latest !== peerAddress)
          handlers.network({ up: true, peerAddress: (peerAddress = latest), localPort });
      }
    } finally {
      this.port = undefined;
      await port.close();
    }
  }

  private async resolvePeer(): Promise<string | undefined> {
    const { peerHost, allowsIpv6 } = this.plan;
    if (peerHost === undefined) return undefined;
    const family = !allowsIpv6 ? 4 : isIpv6(localAddressFor(this.plan) ?? "") ? 6 : 0;
    return unlessAborted(findAddress(peerHost, family), this.closing.signal);
  }
}
