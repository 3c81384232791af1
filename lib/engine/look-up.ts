import { createSocket } from "node:dgram";
import { Resolver, lookup } from "node:dns/promises";
import { once } from "node:events";
import { isIP, isIPv6 } from "node:net";
import type { Found, Query } from "../core/sockets";
import { closeSocket, errorCode } from "./udp-socket";

const SERVICE_PATIENCE = { timeout: 2000, tries: 2 };
const DISCARD_PORT = 9;

/** The system's look-up cannot be cancelled, so this merely stops waiting for it. */
export function unlessAborted<Value>(work: Promise<Value>, signal: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abandon = (): void => reject(new Error("closed"));
    if (signal.aborted) abandon();
    signal.addEventListener("abort", abandon);
    void work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abandon));
  });
}

/** With a `family` of 0, a name that has addresses of both kinds gives IPv4. */
export async function findAddress(host: string, family: 0 | 4 | 6): Promise<string> {
  if (isIP(host)) return host;
  try {
    const found = await lookup(host, { family, all: true });
    return (found.find((each) => each.family === 4) ?? found[0]).address;
  } catch (error) {
    throw new Error(`host ${host} was not found (${errorCode(error)})`, { cause: error });
  }
}

async function findService(host: string, signal: AbortSignal): Promise<Found[]> {
  const resolver = new Resolver(SERVICE_PATIENCE);
  signal.addEventListener("abort", () => resolver.cancel());
  try {
    return (await resolver.resolveSrv(host)).map(({ name, port, priority, weight }) => ({
      host: name,
      port,
      priority,
      weight,
    }));
  } catch (error) {
    throw new Error(`service ${host} was not found (${errorCode(error)})`, { cause: error });
  }
}

/** Connecting a UDP socket sends nothing, but makes the system choose its address. */
async function findRoute(address: string): Promise<string> {
  const socket = createSocket(isIPv6(address) ? "udp6" : "udp4");
  try {
    socket.connect(DISCARD_PORT, address);
    await once(socket, "connect");
    return socket.address().address;
  } catch (error) {
    throw new Error(`there is no route to ${address} (${errorCode(error)})`, { cause: error });
  } finally {
    await closeSocket(socket);
  }
}

export async function lookUp(query: Query, signal: AbortSignal): Promise<Found[]> {
  if (query.kind === "service") return findService(query.host, signal);
  const work =
    query.kind === "route" ? findRoute(query.host) : findAddress(query.host, query.allowsIpv6 ? 0 : 4);
  return [{ host: await unlessAborted(work, signal), port: 0, priority: 0, weight: 0 }];
}
