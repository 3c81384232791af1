import { type Socket, connect, isIP } from "node:net";
import { connect as connectTls } from "node:tls";
import { describePeer } from "../core/address";
import type { Peer } from "../core/machine";
import {
  CONNECT_LIMIT_MS,
  type ConnectPlan,
  MAX_UNSENT_STREAM_BYTES,
  type SocketEvent,
} from "../core/sockets";
import { errorCode, localAddressFor, unmapped } from "./udp-socket";

const GOODBYE_LIMIT_MS = 1000;
/** Finds a peer that has lost its power, and keeps a NAT open. */
const KEEPALIVE_AFTER_MS = 30_000;

const CAUSES: Record<string, string | undefined> = {
  ECONNREFUSED: "nothing listens there",
  ECONNRESET: "it broke off",
  EHOSTUNREACH: "no route to it",
  ENETUNREACH: "no route to it",
  ETIMEDOUT: "it does not answer",
  ENOBUFS: "it does not read what we send",
};

export function localOf({ localAddress = "", localPort = 0 }: Socket): Peer {
  return { address: unmapped(localAddress), port: localPort };
}

function systemError(code: string): Error {
  return Object.assign(new Error(code), { code });
}

/** One TCP or TLS connection, told as a machine's events. */
export class TcpStream {
  private goodbyeTimer: NodeJS.Timeout | undefined;

  static connect(name: string, plan: ConnectPlan, tell: (event: SocketEvent) => void): TcpStream {
    const { peer, tls } = plan;
    const localAddress = localAddressFor({ localPort: 0, interface: plan.interface, allowsIpv6: true });
    const socket = connect({ host: peer.address, port: peer.port, localAddress });
    const stream = !tls
      ? socket
      : connectTls({
          socket,
          host: tls.host,
          // RFC 6066, section 3: an address is no server name.
          servername: isIP(tls.host) ? undefined : tls.host,
          rejectUnauthorized: tls.checksCertificate,
          ca: tls.authority,
        });
    const timer = setTimeout(() => stream.destroy(systemError("ETIMEDOUT")), CONNECT_LIMIT_MS);
    stream.once("close", () => clearTimeout(timer));
    stream.once(tls ? "secureConnect" : "connect", () => {
      clearTimeout(timer);
      tell({ type: "open", socket: name, local: localOf(stream) });
    });
    return new TcpStream(name, stream, peer, tell);
  }

  constructor(
    name: string,
    private readonly socket: Socket,
    remote: Peer,
    tell: (event: SocketEvent) => void,
  ) {
    let failure: Error | undefined;
    socket.setNoDelay().setKeepAlive(true, KEEPALIVE_AFTER_MS);
    socket.on("data", (bytes) => tell({ type: "data", socket: name, bytes }));
    socket.on("drain", () => tell({ type: "drain", socket: name }));
    socket.on("error", (error) => (failure ??= error));
    socket.on("close", () => {
      clearTimeout(this.goodbyeTimer);
      const code = errorCode(failure);
      const cause = CAUSES[code ?? ""] ?? failure?.message;
      const fault = failure && { reason: `the connection to ${describePeer(remote)} failed: ${cause}`, code };
      tell({ type: "closed", socket: name, fault });
    });
  }

  write(bytes: Uint8Array): boolean {
    const { socket } = this;
    if (socket.writableLength > MAX_UNSENT_STREAM_BYTES) socket.destroy(systemError("ENOBUFS"));
    return socket.writable && socket.write(bytes);
  }

  setPaused(isPaused: boolean): void {
    if (isPaused) this.socket.pause();
    else this.socket.resume();
  }

  close(): void {
    const { socket } = this;
    if (socket.destroyed || this.goodbyeTimer) return;
    this.goodbyeTimer = setTimeout(() => socket.destroy(), GOODBYE_LIMIT_MS);
    socket.removeAllListeners("data").resume().destroySoon();
  }
}
