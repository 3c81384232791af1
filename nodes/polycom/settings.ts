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
  address: field("Address", ipv4Address, "224.0.1.116"),
  port: field("Port", port, "5001"),
  localPort: optionalField("Local port", port),
  interface: optionalField("Interface", networkInterface),
  ttl: field("TTL", integer(1, 255), "64"),
  serial: optionalField("Serial", SERIAL),
  priorityChannels: field("Priority channels", CHANNEL_LIST, "24, 49"),
  emergencyChannels: field("Emergency channels", CHANNEL_LIST, "25, 50"),
};

export const PAGE_IN_FIELDS = {
  channels: optionalField("Channels", CHANNEL_LIST),
  audio: AUDIO_FIELD,
  includeOwn: field("Own pages", flag, "false"),
};

export const PAGE_OUT_FIELDS = {
  channel: field("Channel", CHANNEL_LIST, "26"),
  callerId: optionalField("Caller ID", text),
  codec: field("Codec", choice(["g722", "pcmu", "g726qi"]), "g722"),
  frameMs: field("Frame length", choice([20, 30]), "20"),
  leadInMs: field("Lead-in", integer(0, 5000), "0"),
  ...SINK_FIELDS,
};
