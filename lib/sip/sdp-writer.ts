import { randomInt } from "node:crypto";
import { isIpv6 } from "../core/address";
import type { Direction } from "../text/types";
import type { Leg } from "./leg";
import type { Crypto, Section } from "./sdp-reader";

const OFFERED_CRYPTO = { tag: 1, suite: "AES_CM_128_HMAC_SHA1_80" } as const;

function directionOf(sends: boolean, receives: boolean): Direction {
  return sends ? (receives ? "sendrecv" : "sendonly") : receives ? "recvonly" : "inactive";
}

/** What came from the far end is written back only if it is one word. */
function word(text: string, otherwise: string): string {
  return /^[\w./-]{1,32}$/.test(text) ? text : otherwise;
}

function midLines({ mid }: Section): string[] {
  return mid === undefined ? [] : [`a=mid:${word(mid, "0")}`];
}

export function declinedLines(section: Section): string[] {
  const { type, protocol, firstFormat } = section;
  const line = `m=${word(type, "application")} 0 ${word(protocol, "RTP/AVP")} ${word(firstFormat, "0")}`;
  return [line, ...midLines(section)];
}

/** RFC 3264, section 6.1, and for an offer, which never holds, section 8. */
export function streamLines(section: Section, leg: Leg, isOffer: boolean, proposesSrtp: boolean): string[] {
  const { channel } = leg;
  const { formats, attributes } = leg.describe(isOffer);
  const crypto: Pick<Crypto, "tag" | "suite"> | undefined =
    channel.remote?.crypto ?? (proposesSrtp ? OFFERED_CRYPTO : undefined);
  const sends = section.type !== "video" && (isOffer || channel.maySend);
  const all = [
    ...attributes,
    ...(crypto
      ? [`crypto:${crypto.tag} ${crypto.suite} inline:${channel.keyFor(crypto.suite).toString("base64")}`]
      : []),
    ...(channel.remote?.isMuxed ? ["rtcp-mux"] : []),
    directionOf(sends, isOffer || channel.expectsPackets),
  ];
  const first = `m=${section.type} ${channel.port} ${section.protocol} ${formats.join(" ")}`;
  return [first, ...midLines(section), ...all.map((attribute) => `a=${attribute}`)];
}

/** Our descriptions of one call. RFC 3264, section 8: the version rises only when something has changed. */
export class SdpWriter {
  private readonly sessionId = randomInt(2 ** 31);
  private version = 0;
  private latest = "";

  write(address: string, mediaLines: readonly string[]): string {
    const place = `IN ${isIpv6(address) ? "IP6" : "IP4"} ${address}`;
    const rest = ["s=-", `c=${place}`, "t=0 0", ...mediaLines, ""].join("\r\n");
    if (rest !== this.latest) this.version++;
    this.latest = rest;
    return `v=0\r\no=- ${this.sessionId} ${this.version} ${place}\r\n${rest}`;
  }
}
