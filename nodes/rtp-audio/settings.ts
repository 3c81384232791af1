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
  port: field("Port", port, "5004"),
  interface: optionalField("Interface", networkInterface),
};

export const RTP_IN_FIELDS = {
  address: optionalField("Address", ipv4Address),
  ...COMMON_FIELDS,
  audio: AUDIO_FIELD,
  jitterMs: field("Jitter buffer", integer(0, 300), "60"),
  idleMs: field("End after", integer(100, 1500), "1000"),
  l16Rate: optionalField("L16 rate", integer(8000, 96_000)),
  skipOwn: field("Own audio", flag, "false"),
  halfDuplex: HALF_DUPLEX_FIELD,
};

export const RTP_OUT_FIELDS = {
  address: field("Address", host, ""),
  ...COMMON_FIELDS,
  ttl: field("TTL", integer(1, 255), "64"),
  codec: field("Codec", choice(["pcmu", "pcma", "g722", "l16"]), "pcmu"),
  l16Rate: field("L16 rate", choice([8000, 16_000, 24_000, 32_000, 44_100, 48_000]), "44100"),
  l16Channels: field("Channels", choice([1, 2]), "1"),
  payloadType: field("Payload type", integer(96, 127), "96"),
  frameMs: field("Frame length", choice([10, 20, 30, 40]), "20"),
  leadInMs: field("Lead-in", integer(0, 5000), "0"),
  ...SINK_FIELDS,
};
