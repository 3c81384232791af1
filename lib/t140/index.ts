export { Lines } from "../text/lines";
export { TextLink, t140 } from "./link";
export { type TextBlock, type TextPacket, readTextPacket } from "../text/packet";
export { TextReceiver } from "../text/receiver";
export { readSdp, writeMediaLines } from "../text/sdp";
export { type SenderOptions, TextSender } from "../text/sender";
export { T140Decoder } from "../text/text-decoder";
export type * from "./types";
