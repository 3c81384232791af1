import type { Socket } from "node:net";
import { messageOf } from "../core/errors";
import type { Peer, SocketPlan } from "../core/machine";
import {
  type ConnectPlan,
  type ListenPlan,
  MAX_SOCKETS,
  type Query,
  type SocketEvent,
  type SocketFault,
  type Sockets,
} from "../core/sockets";
import { isOwnAddress } from "./interfaces";
import { lookUp } from "./look-up";
import { TcpListener } from "./tcp-listener";
import { TcpStream, localOf } from "./tcp-stream";
import { UdpPort } from "./udp-port";
import { errorCode, localAddressFor, unmapped } from "./udp-socket";

export interface SocketHandlers {
  datagram(datagram: Uint8Array, from: Peer, socket: string): void;
  event(event: SocketEvent): void;
}

interface Entry {
  /** Must lead to the last event. */
  close(): void;
}

function faultOf(error: unknown): SocketFault {
  return {
    reason: messageOf(error),
    code: errorCode(error instanceof Error ? (error.cause ?? error) : error),
  };
}

/** The sockets that one machine has asked for, by name. */
export class SocketTable implements Sockets {
  readonly isOwnAddress = isOwnAddress;

  private readonly entries = new Map<string, Entry>();
  private readonly closing = new Set<string>();
  /** The ones that can send now. */
  private readonly ports = new Map<string, UdpPort>();
  private acceptedCount = 0;
  private onEmpty: (() => void) | undefined;

  constructor(private readonly handlers: SocketHandlers) {}

  openUdp(socket: string, plan: SocketPlan): void {
    this.add(socket, () => {
      const opening = UdpPort.open(plan, localAddressFor(plan), {
        datagram: (datagram, from) => this.handlers.datagram(datagram, from, socket),
        sendFailed: (fault) => this.tell({ type: "fault", socket, fault }),
        broken: (fault) => this.tell({ type: "fault", socket, fault }),
      });
      const opened = opening.then(
        (port) => {
          if (this.closing.has(socket)) return port;
          this.ports.set(socket, port);
          this.tell({ type: "open", socket, local: port.local });
          return port;
        },
        (error: unknown) => this.tell({ type: "closed", socket, fault: faultOf(error) }),
      );
      const close = (port: UdpPort | void): unknown =>
        port?.close().then(() => this.tell({ type: "closed", socket }));
      return { close: () => void opened.then(close) };
    });
  }

  listen(name: string, plan: ListenPlan): void {
    this.add(name, () => new TcpListener(name, plan, this.tell, (socket) => this.accept(name, socket)));
  }

  connect(name: string, plan: ConnectPlan): void {
    this.add(name, () => TcpStream.connect(name, plan, this.tell));
  }

  lookUp(socket: string, query: Query): void {
    this.add(socket, () => {
      const closing = new AbortController();
      lookUp(query, closing.signal).then(
        (found) =>
          this.tell(closing.signal.aborted ? { type: "closed", socket } : { type: "found", socket, found }),
        (error: unknown) =>
          this.tell({ type: "closed", socket, fault: closing.signal.aborted ? undefined : faultOf(error) }),
      );
      return { close: () => closing.abort() };
    });
  }

  send(name: string, datagram: Uint8Array, to: Peer): void {
    this.ports.get(name)?.send(datagram, to);
  }

  write(name: string, bytes: Uint8Array): boolean {
    return this.stream(name)?.write(bytes) ?? false;
  }

  setPaused(name: string, isPaused: boolean): void {
    this.stream(name)?.setPaused(isPaused);
  }

  close(name: string): void {
    const entry = this.entries.get(name);
    if (!entry || this.closing.has(name)) return;
    this.closing.add(name);
    this.ports.delete(name);
    entry.close();
  }

  /** Resolves when every port is free. Nothing can be opened afterwards. */
  closeAll(): Promise<void> {
    return new Promise((resolve) => {
      this.onEmpty = resolve;
      if (this.entries.size === 0) resolve();
      for (const name of this.entries.keys()) this.close(name);
    });
  }

  private stream(name: string): TcpStream | undefined {
    const entry = this.entries.get(name);
    return entry instanceof TcpStream && !this.closing.has(name) ? entry : undefined;
  }

  private add(socket: string, create: () => Entry): void {
    if (this.entries.has(socket)) throw new Error(`The socket ${socket} is open already`);
    if (this.onEmpty) return;
    try {
      if (this.entries.size >= MAX_SOCKETS) throw new Error(`${MAX_SOCKETS} sockets are open already`);
      this.entries.set(socket, create());
    } catch (error) {
      this.entries.set(socket, { close: () => undefined });
      setImmediate(() => this.tell({ type: "closed", socket, fault: faultOf(error) }));
    }
  }

  private accept(listener: string, connection: Socket): void {
    const { remoteAddress, remotePort = 0 } = connection;
    // One with no address has gone again already.
    if (!remoteAddress || this.onEmpty || this.entries.size >= MAX_SOCKETS) return void connection.destroy();
    const socket = `${listener}/${this.acceptedCount++}`;
    const remote = { address: unmapped(remoteAddress), port: remotePort };
    this.entries.set(socket, new TcpStream(socket, connection, remote, this.tell));
    this.tell({ type: "accepted", socket, listener, local: localOf(connection), remote });
  }

  private readonly tell = (event: SocketEvent): void => {
    if (!this.entries.has(event.socket)) return;
    if (event.type === "closed" || event.type === "found") {
      this.entries.delete(event.socket);
      this.closing.delete(event.socket);
    }
    if (!this.onEmpty) this.handlers.event(event);
    else if (this.entries.size === 0) this.onEmpty();
  };
}
