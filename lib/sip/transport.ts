import { describePeer } from "../core/address";
import type { Peer } from "../core/machine";
import type { SocketEvent } from "../core/sockets";
import { type Flow, flowKey } from "./flow";
import { Framer } from "./framer";
import type { SocketRouter } from "./socket-router";
import { Alarm, type Timers } from "./timers";
import type { AccountSettings } from "./types";

export const MAX_CONNECTIONS = { known: 512, strangers: 64, ofOneStranger: 16 };
/** To say something that lets it in. */
const STRANGER_LIMIT_MS = 32_000;
/** Longer than a registration lasts. */
const IDLE_LIMIT_MS = 3_900_000;
export const PING = Buffer.from("\r\n\r\n");
const PONG = Buffer.from("\r\n");

export interface TransportHost {
  sendDatagram(bytes: Uint8Array, to: Peer): void;
  message(bytes: Uint8Array, source: Flow): void;
  sent(bytes: Buffer, flow: Flow): void;
  malformed(): void;
  /** Whether the address alone lets it in. */
  isKnown(source: Flow): boolean;
  connectionClosed(flow: Flow): void;
  /** It has opened at `local`, or failed to. */
  listenerNews(local?: Peer): void;
}

interface Connection {
  readonly socket: string;
  readonly flow: Flow;
  readonly framer: Framer;
  readonly expiry: Alarm;
  isKnown: boolean;
  /** Of what was written before it opened. */
  onFailure: ((reason: string) => void)[] | undefined;
}

/** RFC 3261, section 18: sends by UDP, or down a TCP or TLS connection, which it opens if there is none. */
export class Transport {
  /** Why connections cannot be taken. */
  listenerFault: string | undefined;

  /** By their flow's key, the one that has been silent for longest first. */
  private readonly connections = new Map<string, Connection>();

  constructor(
    private readonly settings: AccountSettings,
    private readonly router: SocketRouter,
    private readonly timers: Timers,
    private readonly host: TransportHost,
  ) {}

  get connectionCount(): number {
    return this.connections.size;
  }

  listen(): void {
    const { localPort, localAddress, transport, tls } = this.settings;
    const { certificate = "", key = "" } = tls;
    const event = (news: SocketEvent): void => {
      if (news.type === "accepted") return this.accept(news.socket, news.remote);
      this.listenerFault = "fault" in news ? news.fault?.reason : undefined;
      this.host.listenerNews(news.type === "open" ? news.local : undefined);
    };
    this.router.sockets.listen(this.router.own({ event }), {
      localPort,
      interface: localAddress,
      maxStreams: MAX_CONNECTIONS.known + 2 * MAX_CONNECTIONS.strangers,
      tls: transport === "tls" ? { certificate, key } : undefined,
    });
  }

  /** `onFailure` is called, later, if no connection can be made. */
  readonly send = (bytes: Buffer, flow: Flow, onFailure?: (reason: string) => void): void => {
    if (bytes !== PING) this.host.sent(bytes, flow);
    if (flow.transport === "udp") return this.host.sendDatagram(bytes, flow);
    const fresh = { ...flow, port: flow.listeningPort ?? flow.port };
    const connection = this.find(flow) ?? this.find(fresh) ?? this.connect(fresh);
    if (onFailure) connection.onFailure?.push(onFailure);
    this.write(connection, bytes);
  };

  /** Sends a response the way that its request came. It never opens a connection. */
  readonly reply = (bytes: Buffer, source: Flow): void => {
    if (source.transport === "udp") return this.host.sendDatagram(bytes, source);
    const connection = this.connections.get(flowKey(source));
    if (connection) this.write(connection, bytes);
  };

  /** Its connection has been let in, and may stay. */
  trust(source: Flow): void {
    const connection = source.transport === "udp" ? undefined : this.connections.get(flowKey(source));
    if (!connection || connection.isKnown) return;
    this.makeRoom(true, source);
    connection.isKnown = true;
    this.keep(connection);
  }

  /** A certificate that we have checked for one name is no proof of another, and one that we accepted showed none. */
  private find(flow: Flow): Connection | undefined {
    const connection = this.connections.get(flowKey(flow));
    const needsName = flow.transport === "tls" && flow.serverName !== undefined;
    return !needsName || connection?.flow.serverName === flow.serverName ? connection : undefined;
  }

  private write(connection: Connection, bytes: Buffer): void {
    // A peer that does not read its answers gets to ask no more.
    if (!this.router.sockets.write(connection.socket, bytes))
      this.router.sockets.setPaused(connection.socket, true);
  }

  private accept(socket: string, remote: Peer): void {
    const flow: Flow = { ...remote, transport: this.settings.transport === "tls" ? "tls" : "tcp" };
    this.add(flow, this.host.isKnown(flow), socket);
  }

  private connect(flow: Flow): Connection {
    const { tls, localAddress } = this.settings;
    const connection = this.add(flow, true);
    connection.onFailure = [];
    const host = tls.serverName ?? flow.serverName ?? flow.address;
    this.router.sockets.connect(connection.socket, {
      peer: { address: flow.address, port: flow.port },
      interface: localAddress,
      tls:
        flow.transport === "tls"
          ? { host, checksCertificate: tls.checksCertificate, authority: tls.authority }
          : undefined,
    });
    return connection;
  }

  private add(flow: Flow, isKnown: boolean, name?: string): Connection {
    const earlier = this.connections.get(flowKey(flow));
    if (earlier) this.close(earlier);
    this.makeRoom(isKnown, flow);
    const connection: Connection = {
      socket: this.router.own({ event: (event) => this.takeEvent(connection, event) }, name),
      flow,
      framer: new Framer({
        message: (bytes) => this.host.message(bytes, flow),
        ping: () => this.write(connection, PONG),
      }),
      expiry: new Alarm(this.timers),
      isKnown,
      onFailure: undefined,
    };
    this.keep(connection);
    return connection;
  }

  /** A newcomer displaces the quietest of its own kind, so strangers can neither fill the table nor hold it. */
  private makeRoom(isKnown: boolean, { address }: Flow): void {
    const rivals = [...this.connections.values()].filter((each) => each.isKnown === isKnown);
    const neighbours = isKnown ? [] : rivals.filter(({ flow }) => flow.address === address);
    if (neighbours.length >= MAX_CONNECTIONS.ofOneStranger) this.close(neighbours[0]);
    else if (rivals.length >= MAX_CONNECTIONS[isKnown ? "known" : "strangers"]) this.close(rivals[0]);
  }

  private keep(connection: Connection): void {
    const key = flowKey(connection.flow);
    this.connections.delete(key);
    this.connections.set(key, connection);
    connection.expiry.set(connection.isKnown ? IDLE_LIMIT_MS : STRANGER_LIMIT_MS, () =>
      this.close(connection),
    );
  }

  private takeEvent(connection: Connection, event: SocketEvent): void {
    const { flow } = connection;
    if (event.type === "open") connection.onFailure = undefined;
    if (event.type === "drain") this.router.sockets.setPaused(connection.socket, false);
    if (event.type === "data" && this.connections.get(flowKey(flow)) === connection) {
      if (connection.isKnown) this.keep(connection);
      if (connection.framer.push(event.bytes)) return;
      this.host.malformed();
      this.close(connection);
    }
    if (event.type !== "closed") return;
    this.close(connection);
    const reason = event.fault?.reason ?? `the connection to ${describePeer(flow)} was closed`;
    for (const fail of connection.onFailure ?? []) fail(reason);
    this.host.connectionClosed(flow);
  }

  private close(connection: Connection): void {
    const key = flowKey(connection.flow);
    if (this.connections.get(key) === connection) this.connections.delete(key);
    connection.expiry.clear();
    this.router.sockets.close(connection.socket);
  }
}
