import type { NodeMessage } from "node-red";
import { canonicalAddress } from "../../lib/core/address";
import { check, isBlank, port, textReadBy } from "../../lib/core/fields";
import type { Peer } from "../../lib/core/machine";
import { readSdp } from "../../lib/text/sdp";
import type { LinkCommand } from "../../lib/t140/types";
import { isRecord, textOf } from "../common/messages";

const ADDRESS = textReadBy(canonicalAddress, "an IPv4 or IPv6 address");

/** Takes `address:port`, `[address]:port` or `{ address, port }`. */
function readPeer(payload: unknown): Peer {
  const [, address = payload, portText] = isRecord(payload)
    ? []
    : (/^(.*):(\d+)$/.exec(textOf(payload).trim()) ?? []);
  const parts = isRecord(payload) ? payload : { address, port: portText };
  return {
    address: check("The peer's address", ADDRESS, parts.address ?? parts.host),
    port: check("The peer's port", port, parts.port),
  };
}

/** Undefined for a message that does not steer the link. */
export function readSteering({ topic, payload }: NodeMessage): LinkCommand | undefined {
  if (topic === "sdp")
    return isBlank(payload) ? { type: "describe" } : { type: "steer", ...readSdp(textOf(payload)) };
  if (topic === "peer") return { type: "steer", peer: isBlank(payload) ? undefined : readPeer(payload) };
  return undefined;
}
