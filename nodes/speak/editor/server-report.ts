import type { ServerInfo, ServerReport } from "../../../lib/speech/types";
import { add } from "../../common/editor/dom";
import type { Form } from "../../common/editor/form";
import type { EditorNode } from "../../common/editor/red";
import { request } from "../../common/editor/request";
import { SERVER_FIELDS } from "../settings";

const SETTINGS = [...Object.keys(SERVER_FIELDS), "apiKey"];

export interface Suggestion {
  readonly value: string;
  readonly label?: string;
}

function ask(id: unknown, valueOf: (name: string) => unknown): Promise<ServerReport[]> {
  return request("speech-server", {
    id,
    ...Object.fromEntries(SETTINGS.map((name) => [name, valueOf(name)])),
  });
}

function suggest(input: JQuery, suggestions: readonly Suggestion[]): void {
  const list = document.getElementById(input.attr("list") ?? "");
  list?.replaceChildren(...suggestions.map(({ value, label = "" }) => new Option(label, value)));
}

function addList(parent: Element, noun: string, items: readonly string[]): void {
  if (items.length === 0) return;
  const details = Object.assign(add(parent, "details"), { open: items.length <= 30 });
  add(details, "summary", "", `${items.length} ${noun}${items.length === 1 ? "" : "s"}`);
  add(details, "div", "speech-list", items.join(", "));
}

function showReport(parent: Element, { place, info, error }: ServerReport, isWyoming: boolean): void {
  if (!info) return void add(parent, "div", "speech-fault", error);
  const offer = isWyoming ? `: ${info.services.join(" and ") || "neither captions nor voices"}` : "";
  add(parent, "div", "speech-found", `Connected to ${place}${offer}`);
  const languages = new Set([...info.languages, ...info.voices.flatMap((voice) => voice.languages)]);
  addList(parent, "model", info.models);
  addList(parent, "language", [...languages]);
  addList(
    parent,
    "voice",
    info.voices.map(({ name }) => name),
  );
}

/** The server's own dialog tests what is typed in it. */
export function prepareTest(form: Form, node: EditorNode): void {
  const output = $("#intercom-speech-report")[0];
  const button = $("#intercom-speech-test");
  button.on("click", () => {
    button.prop("disabled", true);
    output.textContent = "Asking the server…";
    const isWyoming = form.input("kind").val() !== "openai";
    void ask(node.id, (name) => form.input(name).val())
      .catch((error: Error): ServerReport[] => [{ place: "", error: error.message }])
      .then((reports) => {
        button.prop("disabled", false);
        output.replaceChildren();
        for (const report of reports) showReport(output, report, isWyoming);
        suggest(
          form.input("model"),
          reports.flatMap(({ info }) => info?.models ?? []).map((value) => ({ value })),
        );
      });
  });
}

/** Has a field suggest what the chosen server offers, in place of what its list was written with. */
export function suggestFromServer(
  form: Form,
  name: string,
  offersOf: (info: ServerInfo) => Suggestion[],
): void {
  const input = form.input(name);
  const written = [...(input[0] as HTMLInputElement).list!.options].map(({ value, label }) => ({
    value,
    label,
  }));
  form.watch("server", (id) => {
    suggest(input, written);
    const server = RED.nodes.node(id);
    if (!server) return;
    const { apiKey = "__PWRD__" } = (server.credentials ?? {}) as { apiKey?: string };
    ask(id, (setting) => (setting === "apiKey" ? apiKey : server[setting])).then(
      (reports) => {
        const offers = reports.flatMap(({ info }) => (info ? offersOf(info) : []));
        if (offers.length > 0 && input[0].isConnected && form.input("server").val() === id)
          suggest(input, offers);
      },
      // The server's own dialog, and the node's status, say why.
      () => undefined,
    );
  });
}
