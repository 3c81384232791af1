import { isUtf8 } from "node:buffer";
import type { RtpHeader, RtpPacket } from "../rtp/packet";
import { parseRed } from "../rtp/red";
import type { PayloadTypes } from "./types";

/** More than any sender uses. */
const MAX_BLOCKS = 16;

export interface TextBlock {
  readonly timestamp: number;
  readonly data: Uint8Array;
}

export interface TextPacket extends RtpHeader {
  /** In a conference, who typed it. */
  readonly csrc?: number;
  readonly isRed: boolean;
  /** Oldest first, so that the last is the primary. */
  readonly blocks: readonly TextBlock[];
}

/** The type inside what is surely a RED payload. No text looks like one, since it is not valid UTF-8. */
export function typeInsideRed(payload: Uint8Array): number | undefined {
  const blocks = isUtf8(payload) ? undefined : parseRed(payload);
  const isRed =
    blocks && blocks.length > 1 && blocks.every(({ payloadType }) => payloadType === blocks[0].payloadType);
  return isRed ? blocks[0].payloadType : undefined;
}

/** Undefined for a packet that is neither plain text nor RED of these types. */
export function readTextPacket(packet: RtpPacket, types: PayloadTypes): TextPacket | undefined {
  const { payload, csrcs, ...header } = packet;
  const { timestamp, payloadType } = header;
  const common = { ...header, csrc: csrcs.at(0), isRed: payloadType !== types.t140PayloadType };
  if (!common.isRed)
    return typeInsideRed(payload) === undefined
      ? { ...common, blocks: [{ timestamp, data: payload }] }
      : undefined;
  if (payloadType !== types.redPayloadType) return undefined;
  // A keepalive may have no payload at all.
  if (payload.length === 0) return { ...common, isRed: false, blocks: [{ timestamp, data: payload }] };
  const blocks = parseRed(payload);
  if (!blocks || blocks.length > MAX_BLOCKS) return undefined;
  if (blocks.some((block) => block.payloadType !== types.t140PayloadType && block.data.length > 0))
    return undefined;
  return {
    ...common,
    blocks: blocks.map(({ offset, data }) => ({ timestamp: (timestamp - offset) >>> 0, data })),
  };
}
