import type { Fields } from "../../../lib/core/fields";
import { SINK_OUTPUT, SOURCE_OUTPUTS, defineNode, shown } from "../../common/editor/define";
import type { Form } from "../../common/editor/form";
import { pickInterface } from "../../common/editor/interface-picker";
import { defineView } from "../../common/editor/live-view";
import type { EditorNode } from "../../common/editor/red";
import { RTP_IN_FIELDS, RTP_OUT_FIELDS } from "../settings";

const color = "#a9cf9b";

function placeOf(fields: Fields, node: EditorNode): string {
  const address = shown(fields, node, "address");
  return `${address ? `${address}:` : "port "}${shown(fields, node, "port")}`;
}

function prepare(form: Form): void {
  pickInterface(form, "interface", "The system chooses");
}

function prepareOut(form: Form): void {
  prepare(form);
  const showL16Rows = (): void => {
    const isL16 = form.input("codec").val() === "l16";
    form.showRows(["l16Rate", "l16Channels"], isL16);
    form.showRows(["payloadType"], isL16 && form.input("l16Rate").val() !== "44100");
  };
  form.watch("codec", showL16Rows);
  form.watch("l16Rate", showL16Rows);
}

defineView("rtp-audio-in", {
  title: "RTP audio in",
  waitingHint:
    "Start a sender. If nothing is heard then, check its address and port, the interface and the firewall.",
});
defineView("rtp-audio-out", { title: "RTP audio out" });

defineNode(
  "rtp-audio-in",
  { fields: RTP_IN_FIELDS, describe: (node) => `RTP on ${placeOf(RTP_IN_FIELDS, node)}`, prepare },
  { color, ...SOURCE_OUTPUTS, paletteLabel: "RTP audio in" },
);

defineNode(
  "rtp-audio-out",
  {
    fields: RTP_OUT_FIELDS,
    describe: (node) => `RTP to ${placeOf(RTP_OUT_FIELDS, node)}`,
    prepare: prepareOut,
  },
  { color, paletteLabel: "RTP audio out", ...SINK_OUTPUT, inputs: 1, inputLabels: "audio" },
);
