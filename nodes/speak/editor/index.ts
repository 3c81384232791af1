import { field } from "../../../lib/core/fields";
import { configReference, defineConfigNode, defineNode, shown } from "../../common/editor/define";
import { type Form, validate } from "../../common/editor/form";
import { CAPTION_FIELDS, SERVER_FIELDS, SPEAK_FIELDS, VOICE } from "../settings";
import { prepareTest, suggestFromServer } from "./server-report";

const LOOKS = { color: "#d9c77e", inputs: 1, outputs: 1 } as const;
const ESPEAK_VOICE = field("Voice", VOICE, SPEAK_FIELDS.voice.initial);

defineConfigNode(
  "speech-server",
  {
    fields: SERVER_FIELDS,
    describe(node) {
      const [kind, host, port, url] = ["kind", "host", "port", "url"].map((name) =>
        shown(SERVER_FIELDS, node, name),
      );
      return kind === "openai" ? url || "speech server" : `Wyoming on ${host} ${port}`.trim();
    },
    prepare(form, node) {
      form.watch("kind", (kind) => {
        form.showRows(["host", "port"], kind !== "openai");
        form.showRows(["url", "apiKey"], kind !== "wyoming");
      });
      prepareTest(form, node);
    },
  },
  { credentials: { apiKey: { type: "password" } } },
);

function prepareSpeak(form: Form): void {
  const hasServer = (): boolean => !["", "_ADD_"].includes(String(form.input("server").val() ?? ""));
  form.annotate("voice", "intercom-problem", (voice) => {
    const isReported = validate(SPEAK_FIELDS.voice, voice) !== true;
    const verdict = isReported || hasServer() || validate(ESPEAK_VOICE, voice);
    return verdict === true ? "" : verdict;
  });
  form.annotate("server", "intercom-hint", () => "For a natural voice. With none, eSpeak speaks.");
  form.annotate("voice", "intercom-hint", () =>
    hasServer()
      ? "One of the server's voices, or a language code. With en, the server uses its own."
      : "A language code. Add +f1 to +f5 for a female voice, +m1 to +m7 for a male one.",
  );
  form.watch("server", () => {
    form.showRows(["fallbackVoice", "timeoutSec"], hasServer());
    form.input("voice").trigger("input");
  });
  suggestFromServer(form, "voice", ({ voices }) =>
    voices.map(({ name, languages }) => ({ value: name, label: languages.join(", ") })),
  );
}

defineNode(
  "intercom-speak",
  { fields: SPEAK_FIELDS, describe: () => "speak", prepare: prepareSpeak },
  {
    ...LOOKS,
    defaults: { server: { value: "", type: "speech-server", required: false, label: "Server" } },
    paletteLabel: "speak",
    inputLabels: "text",
    outputLabels: ["clip"],
  },
);

defineNode(
  "intercom-caption",
  {
    fields: CAPTION_FIELDS,
    describe: () => "caption",
    prepare: (form) =>
      suggestFromServer(form, "language", ({ languages }) => languages.map((value) => ({ value }))),
  },
  {
    ...LOOKS,
    defaults: configReference("server", "speech-server"),
    paletteLabel: "caption",
    inputLabels: "audio",
    outputLabels: ["lines"],
  },
);
