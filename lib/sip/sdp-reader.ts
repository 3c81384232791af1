import { parse } from "sdp-transform";
import { canonicalAddress, isMulticast } from "../core/address";
import type { Peer } from "../core/machine";
import { parseSprop } from "../h264/parameter-sets";
import { RTP_AUDIO_BY_TYPE, RTP_AUDIO_FORMATS, type RtpAudioFormat } from "../rtp/audio-formats";
import { SRTP_SALT_BYTES, SRTP_SUITES, type SrtpSuite } from "../rtp/srtp";
import { readTextMedia } from "../text/sdp";
import type { Direction, PeerMedia } from "../text/types";
import { type Parameters, readParameters } from "./syntax";
import type { AccountSettings } from "./types";

const MAX_SECTIONS = 16;

export type Kind = "audio" | "video" | "text";

/** RFC 4568: the key with which its writer sends. */
export interface Crypto {
  readonly tag: number;
  readonly suite: SrtpSuite;
  readonly master: Buffer;
  readonly mkiBytes: number;
}

export interface AudioTerms {
  readonly kind: "audio";
  /** By payload type, the most wanted first. */
  readonly formats: ReadonlyMap<number, RtpAudioFormat>;
  readonly digitType?: number;
}

export interface VideoTerms {
  readonly kind: "video";
  readonly payloadType: number;
  /** Each that means H.264. */
  readonly payloadTypes: readonly number[];
  readonly parameters: Parameters;
  readonly parameterSets: readonly Uint8Array[];
  readonly feedback: readonly string[];
}

export type Terms = AudioTerms | VideoTerms | ({ readonly kind: "text" } & PeerMedia);

/** A stream of the far end that we can use. */
export interface RemoteStream {
  readonly terms: Terms;
  /** Missing if it gave none that can be sent to. */
  readonly address?: string;
  readonly port: number;
  readonly rtcpPort: number;
  readonly isMuxed: boolean;
  readonly direction: Direction;
  readonly crypto?: Crypto;
}

/** One `m=` line. An answer has one for each of the offer's, in the same order. */
export interface Section {
  readonly type: string;
  readonly protocol: string;
  readonly firstFormat: string;
  readonly mid?: string;
  readonly stream?: RemoteStream;
  /** Why there is no stream, if it was wanted. */
  readonly obstacle?: string;
}

export type Policy = Pick<AccountSettings, "codecs" | "srtp">;

type Session = ReturnType<typeof parse>;
type Media = Session["media"][number];

/** In the order of the `m=` line. Names are in lower case, with their clock rate. */
function formatsOf(media: Media): { type: number; name: string; parameters: Parameters }[] {
  const types = String(media.payloads ?? "").match(/\b\d+\b/g) ?? [];
  return [...new Set(types.map(Number))]
    .filter((type) => type < 128)
    .map((type) => {
      const map = media.rtp.find(({ payload }) => payload === type);
      const name = map
        ? `${map.codec}/${map.rate ?? 8000}`
        : `${RTP_AUDIO_BY_TYPE.get(type)?.name ?? type}/8000`;
      const config = media.fmtp.find(({ payload }) => payload === type)?.config;
      return { type, name: name.toLowerCase(), parameters: readParameters(String(config ?? "")) };
    });
}

function readAudio(media: Media, { codecs }: Policy): AudioTerms | undefined {
  const all = formatsOf(media);
  const formats = all.flatMap(({ type, name }) => {
    // Some write G.722's real rate, and not that of its clock.
    const codec = codecs.find((each) => name.replace("g722/16000", "g722/8000") === `${each}/8000`);
    return codec ? [[type, RTP_AUDIO_FORMATS[codec]] as const] : [];
  });
  const digitType = all.find(({ name }) => name === "telephone-event/8000")?.type;
  return formats.length > 0 ? { kind: "audio", formats: new Map(formats), digitType } : undefined;
}

function readVideo(media: Media): VideoTerms | undefined {
  const modeOf = ({ parameters }: { parameters: Parameters }): string =>
    parameters.get("packetization-mode") ?? "0";
  const usable = formatsOf(media).filter((each) => each.name.startsWith("h264/") && modeOf(each) !== "2");
  const chosen = usable.find((each) => modeOf(each) === "1") ?? usable.at(0);
  if (!chosen) return undefined;
  const { type, parameters } = chosen;
  return {
    kind: "video",
    payloadType: type,
    payloadTypes: usable.map((each) => each.type),
    parameters,
    parameterSets: parseSprop(parameters.get("sprop-parameter-sets") ?? "") ?? [],
    feedback: (media.rtcpFb ?? []).map((each) => `${each.type} ${each.subtype}`),
  };
}

function readTerms(media: Media, session: Session, policy: Policy): Terms | undefined {
  if (media.type === "audio") return readAudio(media, policy);
  if (media.type === "video") return readVideo(media);
  const text = readTextMedia(media, session);
  return text && { kind: "text", ...text };
}

function readCrypto(media: Media): Crypto | undefined {
  for (const { id, suite, config, sessionConfig } of media.crypto ?? []) {
    const [, key = "", mki = "0"] = /^inline:([\w+/=]+)(?:\|[\d^]+)?(?:\|\d+:(\d{1,3}))?$/.exec(config) ?? [];
    const master = Buffer.from(key, "base64");
    // The other session parameters turn a protection off, or change how keys are made.
    if (!Object.hasOwn(SRTP_SUITES, suite) || !/^(WSH=\d+)?$/.test(sessionConfig ?? "")) continue;
    if (master.length === SRTP_SUITES[suite as SrtpSuite].keyBytes + SRTP_SALT_BYTES)
      return { tag: id, suite: suite as SrtpSuite, master, mkiBytes: Number(mki) };
  }
  return undefined;
}

function isPort(port: unknown): port is Peer["port"] {
  return Number.isInteger(port) && Number(port) > 0 && Number(port) < 65535;
}

/** The stream, or why it cannot be used. */
function readStream(media: Media, session: Session, policy: Policy): RemoteStream | string {
  const { port, protocol } = media;
  if (!isPort(port)) return `it declines ${media.type}`;
  if (!/^RTP\/S?AVPF?$/i.test(protocol)) return "it wants a kind of encryption other than SRTP with SDES";
  const crypto = readCrypto(media);
  if (!crypto && /SAVP/i.test(protocol)) return "it has no SRTP key of a kind that we know";
  if (!crypto && policy.srtp === "require") return "it has no SRTP, which this account requires";
  const terms = readTerms(media, session, policy);
  if (!terms) return `it has none of the codecs ${policy.codecs.join(", ").toUpperCase()}`;

  const address = canonicalAddress(String((media.connection ?? session.connection)?.ip));
  // The old way to put a call on hold.
  const isHeld = address === "0.0.0.0" || address === "::";
  const isOneHost =
    address !== undefined && !isHeld && !isMulticast(address) && !/^(ff..:|255\.)/.test(address);
  const isMuxed = media.rtcpMux !== undefined;
  return {
    terms,
    address: isOneHost ? address : undefined,
    port,
    rtcpPort: isMuxed ? port : isPort(media.rtcp?.port) ? media.rtcp.port : port + 1,
    isMuxed,
    direction: isHeld ? "inactive" : (media.direction ?? session.direction ?? "sendrecv"),
    crypto,
  };
}

/** RFC 3264. Of each wanted kind, the first usable stream is taken. */
export function readSections(text: string, wanted: readonly Kind[], policy: Policy): Section[] {
  const session = parse(text);
  if (session.media.length > MAX_SECTIONS) return [];
  const missing = new Set<string>(wanted);
  return session.media.map((media) => {
    const { type = "application", protocol = "RTP/AVP", payloads = 0, mid } = media as Partial<Media>;
    const section = { type, protocol, firstFormat: String(payloads).split(" ")[0], mid: mid?.toString() };
    const stream = missing.has(type) ? readStream(media, session, policy) : undefined;
    if (typeof stream !== "object") return { ...section, obstacle: stream };
    missing.delete(type);
    return { ...section, stream };
  });
}

/** Why no call can be made of these; undefined if one can. */
export function obstacleOf(sections: readonly Section[]): string | undefined {
  if (sections.some(({ stream }) => stream)) return undefined;
  return sections.find(({ type }) => type === "audio")?.obstacle ?? "it describes no audio";
}
