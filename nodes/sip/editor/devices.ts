import { add, setText } from "../../common/editor/dom";
import { type Form, validate } from "../../common/editor/form";
import type { EditorNode } from "../../common/editor/red";
import { checkDevices, deviceEntries } from "../device-passwords";

/** Stands in the field of a secret that the editor is not given. */
const WITHHELD = "__PWRD__";
const BUTTON = { type: "button", className: "red-ui-button red-ui-button-small" };

type Entry = readonly [user: string, password: string];

function showList(root: HTMLElement, initial: readonly Entry[], onChange: (entries: Entry[]) => void): void {
  const list = add(root, "div");
  const more = Object.assign(add(root, "button", "", "Add a device"), BUTTON);
  const problem = add(root, "div", "device-problem");
  const read = (): Entry[] =>
    [...list.children]
      .map((row) => [...row.querySelectorAll("input")].map(({ value }) => value))
      .flatMap(([user, password]) => (user + password === "" ? [] : [[user.trim(), password] as const]));
  const changed = (): void => {
    const verdict = validate({ parse: () => checkDevices(read()) }, undefined);
    setText(problem, verdict === true ? "" : verdict);
    onChange(read());
  };
  const addRow = ([user, password]: Entry): HTMLInputElement => {
    const row = add(list, "div", "device");
    const first = Object.assign(add(row, "input"), {
      type: "text",
      value: user,
      placeholder: "user",
      ariaLabel: "The device's user",
    });
    Object.assign(add(row, "input"), {
      type: "password",
      value: password,
      placeholder: "password",
      ariaLabel: "The device's password",
      autocomplete: "new-password",
    });
    const remove = Object.assign(add(row, "button"), BUTTON, { ariaLabel: "Remove this device" });
    add(remove, "i").className = "fa fa-remove";
    remove.addEventListener("click", () => {
      row.remove();
      changed();
    });
    return first;
  };
  initial.forEach(addRow);
  list.addEventListener("input", changed);
  more.addEventListener("click", () => addRow(["", ""]).focus());
}

/** Shows the one credential that holds all devices as a row for each. */
export function prepareDevices(form: Form, node: EditorNode): void {
  const [root] = $("#intercom-devices");
  const input = form.input("devicePasswords");
  const show = (stored: unknown): void => {
    const entries = deviceEntries(stored);
    if (!entries) return setText(root, "The devices come from an environment variable.");
    showList(root, entries, (now) =>
      input.val(now.length === 0 ? "" : JSON.stringify(Object.fromEntries(now))),
    );
  };
  if (input.val() !== WITHHELD) return show(input.val());
  void $.getJSON(`intercom/device-passwords/${encodeURIComponent(String(node.id))}`)
    .done(({ devicePasswords }: { devicePasswords: unknown }) => show(devicePasswords))
    .fail(() => setText(root, "Your login may not see the devices."));
}
