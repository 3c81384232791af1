import { networkInterfaces } from "node:os";
import { isIpv4, isLoopback } from "../core/address";
import { monotonicMs } from "./scheduler";

const ADDRESSES_KEPT_MS = 1000;

export interface NetworkInterface {
  readonly name: string;
  readonly address: string;
}

/** The IPv4 addresses of the interfaces that are up. */
export function listInterfaces(): NetworkInterface[] {
  return Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) =>
    addresses.filter(({ family }) => family === "IPv4").map(({ address }) => ({ name, address })),
  );
}

let ownAddresses = { list: [] as string[], untilMs: -Infinity };

export function isOwnAddress(address: string): boolean {
  const nowMs = monotonicMs();
  if (nowMs >= ownAddresses.untilMs)
    ownAddresses = { list: listInterfaces().map((each) => each.address), untilMs: nowMs + ADDRESSES_KEPT_MS };
  return isLoopback(address) || ownAddresses.list.includes(address);
}

/** Throws an error that names what there is instead. */
export function interfaceAddress(nameOrAddress: string): string {
  // All of 127/8 is ours, though only one address of it is listed.
  if (isIpv4(nameOrAddress) && nameOrAddress.startsWith("127.")) return nameOrAddress;
  const all = listInterfaces();
  const found = all.find(({ name, address }) => name === nameOrAddress || address === nameOrAddress);
  if (found) return found.address;
  const others = all.map(({ name, address }) => `${name} ${address}`).join(", ") || "none";
  throw new Error(`interface ${nameOrAddress} is missing or down (found: ${others})`);
}
