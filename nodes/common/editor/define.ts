import type { Fields } from "../../../lib/core/fields";
import { definitions } from "./definitions";
import { Form, validate } from "./form";
import type { EditorNode, NodeDefinition, PropertyDefinition } from "./red";

export const SOURCE_OUTPUTS = { outputs: 2, outputLabels: ["events", "audio"] };
export const SINK_OUTPUT = { outputs: 1, outputLabels: ["starts and stops"] };

interface Common {
  /** The same table that the runtime reads the settings with. */
  readonly fields: Fields;
  /** The label of a node with no name. */
  describe(node: EditorNode): string;
  prepare?(form: Form, node: EditorNode): void;
  save?(node: EditorNode): void;
}

type Looks = Partial<Omit<NodeDefinition, "label" | "labelStyle" | "oneditprepare" | "oneditsave">>;

function define(type: string, idPrefix: string, common: Common, looks: Looks & { category: string }): void {
  const defaults: Record<string, PropertyDefinition> = { name: { value: "" }, ...looks.defaults };
  for (const [name, field] of Object.entries(common.fields)) {
    // Node-RED shows the returned message only for a validator that declares two parameters.
    defaults[name] = {
      value: field.look?.suggested ?? field.initial,
      validate: (value, _options) => validate(field, value),
    };
  }
  const definition: NodeDefinition = {
    ...looks,
    defaults,
    label() {
      return this.name || common.describe(this);
    },
    labelStyle() {
      return this.name ? "node_label_italic" : "";
    },
    oneditprepare() {
      const form = new Form(idPrefix);
      form.prepare(common.fields, this);
      common.prepare?.(form, this);
    },
    oneditsave() {
      common.save?.(this);
    },
  };
  definitions[type] = { fields: common.fields, definition };
}

export function defineConfigNode(type: string, common: Common, looks: Looks = {}): void {
  define(type, "node-config-input", common, { category: "config", ...looks });
}

export function defineNode(type: string, common: Common, looks: Looks): void {
  define(type, "node-input", common, { category: "intercom", icon: `${type}.svg`, ...looks });
}

/** The `defaults` entry that points to a config node. */
export function configReference(name: string, type: string): Record<string, PropertyDefinition> {
  return { [name]: { value: "", type, required: true, label: name[0].toUpperCase() + name.slice(1) } };
}

/** A saved setting as text, with the default in place of a blank. */
export function shown(fields: Fields, node: EditorNode, name: string): string {
  const value = node[name];
  const text =
    typeof value === "string" || typeof value === "number" || Array.isArray(value) ? String(value) : "";
  return text.trim() || fields[name].initial;
}
