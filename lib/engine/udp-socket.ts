import { type Socket, type SocketOptions, createSocket } from "node:dgram";
import { once } from "node:events";
import { isIPv6 } from "node:net";
import { messageOf } from "../core/errors";
import type { SocketPlan } from "../core/machine";
import { interfaceAddress } from "./interfaces";

/** Room for about half a second of all 50 Polycom channels. The system may grant less. */
const RECEIVE_BUFFER_BYTES = 2 ** 20;
const ANY_ADDRESS = "0.0.0.0";
const ANY_IPV6_ADDRESS = "::";
/** How an IPv6 socket spells an IPv4 address. */
export const IPV4_MAPPED = "::ffff:";

/** Machines send to addresses only, so Node.js's look-up, with its trip round the event loop, can go. */
const passThrough: SocketOptions["lookup"] = (address, _options, callback) => callback(null, address, 4);

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}

export function unmapped(address: string): string {
  return address.startsWith(IPV4_MAPPED) ? address.slice(IPV4_MAPPED.length) : address;
}

/** Undefined when the system is left to choose. */
export function localAddressFor(plan: SocketPlan): string | undefined {
  const { interface: chosen, allowsIpv6 } = plan;
  if (chosen === undefined || chosen === ANY_IPV6_ADDRESS) return undefined;
  if (allowsIpv6 && isIPv6(chosen)) return chosen;
  return chosen === ANY_ADDRESS ? undefined : interfaceAddress(chosen);
}

/** Puts a better name for the holder into the fault of a taken port, if there is one. */
export function blameForTakenPort(fault: string, holderOf: (port: number) => string | undefined): string {
  return fault.replace(
    /(?<=port (\d+) is in use by )another program/,
    (unknown, port: string) => holderOf(Number(port)) ?? unknown,
  );
}

/** The causes that UDP and TCP have in common; undefined for any other. */
export function explainBindError(
  error: unknown,
  transport: "UDP" | "TCP",
  port: number,
  address: string | undefined,
): string | undefined {
  switch (errorCode(error)) {
    case "EADDRINUSE":
      return `${transport} port ${port} is in use by another program`;
    case "EACCES":
      return (
        `not permitted to use ${transport} port ${port}; ` +
        `allow it with "sysctl net.ipv4.ip_unprivileged_port_start=${port}", or choose one above 1023`
      );
    case "EADDRNOTAVAIL":
      return `address ${address} is missing or down`;
    default:
      return undefined;
  }
}

function explain(error: unknown, plan: SocketPlan): string {
  switch (errorCode(error)) {
    case "ENODEV":
      return `no route for multicast to ${plan.multicastGroup}; choose an interface`;
    case "ENOBUFS":
      return "the system allows no more multicast groups";
    default:
      return (
        explainBindError(error, "UDP", plan.localPort, plan.interface) ??
        `cannot open UDP port ${plan.localPort}: ${messageOf(error)}`
      );
  }
}

function bindAddressFor(plan: SocketPlan, localAddress: string | undefined): string {
  if (!plan.multicastGroup) return localAddress ?? ANY_ADDRESS;
  // Bound to the interface's address, a socket hears no multicast. Bound to any address, on Linux,
  // it hears every group that anyone has joined on the port. Other systems keep groups apart themselves.
  return process.platform === "linux" ? plan.multicastGroup : ANY_ADDRESS;
}

export function closeSocket(socket: Socket): Promise<void> {
  return new Promise((resolve) => socket.close(resolve));
}

/** Rejects with an error that names the cause in the user's terms. */
export async function openSocket(plan: SocketPlan, localAddress: string | undefined): Promise<Socket> {
  if (!plan.allowsIpv6 || localAddress !== undefined) return bind(plan, localAddress);
  // One socket takes both kinds, where the system has IPv6 at all.
  return bind(plan, ANY_IPV6_ADDRESS).catch((error: Error) => {
    if (errorCode(error.cause) === "EADDRINUSE") throw error;
    return bind(plan, undefined);
  });
}

async function bind(plan: SocketPlan, localAddress: string | undefined): Promise<Socket> {
  // Only multicast may share a port: a second unicast socket would silently take every packet.
  const socket = createSocket({
    type: isIPv6(localAddress ?? "") ? "udp6" : "udp4",
    reuseAddr: plan.multicastGroup !== undefined,
    lookup: passThrough,
  });
  try {
    const listening = once(socket, "listening");
    socket.bind({ port: plan.localPort, address: bindAddressFor(plan, localAddress), exclusive: true });
    await listening;
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
    if (plan.multicastGroup) {
      socket.addMembership(plan.multicastGroup, localAddress);
      if (localAddress) socket.setMulticastInterface(localAddress);
      if (plan.ttl) socket.setMulticastTTL(plan.ttl);
    } else if (plan.ttl) {
      socket.setTTL(plan.ttl);
    }
    return socket;
  } catch (error) {
    await closeSocket(socket);
    throw new Error(explain(error, plan), { cause: error });
  }
}
