import {
  choice,
  field,
  host,
  integer,
  networkInterface,
  optionalField,
  port,
  text,
} from "../../lib/core/fields";
import { MAX_LABEL_CHARACTERS, MODEL_NAMES } from "../../lib/kroma/models";
import { DISPLAY_FIELDS, KEY } from "../common/panel-fields";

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

export const PANEL_OUT_FIELDS = {
  key: field("Key", KEY, "0"),
  labelWidth: field("Label width", integer(1, MAX_LABEL_CHARACTERS), String(MAX_LABEL_CHARACTERS)),
  ...DISPLAY_FIELDS,
};
