// The published types of the editor lack validators that return a message, so this is the part we use.

export type EditorNode = Record<string, unknown> & { name?: string };

export interface PropertyDefinition {
  value: unknown;
  type?: string;
  required?: boolean;
  label?: string;
  validate?: (value: unknown, options: unknown) => true | string;
}

export interface NodeDefinition {
  category: string;
  defaults: Record<string, PropertyDefinition>;
  credentials?: Record<string, { type: "text" | "password" }>;
  hasUsers?: boolean;
  color?: string;
  icon?: string;
  align?: "left" | "right";
  paletteLabel?: string;
  inputs?: 0 | 1;
  outputs?: number;
  inputLabels?: string;
  outputLabels?: string[];
  label(this: EditorNode): string;
  labelStyle(this: EditorNode): string;
  oneditprepare(this: EditorNode): void;
  oneditsave?(this: EditorNode): void;
}

declare global {
  const RED: {
    nodes: {
      node(id: string): EditorNode | null | undefined;
    };
    plugins: {
      registerPlugin(id: string, definition: { type: string; view?: unknown; onadd?: () => void }): void;
      getPlugin(id: string): { view?: unknown } | undefined;
    };
    sidebar: { addTab(options: object): void; show(id: string): void };
    actions: { add(name: string, handler: () => void): void };
    user: { hasPermission(permission: string): boolean };
  };
}
