import {
  AUDIO_FIELD,
  choice,
  field,
  flag,
  host,
  integer,
  ipv4Address,
  networkInterface,
  optionalField,
  port,
} from "../../lib/core/fields";
import { SINK_FIELDS } from "../common/sink-fields";
import { HALF_DUPLEX_FIELD } from "../common/source-fields";

const COMMON_FIELDS = {
  port: field("Port", port, "5004", { icon: "plug" }),
  interface: optionalField("Interface", networkInterface, {
    icon: "sitemap",
    placeholder: "eth1 or 192.168.1.10",
  }),
};

export const RTP_IN_FIELDS = {
  address: optionalField("Address", ipv4Address, {
    icon: "globe",
    placeholder: "unicast to this machine",
    hint: "The multicast group that senders send to.",
  }),
  ...COMMON_FIELDS,
  audio: AUDIO_FIELD,
  jitterMs: field("Jitter buffer", integer(0, 300), "60", {
    icon: "random",
    unit: "ms",
    hint: "How long a missing packet is waited for.",
  }),
  idleMs: field("End after", integer(100, 1500), "1000", {
    icon: "hourglass-end",
    unit: "ms",
    hint: "A burst ends when nothing has come for this long.",
  }),
  l16Rate: optionalField("L16 rate", integer(8000, 96_000), {
    icon: "signal",
    unit: "Hz",
    placeholder: "none",
    hint: "Only for uncompressed audio with a payload type from 96 to 127.",
  }),
  skipOwn: field("Own audio", flag, "false", {
    icon: "refresh",
    options: [
      ["false", "Hear this Node-RED too"],
      ["true", "Skip what this Node-RED sends"],
    ],
    hint: "Skip it when a flow sends to the group that it listens to.",
  }),
  halfDuplex: HALF_DUPLEX_FIELD,
};

export const RTP_OUT_FIELDS = {
  address: field("Address", host, "", { icon: "globe", placeholder: "a multicast group, or one speaker" }),
  ...COMMON_FIELDS,
  ttl: field("TTL", integer(1, 255), "64", { icon: "share-alt" }),
  codec: field("Codec", choice(["pcmu", "pcma", "g722", "l16"]), "pcmu", {
    icon: "compress",
    options: [
      ["pcmu", "G.711 µ-law (PCMU)"],
      ["pcma", "G.711 A-law (PCMA)"],
      ["g722", "G.722 (wideband)"],
      ["l16", "L16 (uncompressed)"],
    ],
  }),
  l16Rate: field("L16 rate", choice([8000, 16_000, 24_000, 32_000, 44_100, 48_000]), "44100", {
    icon: "signal",
    options: [
      ["8000", "8 kHz"],
      ["16000", "16 kHz"],
      ["24000", "24 kHz"],
      ["32000", "32 kHz"],
      ["44100", "44.1 kHz"],
      ["48000", "48 kHz"],
    ],
  }),
  l16Channels: field("Channels", choice([1, 2]), "1", {
    icon: "headphones",
    options: [
      ["1", "Mono"],
      ["2", "Stereo, both the same"],
    ],
  }),
  payloadType: field("Payload type", integer(96, 127), "96", {
    icon: "hashtag",
    hint: "From 96 to 127. Give the receiver the same type, rate and channels.",
  }),
  frameMs: field("Frame length", choice([10, 20, 30, 40]), "20", {
    icon: "clock-o",
    options: [
      ["10", "10 ms"],
      ["20", "20 ms"],
      ["30", "30 ms"],
      ["40", "40 ms"],
    ],
  }),
  leadInMs: field("Lead-in", integer(0, 5000), "0", {
    icon: "hourglass-start",
    unit: "ms",
    hint: "Silence before the audio, for speakers that wake slowly, or to line them up with phones.",
  }),
  ...SINK_FIELDS,
};
