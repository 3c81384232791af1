import * as v from "valibot";
import { isHostName, isInterfaceName, isIpv4 } from "./address";
import { type FailureCode, IntercomError } from "./errors";
import { quote } from "./text";

// The editor's forms bundle this file, so that they accept exactly what the runtime does.

export interface Rule<Value> {
  readonly schema: v.GenericSchema<unknown, Value>;
  /** Completes the sentence "… must be". */
  readonly expected: string;
}

/** How the editor shows a setting. The build writes its row from this. */
export interface Look {
  /** Of Font Awesome 4, without `fa-`. */
  readonly icon?: string;
  readonly unit?: string;
  /** Makes it a drop-down, of these values and their texts. */
  readonly options?: readonly (readonly [value: string, text: string])[];
  /** Says what a blank means, where that is no value. */
  readonly placeholder?: string;
  /** The id of a list of suggestions. */
  readonly list?: string;
  readonly hint?: string;
  /** What a new node starts with, where old flows must keep what a blank means. */
  readonly suggested?: string;
}

export interface Field<Value> {
  readonly label: string;
  /** What a new node starts with, and what a blank means. */
  readonly initial: string;
  readonly look?: Look;
  /** Throws an IntercomError that names the field. */
  parse(raw: unknown): Value;
}

export type Fields = Record<string, Field<unknown>>;
export type ValuesOf<Table extends Fields> = {
  readonly [Name in keyof Table]: ReturnType<Table[Name]["parse"]>;
};

const trimmedText = v.pipe(v.union([v.string(), v.number()]), v.transform(String), v.trim());

export function integer(lowest: number, highest: number): Rule<number> {
  return {
    schema: v.pipe(
      trimmedText,
      v.regex(/^[-+]?\d+$/),
      v.transform(Number),
      v.minValue(lowest),
      v.maxValue(highest),
    ),
    expected: `a whole number from ${lowest} to ${highest}`,
  };
}

export function decimal(lowest: number, highest: number): Rule<number> {
  return {
    schema: v.pipe(
      trimmedText,
      v.regex(/^[-+]?\d+(\.\d*)?$/),
      v.transform(Number),
      v.minValue(lowest),
      v.maxValue(highest),
    ),
    expected: `a number from ${lowest} to ${highest}`,
  };
}

/** `read` returns undefined for text that it cannot use. */
export function textReadBy<Value>(read: (given: string) => Value | undefined, expected: string): Rule<Value> {
  const isRead = v.custom<Value>((value) => value !== undefined);
  return { schema: v.pipe(trimmedText, v.transform(read), isRead), expected };
}

/** Letter case is ignored. */
export function choice<const Option extends string | number>(options: readonly Option[]): Rule<Option> {
  const match = (given: string): Option | undefined =>
    options.find((option) => String(option).toLowerCase() === given.toLowerCase());
  return {
    schema: v.pipe(trimmedText, v.transform(match), v.picklist(options)),
    expected: `one of ${options.join(", ")}`,
  };
}

export const flag: Rule<boolean> = {
  schema: v.pipe(
    v.unknown(),
    v.transform(String),
    v.picklist(["true", "false"]),
    v.transform((given) => given === "true"),
  ),
  expected: "true or false",
};

export function textMatching(isValid: (given: string) => boolean, expected: string): Rule<string> {
  return { schema: v.pipe(trimmedText, v.check(isValid)), expected };
}

export const text = textMatching(() => true, "text");
export const port = integer(1, 65535);
export const ipv4Address = textMatching(isIpv4, "an IPv4 address");
export const host = textMatching(
  (given) => isIpv4(given) || isHostName(given),
  "an IPv4 address or a host name",
);
export const networkInterface = textMatching(
  (given) => isIpv4(given) || isInterfaceName(given),
  "an interface's name or IPv4 address",
);

const MAX_LIST_CHARACTERS = 1000;

/** `26, 49-50`, a number, or an array of either. Gives each number once, in order. */
export function numberList(lowest: number, highest: number): Rule<number[]> {
  const expand = (given: string): number[] => {
    const items = given
      .replace(/\s*[-–]\s*/g, "-")
      .split(/[\s,;]+/)
      .filter(Boolean);
    const numbers = items.flatMap((item) => {
      const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(item) ?? [];
      const isValid = lowest <= Number(first) && Number(first) <= Number(last) && Number(last) <= highest;
      return isValid
        ? Array.from({ length: Number(last) - Number(first) + 1 }, (_, i) => Number(first) + i)
        : [NaN];
    });
    return [...new Set(numbers)].sort((a, b) => a - b);
  };
  return {
    schema: v.pipe(
      v.union([trimmedText, v.array(trimmedText)]),
      v.transform(String),
      v.maxLength(MAX_LIST_CHARACTERS),
      v.transform(expand),
      v.array(v.number()),
      v.nonEmpty(),
    ),
    expected: `numbers from ${lowest} to ${highest}, such as ${highest} or ${lowest}, ${highest - 1}-${highest}`,
  };
}

export function isBlank(raw: unknown): boolean {
  return raw === undefined || raw === null || (typeof raw === "string" && raw.trim() === "");
}

/** Checks a value, such as a message's property, and names it in the error. */
export function check<Value>(
  label: string,
  rule: Rule<Value>,
  raw: unknown,
  code: FailureCode = "bad-input",
): Value {
  const result = v.safeParse(rule.schema, raw);
  if (result.success) return result.output;
  throw new IntercomError(code, `${label} must be ${rule.expected}, not ${quote(raw)}`);
}

export function field<Value>(label: string, rule: Rule<Value>, initial: string, look?: Look): Field<Value> {
  return {
    label,
    initial,
    look,
    parse: (raw) => check(label, rule, isBlank(raw) ? initial : raw, "bad-setting"),
  };
}

export function optionalField<Value>(
  label: string,
  rule: Rule<Value>,
  look?: Look,
): Field<Value | undefined> {
  return {
    label,
    look,
    initial: "",
    parse: (raw) => (isBlank(raw) ? undefined : check(label, rule, raw, "bad-setting")),
  };
}

export function parseSettings<Table extends Fields>(
  fields: Table,
  config: Record<string, unknown>,
): ValuesOf<Table> {
  const entries = Object.entries(fields).map(([name, each]) => [name, each.parse(config[name])]);
  return Object.fromEntries(entries) as ValuesOf<Table>;
}

export type AudioMode = "stream" | "clip" | "off";

export const AUDIO_FIELD: Field<AudioMode> = field("Audio", choice(["stream", "clip", "off"]), "stream", {
  icon: "volume-up",
  options: [
    ["stream", "Live stream"],
    ["clip", "One WAV clip for each burst"],
    ["off", "Off"],
  ],
});
