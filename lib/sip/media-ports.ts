import { randomInt } from "node:crypto";
import type { Peer } from "../core/machine";
import type { SocketEvent, SocketFault } from "../core/sockets";
import type { SocketRouter } from "./socket-router";
import type { AccountSettings } from "./types";

/** An even port for RTP, and the next for RTCP. */
export interface PortPair {
  readonly port: number;
  onDatagram?: (datagram: Uint8Array, from: Peer, isRtcpPort: boolean) => void;
  send(datagram: Uint8Array, to: Peer, isRtcpPort: boolean): void;
  close(): void;
}

/** Hands out the ports of the range in turn, so that a freed one rests before it gets the next call. */
export class MediaPorts {
  private readonly taken = new Set<number>();
  private readonly firstPort: number;
  private readonly pairCount: number;
  private nextPair: number;

  constructor(
    private readonly settings: AccountSettings,
    private readonly router: SocketRouter,
  ) {
    this.firstPort = settings.portMin + (settings.portMin % 2);
    this.pairCount = Math.max(Math.floor((settings.portMax - this.firstPort + 1) / 2), 0);
    // Accounts may share a range, and a port is harder to aim at if it is not the first.
    this.nextPair = randomInt(Math.max(this.pairCount, 1));
  }

  get openCount(): number {
    return 2 * this.taken.size;
  }

  /** Gives the pair, or why there is none. */
  open(done: (pair: PortPair | string) => void, triesLeft = this.pairCount): void {
    for (; triesLeft > 0; triesLeft--) {
      const port = this.firstPort + 2 * (this.nextPair++ % this.pairCount);
      if (this.taken.has(port)) continue;
      return this.bind(port, (pair, fault) => {
        if (!fault) done(pair);
        else if (fault.code === "EADDRINUSE") this.open(done, triesLeft - 1);
        else done(fault.reason);
      });
    }
    done(`no UDP ports are free from ${this.settings.portMin} to ${this.settings.portMax}; widen the range`);
  }

  private bind(port: number, done: (pair: PortPair, fault?: SocketFault) => void): void {
    const { sockets } = this.router;
    const [settled, closed] = [new Set<string>(), new Set<string>()];
    let fault: SocketFault | undefined;
    const event = (news: SocketEvent): void => {
      if (news.type === "closed" && closed.add(news.socket).size === 2) this.taken.delete(port);
      if ((news.type !== "open" && news.type !== "closed") || settled.has(news.socket)) return;
      if (news.type === "closed") fault ??= news.fault ?? { reason: "the port was closed" };
      if (settled.add(news.socket).size < 2) return;
      if (fault) pair.close();
      done(pair, fault);
    };
    const names = [false, true].map((isRtcpPort) =>
      this.router.own({ event, datagram: (datagram, from) => pair.onDatagram?.(datagram, from, isRtcpPort) }),
    );
    const pair: PortPair = {
      port,
      send: (datagram, to, isRtcpPort) => sockets.send(names[isRtcpPort ? 1 : 0], datagram, to),
      close(): void {
        pair.onDatagram = undefined;
        for (const name of names) sockets.close(name);
      },
    };
    this.taken.add(port);
    names.forEach((name, offset) =>
      sockets.openUdp(name, {
        localPort: port + offset,
        interface: this.settings.localAddress,
        allowsIpv6: true,
      }),
    );
  }
}
