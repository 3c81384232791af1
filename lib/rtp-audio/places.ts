import { isMulticast } from "../core/address";

// The names by which senders and listeners know each other's audio.

export function placeOf(address: string, port: number): string {
  return `RTP at ${address}:${port}`;
}

export function senderName(ssrc: number): string {
  return `rtp ${ssrc}`;
}

/** A device sends from another port than the one that it listens on. */
export function roomOf(address: string, port: number): string {
  return isMulticast(address) ? placeOf(address, port) : `RTP at ${address}`;
}
