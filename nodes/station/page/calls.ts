import type { CallAction, FromBrowser, ShownCall } from "../../../lib/station/wire";
import { keyedList, setText } from "../../common/editor/dom";
import { byId, fill, setAria } from "./elements";

const DIGITS = "123456789*0#";
const SHOWN_DIGITS = 16;

export function describeCall({ state, isIncoming }: ShownCall): string {
  return state === "answered" ? "In a call" : isIncoming ? "Ringing" : "Calling…";
}

function createCall(
  row: HTMLElement,
  callId: string,
  send: (message: FromBrowser) => void,
): (call: ShownCall) => void {
  const part = fill(row, "call");
  const act = (action: CallAction, digit?: string): void => send({ type: "call", action, callId, digit });
  const keypad = part("keypad");
  const showKeypad = (isShown: boolean): void => {
    keypad.hidden = !isShown;
    setAria(part("show-keypad"), "expanded", isShown);
  };
  row.className = "call";
  for (const action of ["answer", "reject", "hangup"] as const)
    part(action).onclick = (): void => act(action);
  part("show-keypad").onclick = (): void => showKeypad(Boolean(keypad.hidden));
  for (const digit of DIGITS) {
    const button = keypad.appendChild(document.createElement("button"));
    button.textContent = digit;
    button.onclick = (): void => {
      act("dtmf", digit);
      // Door codes are dialled here, on a screen that anyone can see.
      setText(part("dialled"), `${part("dialled").textContent}•`.slice(-SHOWN_DIGITS));
    };
  }
  return (call) => {
    const mayAnswer = call.state === "ringing" && call.isIncoming;
    const hadFocus = document.activeElement === part("answer");
    row.dataset.state = call.state;
    setText(part("caller"), call.name);
    setText(part("state"), describeCall(call));
    part("answer").hidden = part("reject").hidden = !mayAnswer;
    part("hangup").hidden = mayAnswer;
    part("show-keypad").hidden = call.state !== "answered";
    if (hadFocus && !mayAnswer) part("show-keypad").focus();
  };
}

/** Returns the function that shows the calls, each with its buttons. */
export function createCalls(send: (message: FromBrowser) => void): (calls: readonly ShownCall[]) => void {
  return keyedList(
    byId("calls"),
    "div",
    ({ callId }: ShownCall) => callId,
    (row, { callId }) => createCall(row, callId, send),
  );
}
