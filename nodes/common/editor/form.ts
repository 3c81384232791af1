import { messageOf } from "../../../lib/core/errors";
import { type Field, type Fields, isBlank } from "../../../lib/core/fields";

const ENVIRONMENT_VARIABLE = /^\$(\{.+\}|\(.+\))$/;

/** True, or what is wrong. */
export function validate(field: Pick<Field<unknown>, "parse">, value: unknown): true | string {
  try {
    if (!(typeof value === "string" && ENVIRONMENT_VARIABLE.test(value))) field.parse(value);
    return true;
  } catch (error) {
    return messageOf(error);
  }
}

/** The open dialog of one node. */
export class Form {
  constructor(private readonly idPrefix: string) {}

  input(name: string): JQuery {
    return $(`#${this.idPrefix}-${name}`);
  }

  /** Calls back now, and whenever the value changes. */
  watch(name: string, onChange: (value: string) => void): void {
    const input = this.input(name);
    const notify = (): void => onChange(String(input.val() ?? ""));
    input.on("input change", notify);
    notify();
  }

  showRows(names: readonly string[], isShown: boolean): void {
    for (const name of names) this.input(name).closest(".form-row").toggle(isShown);
  }

  /** Shows a text under the field that follows its value. */
  annotate(name: string, className: string, describe: (value: string) => string): void {
    const note = $("<div>", { class: className, "aria-live": "polite" }).appendTo(
      this.input(name).closest(".form-row"),
    );
    this.watch(name, (value) => {
      const text = describe(value);
      note.text(text).toggle(text !== "");
    });
  }

  prepare(fields: Fields, node: Record<string, unknown>): void {
    for (const [name, field] of Object.entries(fields)) {
      const input = this.input(name);
      if (input.is("select"))
        prepareDropDown(input, field.label, isBlank(node[name]) ? field.initial : String(node[name]));
      else if (field.initial !== "") input.attr("placeholder", field.initial);
      this.annotate(name, "intercom-problem", (value) => {
        const verdict = validate(field, value);
        return verdict === true ? "" : verdict;
      });
    }
  }
}

/** Adds a last choice, whose value is typed: a variable, or whatever else was saved and is not on the list. */
function prepareDropDown(select: JQuery, label: string, saved: string): void {
  const options = select.find("option").toArray();
  const match = options.find((option) => option.value.toLowerCase() === saved.toLowerCase());
  const other = $("<option>").text("Environment variable…").appendTo(select);
  const typed = $("<input>", { type: "text", class: "intercom-below", "aria-label": `${label}: variable` })
    .val(match ? "${NAME}" : saved)
    .insertAfter(select);
  const follow = (): void => {
    other.val(String(typed.val()));
    typed.toggle(other.is(":selected"));
  };
  follow();
  select.val(match?.value ?? saved).on("change", follow);
  typed.on("input", () => select.trigger("change"));
  follow();
}
