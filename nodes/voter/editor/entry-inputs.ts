import { type Field, isBlank } from "../../../lib/core/fields";
import { add } from "../../common/editor/dom";
import type { Entry } from "../voter-list";

// Each of these inputs edits one property of a voter's or a site's entry.

export function addText(
  parent: HTMLElement,
  label: string,
  entry: Entry,
  name: string,
  field: Field<unknown>,
  size = "narrow",
): HTMLInputElement {
  const input = Object.assign(add(add(parent, "label", size, label), "input"), {
    type: "text",
    placeholder: field.initial,
    value: isBlank(entry[name]) ? "" : String(entry[name]),
  });
  input.addEventListener("input", () => (entry[name] = input.value));
  return input;
}

export function addFlag(parent: HTMLElement, label: string, entry: Entry, name: string): HTMLInputElement {
  const wrapper = add(parent, "label");
  const input = Object.assign(add(wrapper, "input"), {
    type: "checkbox",
    checked: String(entry[name]) === "true",
  });
  wrapper.append(label);
  input.addEventListener("input", () => (entry[name] = input.checked));
  return input;
}

/** `texts` has the words for each value. The first is the default. */
export function addChoice(
  parent: HTMLElement,
  label: string,
  entry: Entry,
  name: string,
  texts: Record<string, string>,
): HTMLSelectElement {
  const select = add(add(parent, "label", "wide", label), "select");
  for (const [value, text] of Object.entries(texts)) add(select, "option", "", text).value = value;
  if (!isBlank(entry[name])) select.value = String(entry[name]).toLowerCase();
  select.addEventListener("input", () => (entry[name] = select.value));
  return select;
}
