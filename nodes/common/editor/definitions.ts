import type { Fields } from "../../../lib/core/fields";
import type { NodeDefinition } from "./red";

/** By node type. The build reads this, writes each form's rows from the fields, and registers each definition. */
export const definitions: Record<string, { readonly fields: Fields; readonly definition: NodeDefinition }> =
  {};
