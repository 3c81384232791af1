import { randomBytes } from "node:crypto";

// RFC 3261, section 25: what many headers have in common.

/** Names are in lower case. A parameter with no value has "". */
export type Parameters = ReadonlyMap<string, string>;

/** Cuts at each `separator` outside quotes and angle brackets, and leaves out empty parts. */
export function splitOutsideQuotes(text: string, separator: string): string[] {
  const parts: string[] = [];
  let start = 0;
  let closer: string | undefined;
  for (let i = 0; i < text.length; i++) {
    const character = text[i];
    if (closer === '"' && character === "\\") i++;
    else if (closer) closer = character === closer ? undefined : closer;
    else if (character === '"') closer = '"';
    else if (character === "<") closer = ">";
    else if (character === separator) {
      parts.push(text.slice(start, i));
      start = i + 1;
    }
  }
  return [...parts, text.slice(start)].map((part) => part.trim()).filter(Boolean);
}

export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

export function unquoted(text: string): string {
  const isQuoted = text.length > 1 && text.startsWith('"') && text.endsWith('"');
  return isQuoted ? text.slice(1, -1).replace(/\\(.)/gs, "$1") : text;
}

export function readParameters(text: string, separator = ";"): Parameters {
  return new Map(
    splitOutsideQuotes(text, separator).map((part) => {
      const [name, value] = cutAt(part, "=");
      return [name.toLowerCase(), unquoted(value)];
    }),
  );
}

/** What stands before and after the first `separator`, trimmed. */
export function cutAt(text: string, separator: string): [string, string] {
  const index = text.indexOf(separator);
  return index < 0 ? [text.trim(), ""] : [text.slice(0, index).trim(), text.slice(index + 1).trim()];
}

/** The whole number with which a value starts, as in `Session-Expires: 90;refresher=uac`. */
export function leadingNumber(text: string | undefined): number | undefined {
  const digits = /^\d+/.exec(text ?? "")?.[0];
  return digits === undefined ? undefined : Number(digits);
}

/** For tags, branches and Call-IDs. Whoever cannot guess them cannot speak in a call. */
export function randomToken(): string {
  return randomBytes(8).toString("hex");
}
