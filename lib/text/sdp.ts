import { parse, parseParams } from "sdp-transform";
import { canonicalAddress } from "../core/address";
import { badInput } from "../core/errors";
import type { Peer } from "../core/machine";
import { quote } from "../core/text";
import type { Direction, PeerMedia, TextFormat } from "./types";

export const MAX_SDP_CHARACTERS = 32_768;
/** RFC 4103, sections 4 and 6. */
const [DEFAULT_REDUNDANCY, DEFAULT_CPS] = [2, 30];
const FIRST_DYNAMIC_TYPE = 96;
const ANSWERS: Record<Direction, Direction> = {
  sendrecv: "sendrecv",
  sendonly: "recvonly",
  recvonly: "sendonly",
  inactive: "inactive",
};

type Session = ReturnType<typeof parse>;
type Media = Session["media"][number];

function findFormat(media: Media, codec: string): { type: number; parameters: string } | undefined {
  const offered = String(media.payloads).split(" ").map(Number);
  const type = media.rtp.find(
    (each) =>
      String(each.codec).toLowerCase() === codec && offered.includes(each.payload) && each.payload < 128,
  )?.payload;
  if (type === undefined) return undefined;
  return { type, parameters: String(media.fmtp.find(({ payload }) => payload === type)?.config ?? "") };
}

function isPlainRtp({ protocol }: Media): boolean {
  return /^RTP\/AVPF?$/i.test(protocol);
}

/** A declined stream need not name its formats or its address, so they are made up for our answer. */
function readDeclined({ protocol, payloads }: Media): { peer: Peer; media: PeerMedia } {
  const type = Number(/^\d{1,3}\b/.exec(String(payloads))?.[0] ?? FIRST_DYNAMIC_TYPE);
  return {
    peer: { address: "0.0.0.0", port: 0 },
    media: {
      t140PayloadType: type,
      redundancy: 0,
      cps: DEFAULT_CPS,
      direction: "inactive",
      hasMixer: false,
      profile: /^[\w/]{1,32}$/.test(protocol) ? protocol : undefined,
      isDeclined: true,
    },
  };
}

/** Reads the first text stream of an offer or answer that we can take. Throws an IntercomError that says what it lacks. */
export function readSdp(text: string): { peer: Peer; media: PeerMedia } {
  if (text.length > MAX_SDP_CHARACTERS) throw badInput(`The SDP is over ${MAX_SDP_CHARACTERS} characters.`);
  const session = parse(text.replace(/^[ \t]+/gm, ""));
  const streams = session.media.filter(({ type }) => type === "text");
  if (streams.length === 0) throw badInput("The SDP has no m=text line.");
  const open = streams.filter(({ port }) => port !== 0);
  if (open.length === 0) return readDeclined(streams[0]);
  const media = open.find((each) => isPlainRtp(each) && findFormat(each, "t140")) ?? open[0];
  if (!(media.port > 0 && media.port < 65536)) throw badInput("The SDP's m=text line has no valid port.");
  if (!isPlainRtp(media))
    throw badInput(
      `The SDP asks for ${quote(media.protocol)}. Only plain RTP/AVP and RTP/AVPF are supported.`,
    );
  const given = (media.connection ?? session.connection)?.ip;
  const [peerMedia, address] = [readTextMedia(media, session), canonicalAddress(String(given))];
  if (!peerMedia) throw badInput("The SDP's m=text stream has no t140 format.");
  if (!address) throw badInput(`The SDP's c= line must have an IP address, not ${quote(given)}.`);
  return { peer: { address, port: media.port }, media: peerMedia };
}

/** Reads one `m=text` section, of any profile. Undefined if it has no t140 format. */
export function readTextMedia(media: Media, session: Session): PeerMedia | undefined {
  const [t140, red] = [findFormat(media, "t140"), findFormat(media, "red")];
  if (!t140) return undefined;
  const cps = Math.floor(Number(parseParams(t140.parameters.toLowerCase()).cps));
  const address = canonicalAddress(String((media.connection ?? session.connection)?.ip));
  // The old way to put a call on hold.
  const isHeld = address === "0.0.0.0" || address === "::";
  return {
    t140PayloadType: t140.type,
    redPayloadType: red?.type,
    redundancy: !red ? 0 : red.parameters === "" ? DEFAULT_REDUNDANCY : red.parameters.split("/").length - 1,
    cps: cps >= 1 ? cps : DEFAULT_CPS,
    direction: isHeld ? "inactive" : (media.direction ?? session.direction ?? "sendrecv"),
    hasMixer: media.invalid?.some(({ value }) => value.trim() === "rtt-mixer") ?? false,
    profile: media.protocol.toUpperCase(),
  };
}

/** What both we and the peer can do, under the peer's numbers. */
export function agree(own: TextFormat, peer: PeerMedia): TextFormat {
  const spareType = own.redPayloadType === peer.t140PayloadType ? own.t140PayloadType : own.redPayloadType;
  return {
    t140PayloadType: peer.t140PayloadType,
    redPayloadType: peer.redPayloadType ?? spareType,
    redundancy: Math.min(own.redundancy, peer.redundancy),
    cps: Math.min(own.cps, peer.cps),
  };
}

/** Our `m=text` section: an answer to `peer`, or without one an offer. */
export function writeMediaLines(port: number, own: TextFormat, peer?: PeerMedia): string {
  const profile = peer?.profile ?? "RTP/AVP";
  if (peer?.isDeclined) return `m=text 0 ${profile} ${peer.t140PayloadType}\r\n`;
  const { t140PayloadType: t140, redPayloadType: red, redundancy } = peer ? agree(own, peer) : own;
  const hasRed = redundancy > 0;
  const lines = [
    `m=text ${port} ${profile} ${hasRed ? `${red} ` : ""}${t140}`,
    `a=rtpmap:${t140} t140/1000`,
    `a=fmtp:${t140} cps=${own.cps}`,
    hasRed && `a=rtpmap:${red} red/1000`,
    hasRed && `a=fmtp:${red} ${`${t140}/`.repeat(redundancy)}${t140}`,
    (peer?.hasMixer ?? true) && "a=rtt-mixer",
    `a=${ANSWERS[peer?.direction ?? "sendrecv"]}`,
  ];
  return lines.flatMap((line) => (line ? `${line}\r\n` : [])).join("");
}

/** All that we can do, as RFC 3264, section 8, wants in a call: under its profile and its payload types. */
export function writeOffer(port: number, own: TextFormat, call?: PeerMedia): string {
  const { redundancy } = own;
  return writeMediaLines(port, own, call && { ...call, redundancy, direction: "sendrecv", hasMixer: true });
}
