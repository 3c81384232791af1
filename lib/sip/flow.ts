import type { Peer } from "../core/machine";
import { type SipRequest, contactOf } from "./message";
import { parseUri } from "./uri";

export type TransportName = "udp" | "tcp" | "tls";

export const TRANSPORTS: readonly TransportName[] = ["udp", "tcp", "tls"];

/** The far end of what we send or receive. */
export interface Flow extends Peer {
  readonly transport: TransportName;
  /** What its certificate must name. */
  readonly serverName?: string;
  /** Where it takes a new connection, when the one from `port` has closed. */
  readonly listeningPort?: number;
}

/** A flow, with the address and port by which its far end reaches us. */
export interface Path extends Flow {
  readonly local: { readonly host: string; readonly port: number };
}

export function defaultPort(transport: TransportName): number {
  return transport === "tls" ? 5061 : 5060;
}

export function flowKey({ transport, address, port }: Flow): string {
  return `${transport} ${address} ${port}`;
}

/**
 * Where our requests go to the sender of `request`: always to the address that it came from, so that no header can aim
 * them at anyone else. Only the port may differ, since a few devices send from one that they do not listen on.
 */
export function flowBackTo(request: SipRequest, source: Flow): Flow {
  const contact = parseUri(contactOf(request)?.uri ?? "");
  const port = contact?.host === source.address ? contact.port : undefined;
  if (source.transport !== "udp") return { ...source, listeningPort: port ?? defaultPort(source.transport) };
  const isDirect = request.headers.list("via").length === 1;
  return port && isDirect && !request.via.has("rport") ? { ...source, port } : source;
}
