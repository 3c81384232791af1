import { isMorseText } from "../../lib/audio/morse";
import {
  AUDIO_FIELD,
  choice,
  decimal,
  field,
  flag,
  host,
  integer,
  networkInterface,
  optionalField,
  port,
  textMatching,
  textReadBy,
} from "../../lib/core/fields";
import { COURTESY_TONES } from "../../lib/voter/signals";
import { parseThresholds } from "../../lib/voter/thresholds";
import { BUFFER_STEP_MS, DEFAULT_ID_INTERVAL_SEC, MAX_BUFFER_MS } from "../../lib/voter/types";
import { SINK_FIELDS } from "../common/sink-fields";
import { HALF_DUPLEX_FIELD } from "../common/source-fields";

export const NAME = textMatching((given) => /^\P{Cc}{1,64}$/u.test(given), "1 to 64 characters");
export const RSSI = integer(0, 255);
export const PRIORITY = integer(-1, 1000);
const THRESHOLDS = textReadBy(parseThresholds, "up to 20 of MIN=REASSESS:LINGER, such as 255,110=5:10");
const STATION_ID = textMatching(
  (given) => given.length <= 32 && isMorseText(given),
  "up to 32 letters, digits, spaces and / - . , ? =",
);
const PORT_FIELD = field("Port", port, "1667", { icon: "plug" });

export const HOST_FIELDS = {
  localAddress: optionalField("Local address", networkInterface, {
    icon: "sitemap",
    placeholder: "eth1 or 192.168.1.10",
  }),
  port: PORT_FIELD,
};

export const VOTER_FIELDS = {
  name: field("Name", NAME, ""),
  bufferMs: field("Buffer", integer(BUFFER_STEP_MS, MAX_BUFFER_MS), "480"),
  thresholds: field("Thresholds", THRESHOLDS, ""),
  linger: field("Linger", integer(0, 65_535), "6"),
  toneFilter: field("Tone filter", flag, "false"),
  deemphasis: field("De-emphasis", flag, "false"),
  mixMinus: field("Mix-minus", flag, "false"),
  preemphasis: field("Pre-emphasis", flag, "false"),
  ctcssHz: optionalField("CTCSS tone", decimal(60, 260)),
  ctcssLevel: field("Tone level", integer(0, 250), "62"),
  ctcssEnd: field("Tone ending", choice(["none", "phase", "notone"]), "none"),
  timeoutSec: field("Time-out", integer(0, 86_400), "180"),
  hangMs: field("Hang time", integer(0, 60_000), "0"),
  courtesyTone: field("Courtesy tone", choice(COURTESY_TONES), "none"),
  stationId: optionalField("Station ID", STATION_ID),
  idIntervalSec: field("ID every", integer(10, 3600), String(DEFAULT_ID_INTERVAL_SEC)),
  muteDigits: field("Mute DTMF digits", flag, "false"),
};

export const SITE_FIELDS = {
  name: field("Name", NAME, ""),
  master: field("Master", flag, "false"),
  transmit: field("Transmit", flag, "false"),
  adpcm: field("ADPCM", flag, "false"),
  priority: field("Priority", PRIORITY, "0"),
  noDeemphasis: field("No de-emphasis", flag, "false"),
  noToneFilter: field("No tone filter", flag, "false"),
};

const VOTER_FIELD = optionalField("Voter", NAME, {
  icon: "check-square-o",
  placeholder: "the host's first",
  list: "intercom-voter-names",
});

export const RECEIVER_FIELDS = {
  voter: VOTER_FIELD,
  audio: AUDIO_FIELD,
  halfDuplex: HALF_DUPLEX_FIELD,
  digits: field("Digits", flag, "false", {
    icon: "th",
    options: [
      ["false", "Ignore DTMF"],
      ["true", "Give DTMF digits as key messages"],
    ],
  }),
};
export const TRANSMIT_FIELDS = { voter: VOTER_FIELD, ...SINK_FIELDS };

export const CLIENT_FIELDS = {
  host: field("Host", host, "", { icon: "globe" }),
  port: PORT_FIELD,
  mode: field("Mode", choice(["general", "gps"]), "general", {
    icon: "clock-o",
    options: [
      ["general", "General-purpose: mixed in"],
      ["gps", "GPS-timed: voted"],
    ],
  }),
  rssi: field("RSSI", RSSI, "255", { icon: "signal" }),
  audio: AUDIO_FIELD,
  halfDuplex: HALF_DUPLEX_FIELD,
  latitude: optionalField("Latitude", decimal(-90, 90), {
    icon: "map-marker",
    placeholder: "none; 48.117 is north",
  }),
  longitude: optionalField("Longitude", decimal(-180, 180), {
    icon: "map-marker",
    placeholder: "none; -3.703 is west",
  }),
  elevationM: optionalField("Elevation", decimal(-500, 9000), {
    icon: "arrows-v",
    unit: "m",
    placeholder: "none",
  }),
  ...SINK_FIELDS,
};
