import { canonicalAddress, isHostName } from "../../lib/core/address";
import {
  AUDIO_FIELD,
  choice,
  field,
  flag,
  integer,
  optionalField,
  port,
  textMatching,
  textReadBy,
} from "../../lib/core/fields";
import type { RtpCodecName } from "../../lib/rtp/audio-formats";
import { parseRanges } from "../../lib/sip/address-ranges";
import { type HostPort, parseHostPort } from "../../lib/sip/host-port";
import { SINK_FIELDS } from "../common/sink-fields";
import { HALF_DUPLEX_FIELD, VIDEO_FIELD } from "../common/source-fields";

const CODEC_NAMES: readonly RtpCodecName[] = ["g722", "pcmu", "pcma"];

/** Phones' own pages write a server with `sip:` before it, and people copy that. */
function readPlace(given: string): HostPort | undefined {
  return parseHostPort(given.replace(/^sip:(?!\d+$)/i, ""));
}

function readCodecs(given: string): RtpCodecName[] | undefined {
  const names = [
    ...new Set(
      given
        .toLowerCase()
        .split(/[\s,;]+/)
        .filter(Boolean),
    ),
  ];
  const codecs = names.flatMap((name) => CODEC_NAMES.find((each) => each === name.replace(".", "")) ?? []);
  return codecs.length > 0 && codecs.length === names.length ? codecs : undefined;
}

function oneLine(maxCharacters: number): ReturnType<typeof textMatching> {
  const isValid = (given: string): boolean => given.length <= maxCharacters && !/\p{Cc}/u.test(given);
  return textMatching(isValid, `one line of at most ${maxCharacters} characters`);
}

export const USER = textMatching(
  (given) => /^[^\s\p{Cc}]{1,64}$/u.test(given),
  "1 to 64 characters with no space",
);
export const WHOM = oneLine(256);
const PLACE = textReadBy(readPlace, "a host name or an address, with or without :port");
const INTERFACE = textReadBy(
  (given) => canonicalAddress(given) ?? (/^[\d.]+$|\p{Cc}/u.test(given) ? undefined : given),
  "an interface's name or address",
);
const DOMAIN = textReadBy(
  (given) => (isHostName(given) ? given : canonicalAddress(given)),
  "a name or an address",
);

export const ACCOUNT_FIELDS = {
  localAddress: optionalField("Local address", INTERFACE, {
    icon: "sitemap",
    placeholder: "eth1 or 192.168.1.10",
  }),
  localPort: field("Local port", port, "5060", { icon: "plug" }),
  transport: field("Transport", choice(["udp", "tcp", "tls"]), "udp", {
    icon: "exchange",
    options: [
      ["udp", "UDP (also takes TCP)"],
      ["tcp", "TCP (also takes UDP)"],
      ["tls", "TLS only"],
    ],
  }),
  server: optionalField("Server", PLACE, { icon: "server", placeholder: "none, or host[:port]" }),
  user: optionalField("User", USER, { icon: "user", placeholder: "our extension" }),
  login: optionalField("Login", USER, { icon: "id-card-o", placeholder: "the same as User" }),
  domain: optionalField("Domain", DOMAIN, { icon: "at", placeholder: "the server's host" }),
  allow: field("Allow", textReadBy(parseRanges, "addresses or ranges, such as 10.0.0.7, 10.0.1.0/24"), "", {
    icon: "check",
    placeholder: "192.168.1.20, 192.168.2.0/24",
    hint: "These addresses may call with no login.",
  }),
  displayName: optionalField("Display name", oneLine(64), { icon: "id-badge" }),
  publicAddress: optionalField("Public address", PLACE, {
    icon: "globe",
    placeholder: "the one that faces the peer",
    hint: "Behind Docker or a NAT: the address that devices reach.",
  }),
  portMin: field("Lowest port", integer(1024, 65_534), "16384", { icon: "plug" }),
  portMax: field("Highest port", integer(1025, 65_535), "17383", {
    icon: "plug",
    hint: "UDP, for media. Each stream of a call takes two.",
  }),
  codecs: field("Codecs", textReadBy(readCodecs, "a list of g722, pcmu and pcma"), "g722, pcmu, pcma", {
    icon: "music",
  }),
  srtp: field("SRTP", choice(["accept", "offer", "require"]), "accept", {
    icon: "lock",
    options: [
      ["accept", "When the other side offers it"],
      ["offer", "Offer it, but call without"],
      ["require", "No call without it"],
    ],
  }),
  registerSec: field("Refresh", integer(10, 86_400), "300", { icon: "refresh", unit: "s" }),
  maxCalls: field("Most calls", integer(1, 1000), "100", { icon: "phone" }),
  mediaTimeoutSec: field("Silence limit", integer(0, 3600), "30", {
    icon: "hourglass-end",
    unit: "s",
    hint: "Ends a call from which no packets come. 0 is never.",
  }),
};

export const IN_FIELDS = {
  answer: field("Answer", choice(["never", "preview", "auto"]), "never", {
    icon: "bell-o",
    options: [
      ["never", "When the flow says so"],
      ["preview", "The same, but look and listen first"],
      ["auto", "At once"],
    ],
  }),
  audio: AUDIO_FIELD,
  halfDuplex: HALF_DUPLEX_FIELD,
  video: VIDEO_FIELD,
  text: field("Text", flag, "false", {
    icon: "keyboard-o",
    options: [
      ["false", "Off"],
      ["true", "Real-time text"],
    ],
  }),
};

export const OUT_FIELDS = {
  to: optionalField("To", WHOM, {
    icon: "user",
    placeholder: "101, door or 192.168.1.20",
    hint: "Audio rings this, plays and hangs up. Blank: the newest call.",
  }),
  ringSec: field("Ring for", integer(1, 600), "30", { icon: "hourglass-half", unit: "s" }),
  autoAnswer: field("Auto-answer", flag, "false", {
    icon: "bullhorn",
    options: [
      ["false", "No, let it ring"],
      ["true", "Ask the phone to answer by itself"],
    ],
  }),
  alertInfo: field("Alert-Info", oneLine(200), "", {
    icon: "header",
    placeholder: "the usual one",
    hint: "Polycom: info=Auto Answer. Panasonic: Intercom.",
  }),
  digitMethod: field("Send digits", choice(["auto", "info", "audio"]), "auto", {
    icon: "th",
    options: [
      ["auto", "As RFC 4733 events, else as INFO"],
      ["info", "As SIP INFO"],
      ["audio", "As tones in the audio"],
    ],
  }),
  digitMs: field("Digit length", integer(40, 5000), "160", { icon: "clock-o", unit: "ms" }),
  digitGapMs: field("Digit gap", integer(40, 5000), "100", { icon: "clock-o", unit: "ms" }),
  ...SINK_FIELDS,
};
