import { describePeer, isIpv4 } from "../core/address";
import type { Peer } from "../core/machine";
import type { LinkSettings } from "./types";

// The names by which links know each other's audio.

export function placeOf({ localAddress, localPort }: LinkSettings): string {
  return `the Kroma link on ${localAddress === undefined ? "port " : `${localAddress}:`}${localPort}`;
}

/** As another link on this machine would see it. */
export function ownEnd({ localAddress = "", localPort }: LinkSettings): Peer {
  return { address: isIpv4(localAddress) ? localAddress : "127.0.0.1", port: localPort };
}

export function senderName(from: Peer, to: Peer): string {
  return `kroma ${describePeer(from)} ${describePeer(to)}`;
}
