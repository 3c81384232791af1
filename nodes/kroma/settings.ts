import {
  AUDIO_FIELD,
  choice,
  field,
  flag,
  host,
  integer,
  networkInterface,
  numberList,
  optionalField,
  port,
  text,
} from "../../lib/core/fields";
import { MAX_KEY, MAX_LABEL_CHARACTERS, MODEL_NAMES } from "../../lib/kroma/models";
import { SINK_FIELDS } from "../common/sink-fields";
import { HALF_DUPLEX_FIELD } from "../common/source-fields";

export const KEY = integer(0, MAX_KEY);

export const LINK_FIELDS = {
  role: field("Role", choice(["panel", "matrix"]), "panel"),
  host: optionalField("Host", host),
  port: field("Port", port, "8087"),
  localAddress: optionalField("Local address", networkInterface),
  localPort: field("Local port", port, "8087"),
  codec: field("Codec", choice(["k711", "speex"]), "k711"),
  model: field("Model", choice(MODEL_NAMES), "virtual"),
  panelName: optionalField("Panel name", text),
};

export const PANEL_IN_FIELDS = {
  audio: AUDIO_FIELD,
  gate: field("Gate", choice(["auto", "key", "vox", "open"]), "auto"),
  talkKeys: optionalField("Talk keys", numberList(0, MAX_KEY)),
  voxThresholdDb: field("Voice threshold", integer(-70, 0), "-40"),
  voxHangMs: field("Voice hang time", integer(50, 10_000), "700"),
  maxTalkSec: optionalField("Longest talk", integer(0, 86_400), { suggested: "300" }),
  halfDuplex: HALF_DUPLEX_FIELD,
};

export const PANEL_OUT_FIELDS = {
  key: field("Key", KEY, "0"),
  labelWidth: field("Label width", integer(1, MAX_LABEL_CHARACTERS), String(MAX_LABEL_CHARACTERS)),
  longText: field("Long text", choice(["scroll", "cut"]), "scroll"),
  showPages: field("Pages", flag, "true"),
  ...SINK_FIELDS,
};
