import { type HostPort, parseHostPort, writeHostPort } from "./host-port";
import { type Parameters, cutAt, quoted, readParameters, splitOutsideQuotes, unquoted } from "./syntax";

export interface SipUri extends HostPort {
  readonly isSecure: boolean;
  /** Unescaped; "" if there is none. */
  readonly user: string;
  readonly parameters: Parameters;
}

/** The value of From, To, Contact or Route. */
export interface Party {
  readonly name: string;
  /** As it was written. */
  readonly uri: string;
  readonly parameters: Parameters;
}

function unescapeUser(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Takes what devices write but the grammar forbids: `#` in a user, and `_` in a host. */
export function parseUri(text: string): SipUri | undefined {
  const [, secure, userInfo = "", rest] = /^sip(s?):(?:([^@]*)@)?([^?]+)/i.exec(text) ?? [];
  if (rest === undefined) return undefined;
  const [hostPort, parameters] = cutAt(rest, ";");
  const place = parseHostPort(hostPort);
  const user = unescapeUser(cutAt(userInfo, ":")[0]);
  return place && { ...place, isSecure: secure !== "", user, parameters: readParameters(parameters) };
}

/** The user of a `sip:` URI, or the number of a `tel:` one. */
export function userOf(uri: string): string {
  return parseUri(uri)?.user ?? /^tel:([^;]*)/i.exec(uri)?.[1] ?? "";
}

/** Whatever `user` holds, it stays one user. */
export function writeUri(user: string, place: HostPort, transport = "udp"): string {
  const escaped = user.replace(/[^\w\-.!~*'()&=+$]+/g, (run) =>
    Buffer.from(run).toString("hex").toUpperCase().replace(/../g, "%$&"),
  );
  const suffix = transport === "udp" ? "" : `;transport=${transport}`;
  return `sip:${escaped}${user === "" ? "" : "@"}${writeHostPort(place)}${suffix}`;
}

export function parseParty(text: string): Party | undefined {
  const [first = "", ...rest] = splitOutsideQuotes(text, ";");
  const open = first.endsWith(">") ? first.lastIndexOf("<") : -1;
  const uri = (open < 0 ? first : first.slice(open + 1, -1)).trim();
  if (!/^[a-z][\w+.-]*:[^\s<>"]+$/i.test(uri)) return undefined;
  const name = open < 0 ? "" : unquoted(first.slice(0, open).trim());
  return { name, uri, parameters: readParameters(rest.join(";")) };
}

export function writeParty(name: string, uri: string, tag?: string): string {
  return `${name === "" ? "" : `${quoted(name)} `}<${uri}>${tag ? `;tag=${tag}` : ""}`;
}
