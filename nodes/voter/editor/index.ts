import {
  SINK_OUTPUT,
  SOURCE_OUTPUTS,
  configReference,
  defineConfigNode,
  defineNode,
  shown,
} from "../../common/editor/define";
import { type Form, validate } from "../../common/editor/form";
import type { EditorNode } from "../../common/editor/red";
import { CLIENT_FIELDS, HOST_FIELDS, RECEIVER_FIELDS, TRANSMIT_FIELDS } from "../settings";
import { entriesOf, readVoters } from "../voter-list";
import { prepareHostDialog } from "./host-dialog";
import { defineVoterViews } from "./view";

const color = "#d9b3e6";
const SECRET = { type: "password" } as const;
const ON_HOST = { color, defaults: configReference("host", "voter-host"), inputs: 1 } as const;

function suggestVoters(form: Form): void {
  form.watch("host", (id) => {
    const names = (entriesOf(RED.nodes.node(id)?.voters) ?? []).map(({ name }) => String(name));
    $("#intercom-voter-names")
      .empty()
      .append(names.map((name) => $("<option>").val(name)));
  });
}

function labelWithVoter(label: string): (node: EditorNode) => string {
  return (node) => `${label} ${shown(RECEIVER_FIELDS, node, "voter")}`.trim();
}

defineVoterViews();

let saveHost = (): void => undefined;
defineConfigNode(
  "voter-host",
  {
    fields: HOST_FIELDS,
    describe: (node) => `host on port ${shown(HOST_FIELDS, node, "port")}`,
    prepare: (form, node) => (saveHost = prepareHostDialog(form, node)),
    save: () => saveHost(),
  },
  {
    defaults: {
      voters: {
        value: [{ name: "main", sites: [] }],
        validate: (value, _options) => validate({ parse: readVoters }, value),
      },
    },
    credentials: { password: SECRET, sitePasswords: SECRET },
  },
);

defineNode(
  "voter-receiver",
  { fields: RECEIVER_FIELDS, describe: labelWithVoter("VOTER receiver"), prepare: suggestVoters },
  { ...ON_HOST, ...SOURCE_OUTPUTS, paletteLabel: "VOTER receiver", inputLabels: "commands" },
);

defineNode(
  "voter-transmit",
  { fields: TRANSMIT_FIELDS, describe: labelWithVoter("VOTER transmit"), prepare: suggestVoters },
  { ...ON_HOST, paletteLabel: "VOTER transmit", ...SINK_OUTPUT, inputLabels: "audio" },
);

defineNode(
  "voter-client",
  {
    fields: CLIENT_FIELDS,
    describe: (node) => `site of ${shown(CLIENT_FIELDS, node, "host") || "a VOTER host"}`,
  },
  {
    color,
    ...SOURCE_OUTPUTS,
    paletteLabel: "VOTER client",
    inputs: 1,
    inputLabels: "audio",
    credentials: { password: SECRET, hostPassword: SECRET },
  },
);
