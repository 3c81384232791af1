import {
  AUDIO_FIELD,
  choice,
  field,
  flag,
  integer,
  ipv4Address,
  networkInterface,
  numberList,
  optionalField,
  port,
  text,
  textMatching,
} from "../../lib/core/fields";
import { CHANNEL_COUNT } from "../../lib/polycom/channels";
import { SINK_FIELDS } from "../common/sink-fields";

export const CHANNEL_LIST = numberList(1, CHANNEL_COUNT);

const SERIAL = textMatching(
  (given) => /^((0x)?[\da-f]{1,8}|([\da-f]{2}[:-]?){5}[\da-f]{2})$/i.test(given),
  "up to 8 hex digits, or a MAC address",
);

export const GROUP_FIELDS = {
  address: field("Address", ipv4Address, "224.0.1.116", {
    icon: "globe",
    hint: "The phones' multicast address, or one host.",
  }),
  port: field("Port", port, "5001", { icon: "plug" }),
  localPort: optionalField("Local port", port, { icon: "plug", placeholder: "the same as Port" }),
  interface: optionalField("Interface", networkInterface, {
    icon: "sitemap",
    placeholder: "eth1 or 192.168.1.10",
  }),
  ttl: field("TTL", integer(1, 255), "64", { icon: "random" }),
  serial: optionalField("Serial", SERIAL, {
    icon: "barcode",
    placeholder: "made from this machine and node",
    hint: "When two pages start together, the lower serial wins.",
  }),
  priorityChannels: field("Priority channels", CHANNEL_LIST, "24, 49", { icon: "arrow-up" }),
  emergencyChannels: field("Emergency channels", CHANNEL_LIST, "25, 50", { icon: "exclamation-triangle" }),
};

export const PAGE_IN_FIELDS = {
  channels: optionalField("Channels", CHANNEL_LIST, {
    icon: "list-ol",
    placeholder: "all, or such as 26, 49-50",
  }),
  audio: AUDIO_FIELD,
  includeOwn: field("Own pages", flag, "false", {
    icon: "refresh",
    options: [
      ["false", "Skip the pages that this group sends"],
      ["true", "Hear them too"],
    ],
  }),
};

export const PAGE_OUT_FIELDS = {
  channel: field("Channel", CHANNEL_LIST, "26", { icon: "list-ol" }),
  callerId: optionalField("Caller ID", text, {
    icon: "user",
    placeholder: "the talker's name, else Node-RED",
    hint: "Phones show the first 13 characters.",
  }),
  codec: field("Codec", choice(["g722", "pcmu", "g726qi"]), "g722", {
    icon: "compress",
    options: [
      ["g722", "G.722 (wideband)"],
      ["pcmu", "G.711 µ-law"],
      ["g726qi", "G.726QI (untried on phones)"],
    ],
  }),
  frameMs: field("Frame length", choice([20, 30]), "20", {
    icon: "clock-o",
    options: [
      ["20", "20 ms"],
      ["30", "30 ms"],
    ],
    hint: "Match the phones' payload size.",
  }),
  leadInMs: field("Lead-in", integer(0, 5000), "0", {
    icon: "hourglass-start",
    unit: "ms",
    hint: "Silence before the audio, for speakers that wake slowly.",
  }),
  ...SINK_FIELDS,
};
