import { type Field, choice, field, integer, optionalField, textReadBy } from "../../lib/core/fields";
import { DISPLAY_FIELDS, KEY, PANEL_IN_FIELDS } from "../common/panel-fields";

const MAX_KEYS = 64;
const MAX_LABEL_WIDTH = 80;

const PATH = textReadBy((given) => {
  const path = given.replace(/^\/+|\/+$/g, "");
  const isValid = path.length <= 200 && path.split("/").every((part) => /^(?!\.+$)[\w.~-]+$/.test(part));
  return isValid ? path : undefined;
}, "letters, digits, - and _, with / between its parts");

const LABELS = textReadBy((given) => {
  const labels = given.split(",").map((label) => label.trim());
  return labels.length <= MAX_KEYS && labels.every(({ length }) => length <= MAX_LABEL_WIDTH)
    ? labels
    : undefined;
}, `up to ${MAX_KEYS} labels of at most ${MAX_LABEL_WIDTH} characters, with commas between`);

export const STATION_FIELDS = {
  path: optionalField("Path", PATH, { icon: "link" }),
  keys: field("Keys", integer(0, MAX_KEYS), "8", { icon: "th" }),
  labels: optionalField("Labels", LABELS, {
    icon: "font",
    placeholder: "such as Office, All rooms, Door",
    hint: "What the keys say until the flow labels them.",
  }),
};

export const IN_FIELDS = {
  ...PANEL_IN_FIELDS,
  gate: {
    ...PANEL_IN_FIELDS.gate,
    look: {
      icon: "microphone",
      options: [
        ["auto", "Automatic: while a key is held"],
        ["key", "While a key is held"],
        ["vox", "Hands-free, while there is voice"],
        ["open", "Hands-free, all the time"],
      ],
    },
  } satisfies Field<unknown>,
  callAudio: field("Call's talk key", choice(["auto", "only", "never"]), "auto", {
    icon: "phone",
    options: [
      ["auto", "Counts, unless Talk keys are set"],
      ["only", "Is the only key that counts"],
      ["never", "Does not count"],
    ],
    hint: "The page shows this key during a call.",
  }),
};

export const OUT_FIELDS = {
  key: optionalField("Key", KEY, {
    icon: "keyboard-o",
    placeholder: "0",
    hint: "For messages without msg.key, and for pages. If it is set, lines of text show on that key too.",
  }),
  labelWidth: field("Label width", integer(1, MAX_LABEL_WIDTH), "40", { icon: "arrows-h" }),
  ...DISPLAY_FIELDS,
  longText: {
    ...DISPLAY_FIELDS.longText,
    look: {
      icon: "font",
      options: [
        ["scroll", "Show all of it on the key"],
        ["cut", "Cut to the label's width"],
      ],
    },
  } satisfies Field<unknown>,
};

export function defaultPath(nodeId: string): string {
  return `intercom/${nodeId.replace(/[^\w.~-]/g, "-")}`;
}

/** What the dialog needs to show a station's link. */
export interface LinkFacts {
  /** `httpNodeRoot`, with a slash at each end; null if Node-RED serves no pages. */
  readonly root: string | null;
  readonly adminRoot: string;
  readonly secret: string;
  /** This machine's addresses, if Node-RED listens on them. */
  readonly addresses: readonly string[];
}
