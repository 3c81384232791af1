import { type RtcpPacket, parseRtcp, readRtcpPacket, splitRtcp, writeRtcp } from "../rtp/rtcp";
import type { StreamOutput } from "./stream-output";

// RTCP speaks of sequence numbers and timestamps, which differ on the two sides of a repair.

type Outputs = (ssrc: number) => StreamOutput | undefined;

/** `change` returns its argument to keep a packet byte for byte, and undefined to leave it out. */
function rewrite(
  datagram: Uint8Array,
  change: (packet: RtcpPacket) => RtcpPacket | undefined,
): Uint8Array | undefined {
  const parts = splitRtcp(datagram)?.flatMap((part) => {
    const packet = readRtcpPacket(part);
    const changed = change(packet);
    return changed === packet ? [part] : changed ? [writeRtcp([changed])] : [];
  });
  return !parts ? datagram : parts.length > 0 ? Buffer.concat(parts) : undefined;
}

/** Acts on a receiver's RTCP, and gives it in the sender's numbers. Undefined if nothing is left to pass on. */
export function translateFeedback(
  datagram: Uint8Array,
  outputOf: Outputs,
  nowMs: number,
): Uint8Array | undefined {
  const isBare = parseRtcp(datagram)?.every(({ type }) => type === "report" || type === "cname");
  return rewrite(datagram, (packet) => {
    if (packet.type === "pli" || packet.type === "fir") outputOf(packet.mediaSsrc)?.askForKeyframe(nowMs);
    if (packet.type === "report" && isBare)
      for (const { ssrc } of packet.blocks) outputOf(ssrc)?.takeReport(nowMs);
    if (packet.type === "nack") {
      const sequences = outputOf(packet.mediaSsrc)?.askFor(packet.sequences) ?? packet.sequences;
      if (String(sequences) === String(packet.sequences)) return packet;
      return sequences.length > 0 ? { ...packet, sequences } : undefined;
    }
    if (packet.type !== "report" || !packet.blocks.some(({ ssrc }) => outputOf(ssrc)?.sequenceDelta))
      return packet;
    const blocks = packet.blocks.map((block) => ({
      ...block,
      highestSequence: block.highestSequence - (outputOf(block.ssrc)?.sequenceDelta ?? 0),
    }));
    return { ...packet, blocks };
  });
}

/** Puts a sender's reports on our clock, since a browser matches picture to sound by them. */
export function translateReports(datagram: Uint8Array, outputOf: Outputs): Uint8Array {
  const translated = rewrite(datagram, (packet) => {
    if (packet.type !== "report" || !packet.sender) return packet;
    const ticks = outputOf(packet.ssrc)?.timestampDelta;
    return ticks
      ? { ...packet, sender: { ...packet.sender, timestamp: packet.sender.timestamp + ticks } }
      : packet;
  });
  return translated ?? datagram;
}
