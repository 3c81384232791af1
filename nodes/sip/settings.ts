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
  localAddress: optionalField("Local address", INTERFACE),
  localPort: field("Local port", port, "5060"),
  transport: field("Transport", choice(["udp", "tcp", "tls"]), "udp"),
  server: optionalField("Server", PLACE),
  user: optionalField("User", USER),
  login: optionalField("Login", USER),
  domain: optionalField("Domain", DOMAIN),
  allow: field("Allow", textReadBy(parseRanges, "addresses or ranges, such as 10.0.0.7, 10.0.1.0/24"), ""),
  displayName: optionalField("Display name", oneLine(64)),
  publicAddress: optionalField("Public address", PLACE),
  portMin: field("Lowest port", integer(1024, 65_534), "16384"),
  portMax: field("Highest port", integer(1025, 65_535), "17383"),
  codecs: field("Codecs", textReadBy(readCodecs, "a list of g722, pcmu and pcma"), "g722, pcmu, pcma"),
  srtp: field("SRTP", choice(["accept", "offer", "require"]), "accept"),
  registerSec: field("Refresh", integer(10, 86_400), "300"),
  maxCalls: field("Most calls", integer(1, 1000), "100"),
  mediaTimeoutSec: field("Silence limit", integer(0, 3600), "30"),
};

export const IN_FIELDS = {
  answer: field("Answer", choice(["never", "preview", "auto"]), "never"),
  audio: AUDIO_FIELD,
  halfDuplex: HALF_DUPLEX_FIELD,
  video: VIDEO_FIELD,
  text: field("Text", flag, "false"),
};

export const OUT_FIELDS = {
  to: optionalField("To", WHOM),
  ringSec: field("Ring for", integer(1, 600), "30"),
  autoAnswer: field("Auto-answer", flag, "false"),
  alertInfo: field("Alert-Info", oneLine(200), ""),
  digitMethod: field("Send digits", choice(["auto", "info", "audio"]), "auto"),
  digitMs: field("Digit length", integer(40, 5000), "160"),
  digitGapMs: field("Digit gap", integer(40, 5000), "100"),
  ...SINK_FIELDS,
};
