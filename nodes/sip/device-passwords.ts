import { badSetting } from "../../lib/core/errors";
import { check, isBlank } from "../../lib/core/fields";
import { quote } from "../../lib/core/text";
import { USER } from "./settings";

// The editor's dialog shares this.

export const MAX_DEVICES = 256;

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The credential as it is stored, unchecked. Undefined if it is no JSON object. */
export function deviceEntries(raw: unknown): [user: string, password: string][] | undefined {
  if (isBlank(raw)) return [];
  const value = typeof raw === "string" ? parseJson(raw) : raw;
  if (typeof value !== "object" || value === null || Array.isArray(value)) return undefined;
  const isText = (password: unknown): boolean => typeof password === "string" || typeof password === "number";
  return Object.entries(value).map(([user, password]) => [user, isText(password) ? String(password) : ""]);
}

/** Throws what is wrong, and never shows a password. */
export function checkDevices(
  entries: readonly (readonly [string, string])[] | undefined,
): Map<string, string> {
  if (!entries) throw badSetting("devicePasswords must be a JSON object from user to password");
  if (entries.length > MAX_DEVICES) throw badSetting(`there can be at most ${MAX_DEVICES} devices`);
  const passwords = new Map<string, string>();
  for (const [given, password] of entries) {
    const user = check("A device's user", USER, given, "bad-setting");
    if (password === "") throw badSetting(`the device ${quote(user)} has no password`);
    if (passwords.has(user)) throw badSetting(`the device ${quote(user)} is listed twice`);
    passwords.set(user, password);
  }
  return passwords;
}
