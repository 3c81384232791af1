import { check } from "../../../lib/core/fields";
import { describeChannels } from "../../../lib/polycom/channels";
import {
  SOURCE_OUTPUTS,
  configReference,
  defineConfigNode,
  defineNode,
  shown,
} from "../../common/editor/define";
import type { Form } from "../../common/editor/form";
import { pickInterface } from "../../common/editor/interface-picker";
import { CHANNEL_LIST, GROUP_FIELDS, PAGE_IN_FIELDS, PAGE_OUT_FIELDS } from "../settings";
import { defineGroupView } from "./view";

const MAX_DESCRIBED_CHANNELS = 4;
const LOOKS = { color: "#e8a87c", defaults: configReference("group", "polycom-group") };

/** Undefined for a blank, a variable or a mistake. */
function named(list: string, mostNamed: number): string | undefined {
  try {
    return describeChannels(check("", CHANNEL_LIST, list), mostNamed);
  } catch {
    return undefined;
  }
}

function labelOf(list: string): string {
  return named(list, 1) ?? list;
}

function explainChannels(form: Form, name: string): void {
  form.annotate(
    name,
    "intercom-hint",
    (value) => named(value, MAX_DESCRIBED_CHANNELS) ?? "A phone's paging group N is channel 25 + N.",
  );
}

defineGroupView();

defineConfigNode("polycom-group", {
  fields: GROUP_FIELDS,
  describe: (node) => `${shown(GROUP_FIELDS, node, "address")}:${shown(GROUP_FIELDS, node, "port")}`,
  prepare(form) {
    pickInterface(form, "interface", "The one with the default route");
    explainChannels(form, "priorityChannels");
    explainChannels(form, "emergencyChannels");
  },
});

defineNode(
  "polycom-page-in",
  {
    fields: PAGE_IN_FIELDS,
    describe: (node) => `pages on ${labelOf(shown(PAGE_IN_FIELDS, node, "channels")) || "all channels"}`,
    prepare: (form) => explainChannels(form, "channels"),
  },
  { ...LOOKS, ...SOURCE_OUTPUTS, paletteLabel: "Polycom page in" },
);

defineNode(
  "polycom-page-out",
  {
    fields: PAGE_OUT_FIELDS,
    describe: (node) => `page ${labelOf(shown(PAGE_OUT_FIELDS, node, "channel"))}`,
    prepare: (form) => explainChannels(form, "channel"),
  },
  {
    ...LOOKS,
    paletteLabel: "Polycom page out",
    align: "right",
    inputs: 1,
    inputLabels: "audio",
    outputs: 1,
    outputLabels: ["our pages: start, end, delayed, cut, refused"],
  },
);
