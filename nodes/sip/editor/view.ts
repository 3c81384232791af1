import type { AccountSnapshot, CallSummary, TracedMessage } from "../../../lib/sip/types";
import { add, keyedList, setText } from "../../common/editor/dom";
import { type ViewContext, defineView } from "../../common/editor/live-view";

type Device = AccountSnapshot["devices"][number];

function createDevice(row: HTMLElement, { name }: Device): (device: Device) => void {
  row.className = "intercom-row";
  add(row, "span", "", name);
  const place = add(row, "span", "faint");
  return ({ state, address, agent }) => {
    setText(place, state === "up" ? (address ?? "") : "not registered");
    row.title = agent ?? "";
  };
}

function createCall(
  element: HTMLElement,
  first: CallSummary,
  { act, mayAct }: ViewContext,
): (call: CallSummary) => void {
  element.className = "intercom-call";
  const row = add(element, "div", "row");
  const [who, button, detail] = [
    add(row, "strong"),
    add(row, "button", "", "Hang up"),
    add(element, "div", "faint"),
  ];
  Object.assign(button, { className: "red-ui-button red-ui-button-small", disabled: !mayAct });
  button.addEventListener("click", () => void act({ hangUp: first.callId }));
  return ({ direction, name, user, address, state, seconds, media }) => {
    const time = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
    setText(who, `${direction === "in" ? "From" : "To"} ${name || user || address}`);
    setText(detail, [`${state === "held" ? "on hold" : state} ${time}`, media].filter(Boolean).join(", "));
  };
}

function createMessage(
  details: HTMLDetailsElement,
  { direction, peer, wallClockMs, text }: TracedMessage,
): () => void {
  const [startLine] = text.split(/\r?\n/, 1);
  const gist = startLine.replace(/^SIP\/2\.0 /, "").replace(/ sips?:.*/i, "");
  const summary = add(details, "summary", "", `${direction === "in" ? "←" : "→"} ${gist.slice(0, 40)} `);
  add(summary, "span", "faint", new Date(wallClockMs).toLocaleTimeString());
  add(details, "pre", "", `${direction === "in" ? "From" : "To"} ${peer}\n\n${text.trim()}`);
  return () => undefined;
}

export function defineAccountView(): void {
  defineView<AccountSnapshot>("sip-account", {
    title: "SIP account",
    waitingHint:
      "Check the address, port, user and password on both sides, and open the port in the firewall.",
    create(context) {
      const { root } = context;
      const updateDevices = keyedList(add(root, "div"), "div", ({ name }: Device) => name, createDevice);
      const updateCalls = keyedList(
        add(root, "div"),
        "div",
        ({ callId }: CallSummary) => callId,
        (element, call) => createCall(element, call, context),
      );
      const trace = add(root, "details", "trace");
      add(trace, "summary", "faint", "Last SIP messages");
      const updateMessages = keyedList(
        add(trace, "div"),
        "details",
        ({ id }: TracedMessage) => id,
        createMessage,
      );
      return ({ devices, calls, messages }) => {
        updateDevices(devices);
        updateCalls(calls);
        updateMessages(messages);
      };
    },
  });
}
