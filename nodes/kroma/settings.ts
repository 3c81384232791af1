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
  role: field("Role", choice(["panel", "matrix"]), "panel", {
    icon: "exchange",
    options: [
      ["panel", "Node-RED is a panel on a matrix"],
      ["matrix", "Node-RED is the matrix for a panel"],
    ],
  }),
  host: optionalField("Host", host, { icon: "globe", placeholder: "the first device heard" }),
  port: field("Port", port, "8087", { icon: "plug" }),
  localAddress: optionalField("Local address", networkInterface, {
    icon: "sitemap",
    placeholder: "eth1 or 192.168.1.10",
  }),
  localPort: field("Local port", port, "8087", {
    icon: "plug",
    hint: "Each link needs its own local port or address.",
  }),
  codec: field("Codec", choice(["k711", "speex"]), "k711", {
    icon: "compress",
    options: [
      ["k711", "K.711"],
      ["speex", "Speex (panel to panel, audio only)"],
    ],
  }),
  model: field("Model", choice(MODEL_NAMES), "virtual", {
    icon: "keyboard-o",
    options: [
      ["virtual", "Virtual panel"],
      ["BP7100", "BP7100 (4 keys)"],
      ["TP5008", "TP5008 (8 keys)"],
      ["TP5012", "TP5012 (12 keys)"],
      ["TP5024", "TP5024 (24 keys)"],
    ],
    hint: "The model that the matrix expects on this port.",
  }),
  panelName: optionalField("Panel name", text, {
    icon: "id-badge",
    placeholder: "Node-RED",
    hint: "The matrix gets the first 10 characters.",
  }),
};

export const PANEL_OUT_FIELDS = {
  key: field("Key", KEY, "0", {
    icon: "keyboard-o",
    hint: "For messages without msg.key, and for pages. The first key is 0.",
  }),
  labelWidth: field("Label width", integer(1, MAX_LABEL_CHARACTERS), String(MAX_LABEL_CHARACTERS), {
    icon: "arrows-h",
    hint: "The characters that the panel can show on a key.",
  }),
  ...DISPLAY_FIELDS,
};
