import {
  SINK_OUTPUT,
  SOURCE_OUTPUTS,
  configReference,
  defineConfigNode,
  defineNode,
  shown,
} from "../../common/editor/define";
import { pickInterface } from "../../common/editor/interface-picker";
import { ACCOUNT_FIELDS, IN_FIELDS, OUT_FIELDS } from "../settings";
import { prepareDevices } from "./devices";
import { defineAccountView } from "./view";

const LOOKS = { color: "#9fd3c7", defaults: configReference("account", "sip-account") };

defineAccountView();

defineConfigNode(
  "sip-account",
  {
    fields: ACCOUNT_FIELDS,
    describe(node) {
      const [user, server, port] = ["user", "server", "localPort"].map((name) =>
        shown(ACCOUNT_FIELDS, node, name),
      );
      return server ? `${user || "SIP"} at ${server}` : `SIP on port ${port}`;
    },
    prepare(form, node) {
      pickInterface(form, "localAddress", "All interfaces");
      prepareDevices(form, node);
      form.watch("server", (server) =>
        form.showRows(["password", "login", "registerSec"], server.trim() !== ""),
      );
      form.watch("transport", (transport) =>
        form.showRows(["tls"], transport === "tls" || Boolean(node.tls)),
      );
    },
  },
  {
    defaults: { tls: { value: "", type: "tls-config", required: false } },
    credentials: { password: { type: "password" }, devicePasswords: { type: "password" } },
  },
);

defineNode(
  "sip-call-in",
  { fields: IN_FIELDS, describe: () => "SIP call in" },
  { ...LOOKS, ...SOURCE_OUTPUTS, paletteLabel: "SIP call in", outputLabels: ["events", "audio and video"] },
);

defineNode(
  "sip-call-out",
  {
    fields: OUT_FIELDS,
    describe: (node) => `SIP call ${shown(OUT_FIELDS, node, "to") || "out"}`,
    prepare: (form) => form.watch("autoAnswer", (value) => form.showRows(["alertInfo"], value !== "false")),
  },
  { ...LOOKS, paletteLabel: "SIP call out", ...SINK_OUTPUT, inputs: 1, inputLabels: "audio and commands" },
);
