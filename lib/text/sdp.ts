import { parse, parseParams } from "sdp-transform";
import { canonicalAddress } from "../core/address";
import { badInput } from "../core/errors";
import type { Peer } from "../core/machine";
import { quote } from "../core/text";
import type { Direction, PeerMedia, TextFormat } from "./types";

export const MAX_SDP_CHARACTERS = 32_768;
/** RFC 4103, sections 4 and 6. */
const [DEFAULT_REDUNDANCY, DEFAULT_CPS] = [2, 30];
const ANSWERS: Record<Direction, Direction> = {
  sendrecv: "sendrecv",
  sendonly: "recvonly",
  recvonly: "sendonly",
  inactive: "inactive",
};

type Media = ReturnType<typeof parse>["media"][number];

function findFormat(media: Media, codec: string): { type: number; parameters: string } | undefined {
  const offered = String(media.payloads).split(" ").map(Number);
  const type = media.rtp.find(
    (each) =>
      String(each.codec).toLowerCase() === codec && offered.includes(each.payload) && each.payload < 128,
  )?.payload;
  if (type === undefined) return undefined;
  return { type, parameters: String(media.fmtp.find(({ payload }) => payload === type)?.config ?? "") };
}

/** Reads the text stream of an offer or answer. Throws an IntercomError that says what it lacks. */
export function readSdp(text: string): { peer: Peer; media: PeerMedia } {
  if (text.length > MAX_SDP_CHARACTERS) throw badInput(`The SDP is over ${MAX_SDP_CHARACTERS} characters.`);
  const session = parse(text.replace(/^[ \t]+/gm, ""));
  const streams = session.media.filter(({ type }) => type === "text");
  const media = streams.find(({ port }) => port > 0 && port < 65536);
  if (!media)
    throw badInput(
      streams.length > 0 ? "The SDP declines text: its port is 0." : "The SDP has no m=text line.",
    );
  if (!/^RTP\/AVPF?$/i.test(media.protocol))
    throw badInput(`The SDP asks for ${quote(media.protocol)}. Only plain RTP/AVP is supported.`);
  const [t140, red] = [findFormat(media, "t140"), findFormat(media, "red")];
  if (!t140) throw badInput("The SDP's m=text stream has no t140 format.");
  const given = (media.connection ?? session.connection)?.ip;
  const address = canonicalAddress(String(given));
  if (!address) throw badInput(`The SDP's c= line must have an IP address, not ${quote(given)}.`);

  const cps = Math.floor(Number(parseParams(t140.parameters.toLowerCase()).cps));
  // The old way to put a call on hold.
  const isHeld = address === "0.0.0.0" || address === "::";
  return {
    peer: { address, port: media.port },
    media: {
      t140PayloadType: t140.type,
      redPayloadType: red?.type,
      redundancy: !red
        ? 0
        : red.parameters === ""
          ? DEFAULT_REDUNDANCY
          : red.parameters.split("/").length - 1,
      cps: cps >= 1 ? cps : DEFAULT_CPS,
      direction: isHeld ? "inactive" : (media.direction ?? session.direction ?? "sendrecv"),
      hasMixer: media.invalid?.some(({ value }) => value.trim() === "rtt-mixer") ?? false,
    },
  };
}

/** What both we and the peer can do, under the peer's numbers. */
export function agree(own: TextFormat, peer: PeerMedia): TextFormat {
  return {
    t140PayloadType: peer.t140PayloadType,
    redPayloadType: peer.redPayloadType ?? own.redPayloadType,
    redundancy: Math.min(own.redundancy, peer.redundancy),
    cps: Math.min(own.cps, peer.cps),
  };
}

/** Our `m=text` section: an answer to `peer`, or without one an offer. */
export function writeMediaLines(port: number, own: TextFormat, peer?: PeerMedia): string {
  const { t140PayloadType: t140, redPayloadType: red, redundancy } = peer ? agree(own, peer) : own;
  const hasRed = redundancy > 0;
  const lines = [
    `m=text ${port} RTP/AVP ${hasRed ? `${red} ` : ""}${t140}`,
    `a=rtpmap:${t140} t140/1000`,
    `a=fmtp:${t140} cps=${own.cps}`,
    hasRed && `a=rtpmap:${red} red/1000`,
    hasRed && `a=fmtp:${red} ${`${t140}/`.repeat(redundancy)}${t140}`,
    (peer?.hasMixer ?? true) && "a=rtt-mixer",
    `a=${ANSWERS[peer?.direction ?? "sendrecv"]}`,
  ];
  return lines.flatMap((line) => (line ? `${line}\r\n` : [])).join("");
}
