import {
  SINK_OUTPUT,
  SOURCE_OUTPUTS,
  configReference,
  defineConfigNode,
  defineNode,
  shown,
} from "../../common/editor/define";
import { followGate } from "../../common/editor/gate-rows";
import { pickInterface } from "../../common/editor/interface-picker";
import { PANEL_IN_FIELDS } from "../../common/panel-fields";
import { LINK_FIELDS, PANEL_OUT_FIELDS } from "../settings";
import { defineLinkView } from "./view";

const LOOKS = { color: "#8fc1d4", defaults: configReference("link", "kroma-link") };

defineLinkView();

defineConfigNode("kroma-link", {
  fields: LINK_FIELDS,
  describe: (node) => `${shown(LINK_FIELDS, node, "role")} on port ${shown(LINK_FIELDS, node, "localPort")}`,
  prepare(form) {
    pickInterface(form, "localAddress", "All interfaces");
    form.watch("role", (role) => form.showRows(["model", "panelName"], role !== "matrix"));
  },
});

defineNode(
  "kroma-panel-in",
  {
    fields: PANEL_IN_FIELDS,
    describe: () => "Kroma in",
    prepare: followGate,
  },
  { ...LOOKS, ...SOURCE_OUTPUTS, paletteLabel: "Kroma in" },
);

defineNode(
  "kroma-panel-out",
  { fields: PANEL_OUT_FIELDS, describe: () => "Kroma out" },
  { ...LOOKS, paletteLabel: "Kroma out", ...SINK_OUTPUT, inputs: 1, inputLabels: "audio, keys, LEDs, text" },
);
