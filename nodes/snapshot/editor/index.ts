import { defineNode } from "../../common/editor/define";

defineNode(
  "intercom-snapshot",
  { fields: {}, describe: () => "snapshot" },
  {
    color: "#9fd3c7",
    paletteLabel: "snapshot",
    inputs: 1,
    inputLabels: "video",
    outputs: 1,
    outputLabels: ["picture"],
  },
);
