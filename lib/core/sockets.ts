import type { Peer, SocketPlan } from "./machine";

/** A stream whose peer leaves more than this unread is closed. */
export const MAX_UNSENT_STREAM_BYTES = 4 * 2 ** 20;
/** Ports, listeners, streams and look-ups of one machine together. */
export const MAX_SOCKETS = 32_768;
/** For a connection and its TLS handshake, in either direction. */
export const CONNECT_LIMIT_MS = 10_000;

export interface ListenPlan {
  readonly localPort: number;
  /** An interface's name, an address or a host name; without one, all of IPv4, and with "::" IPv6 too. */
  readonly interface?: string;
  /** Further connections are turned away. */
  readonly maxStreams: number;
  /** Both in PEM. */
  readonly tls?: { readonly certificate: string; readonly key: string };
}

export interface ConnectPlan {
  /** An address, not a name: look that up first. */
  readonly peer: Peer;
  readonly interface?: string;
  readonly tls?: {
    /** The name or address that the certificate must be for. */
    readonly host: string;
    readonly checksCertificate: boolean;
    /** In PEM, in place of the system's. */
    readonly authority?: string;
  };
}

export type Query =
  /** As any program would: the hosts file and mDNS count. Gives one address, IPv4 if there is one. */
  | { readonly kind: "address"; readonly host: string; readonly allowsIpv6?: boolean }
  /** SRV records, such as those of `_sip._udp.example.org`. */
  | { readonly kind: "service"; readonly host: string }
  /** Our address on the way to this one. Nothing is sent to it. */
  | { readonly kind: "route"; readonly host: string };

/** Only a service has a port, a priority and a weight; they are 0 otherwise. */
export interface Found {
  readonly host: string;
  readonly port: number;
  readonly priority: number;
  readonly weight: number;
}

export interface SocketFault {
  /** The cause in the user's terms, with no full stop. */
  readonly reason: string;
  /** The system's, such as EADDRINUSE. */
  readonly code?: string;
}

export type SocketEvent = { readonly socket: string } & (
  | { readonly type: "open"; readonly local: Peer }
  /** A listener has a new stream, which the engine has named. */
  | { readonly type: "accepted"; readonly listener: string; readonly local: Peer; readonly remote: Peer }
  | { readonly type: "data"; readonly bytes: Uint8Array }
  /** There is room again, after `write` returned false. */
  | { readonly type: "drain" }
  /** A datagram could not be sent, or a listener cannot bind yet. The socket lives on. */
  | { readonly type: "fault"; readonly fault: SocketFault }
  /** The last event of a look-up that has succeeded. */
  | { readonly type: "found"; readonly found: readonly Found[] }
  /** The last event of anything else. A port is free by now. */
  | { readonly type: "closed"; readonly fault?: SocketFault }
);

/**
 * What a machine may ask for. It names each socket, and may use the name again after that socket's last event. No call
 * throws for a network's fault, and no event comes before the call has returned. Datagrams go to the machine's
 * `receive`, with the name. Whatever is left open is closed with the machine.
 */
export interface Sockets {
  /** One attempt: `open`, or `closed` with a fault. */
  openUdp(name: string, plan: Omit<SocketPlan, "peerHost">): void;
  /** Tries until it is closed, with a `fault` for each attempt that fails. Its streams outlive it. */
  listen(name: string, plan: ListenPlan): void;
  /** It may be written to at once. */
  connect(name: string, plan: ConnectPlan): void;
  lookUp(name: string, query: Query): void;
  /** The machine must not change the bytes afterwards. A port that is not open sends nothing. */
  send(name: string, datagram: Uint8Array, to: Peer): void;
  /** False asks for no more until `drain`; the bytes are taken all the same. */
  write(name: string, bytes: Uint8Array): boolean;
  /** A paused stream gives no `data`, and so holds its peer back. */
  setPaused(name: string, isPaused: boolean): void;
  /** A stream first sends what was written, for up to a second. */
  close(name: string): void;
  /** Whether an IPv4 address is one of this host's. */
  isOwnAddress(address: string): boolean;
}
