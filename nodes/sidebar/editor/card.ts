import { messageOf } from "../../../lib/core/errors";
import { add, keyedList, setText } from "../../common/editor/dom";
import { type ViewContext, findTalk, findView } from "../../common/editor/live-view";
import type { EndpointState } from "../../common/live-state";
import { hintFor } from "./hints";
import { isListeningTo, listenTo, stopListening } from "./listening";
import { request } from "../../common/editor/request";

const MAX_WAITING_ACTIONS = 200;

type Source = EndpointState["sources"][number];

/** `lostPackets` as "lost packets". */
function inWords(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`).replace(/ ms$/, " (ms)");
}

function actionsOn(id: string, showError: (message: string) => void): ViewContext["act"] {
  let last = Promise.resolve(true);
  let waiting = 0;
  return (body) => {
    if (waiting >= MAX_WAITING_ACTIONS) return last.then(() => false);
    waiting++;
    return (last = last.then(async () => {
      const error = await request(`endpoints/${encodeURIComponent(id)}`, body).then(() => "", messageOf);
      waiting--;
      showError(error);
      return error === "";
    }));
  };
}

function createListenButton(
  button: HTMLButtonElement,
  { id }: Source,
  showError: (message: string) => void,
): (source: Source) => void {
  button.className = "red-ui-button red-ui-button-small";
  const [icon, label] = [add(button, "i"), add(button, "span")];
  const showState = (): void => {
    button.ariaPressed = String(isListeningTo(id));
    icon.className = `fa fa-${isListeningTo(id) ? "volume-up" : "headphones"}`;
  };
  button.addEventListener("click", () => {
    showError("");
    if (isListeningTo(id)) stopListening();
    else void listenTo(id, showState, showError);
    showState();
  });
  return ({ name }) => {
    setText(label, name ? ` Listen: ${name}` : " Listen");
    showState();
  };
}

function createTalkButton(
  button: HTMLButtonElement,
  { id }: Source,
  showError: (message: string) => void,
): (sink: Source) => void {
  Object.assign(button, {
    className: "red-ui-button red-ui-button-small intercom-talk",
    title: "Hold it and speak",
  });
  add(button, "i").className = "fa fa-microphone";
  const label = add(button, "span");
  findTalk()?.(button, id, showError);
  return ({ name }) => setText(label, name ? ` Talk: ${name}` : " Talk");
}

/** One endpoint: its status, its protocol's view, its sources, its sinks and its counters. */
export function createCard(
  card: HTMLDetailsElement,
  { id, type }: EndpointState,
): (state: EndpointState) => void {
  const view = findView(type);
  Object.assign(card, { className: "intercom-card", open: true }).dataset.id = id;
  const summary = add(card, "summary");
  const [name, kind] = [add(summary, "strong"), add(summary, "span", "faint")];
  const status = add(card, "div", "status");
  const hint = add(card, "div", "advice");
  const root = add(card, "div");
  const error = Object.assign(add(card, "div", "error"), { role: "alert" });
  const showError = (message: string): void => setText(error, message);
  const updateView = view.create?.({
    root,
    mayAct: RED.user.hasPermission("intercom.write"),
    act: actionsOn(id, showError),
  });

  const buttons = add(card, "div", "sources");
  const updateSources = keyedList(
    add(buttons, "span"),
    "button",
    (source: Source) => source.id,
    (button, source) => createListenButton(button, source, showError),
  );
  const mayTalk = RED.user.hasPermission("intercom.write") && findTalk() !== undefined;
  const updateSinks = keyedList(
    add(buttons, "span"),
    "button",
    (sink: Source) => sink.id,
    (button, sink) => createTalkButton(button, sink, showError),
  );
  const counters = add(card, "details", "counters");
  add(counters, "summary", "faint", "Counters");
  const updateCounters = keyedList(
    add(counters, "table"),
    "tr",
    ([key]: [string, number]) => key,
    (row, [key]) => {
      add(row, "td", "", inWords(key));
      const cell = add(row, "td");
      return ([, count]) => setText(cell, Math.round(count).toLocaleString());
    },
  );

  return (state) => {
    setText(name, state.name || view.title);
    setText(kind, state.name ? ` ${view.title}` : "");
    setText(status, state.status.text);
    card.dataset.state = state.status.state;
    setText(hint, hintFor(state, view));
    root.hidden = state.snapshot === undefined;
    if (state.snapshot !== undefined) updateView?.(state.snapshot, state);
    updateSources(state.sources);
    updateSinks(mayTalk ? state.sinks : []);
    updateCounters(Object.entries(state.counters));
  };
}
