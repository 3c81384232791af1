// Writes the rows of a node's form from its fields, where its template says <!-- rows name … -->.

/**
 * @typedef {import("../lib/core/fields").Field<unknown>} Field
 * @typedef {Pick<Field, "label" | "look">} Row
 * @typedef {{ category: string, defaults: Record<string, { type?: string, label?: string }> }} Definition
 * @typedef {{ fields: Record<string, Field>, definition: Definition }} NodeType
 */

/** @type {Row} */
const NAME_ROW = { label: "Name", look: { icon: "tag" } };

/**
 * @param {string} text
 * @returns {string}
 */
function escape(text) {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/**
 * @param {string} id
 * @param {Row} row
 * @returns {string}
 */
function writeRow(id, { label, look = {} }) {
  const { icon = "cog", unit, options, placeholder, list, hint } = look;
  const attributes = Object.entries({ placeholder, list }).map(([name, value]) =>
    value === undefined ? "" : ` ${name}="${escape(value)}"`,
  );
  const choices = options?.map(
    ([value, text]) => `<option value="${escape(value)}">${escape(text)}</option>`,
  );
  return [
    '<div class="form-row">',
    `<label for="${id}"><i class="fa fa-${icon}"></i> ${escape(unit ? `${label} (${unit})` : label)}</label>`,
    choices
      ? `<select id="${id}">${choices.join("")}</select>`
      : `<input type="text" id="${id}"${attributes.join("")} />`,
    hint ? `<div class="intercom-hint">${escape(hint)}</div>` : "",
    "</div>",
  ].join("\n");
}

/**
 * A `*` stands for the fields that the template names nowhere else, in their order. Throws for a field with no row.
 * @param {string} type
 * @param {string} template
 * @param {NodeType} nodeType
 * @returns {string}
 */
function fillTemplate(type, template, { fields, definition }) {
  const prefix = definition.category === "config" ? "node-config-input" : "node-input";
  const directive = /<!-- rows ([\w\s*]+?) -->/g;
  const named = [...template.matchAll(directive)].flatMap(([, names]) => names.split(/\s+/));
  const rest = Object.keys(fields).filter(
    (name) => !named.includes(name) && !template.includes(`"${prefix}-${name}"`),
  );
  if (rest.length > 0 && !named.includes("*"))
    throw new Error(`The form of ${type} has no row for ${rest.join(", ")}`);

  /** @type {(name: string) => Row} */
  const rowOf = (name) => {
    const { label } = definition.defaults[name] ?? {};
    if (name in fields || name === "name") return fields[name] ?? NAME_ROW;
    if (label) return { label, look: { icon: "link" } };
    throw new Error(`The form of ${type} names ${name}, which is no setting`);
  };
  return template.replace(directive, (_, /** @type {string} */ names) =>
    names
      .split(/\s+/)
      .flatMap((name) => (name === "*" ? rest : name))
      .map((name) => writeRow(`${prefix}-${name}`, rowOf(name)))
      .join("\n"),
  );
}

module.exports = { fillTemplate };
