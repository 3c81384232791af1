import { isUtf8 } from "node:buffer";
import { type Parameters, cutAt, readParameters, splitOutsideQuotes } from "./syntax";
import { type Party, parseParty } from "./uri";

/*
 * RFC 3261, section 7
 *
 * | start line | headers, one a line | an empty line | as many bytes as Content-Length says |
 */

export const MAX_MESSAGE_BYTES = 16_384;
const MAX_HEADERS = 128;

/** Section 7.3.3, RFC 4028 and RFC 6665. */
export const COMPACT_NAMES: ReadonlyMap<string, string> = new Map([
  ["c", "content-type"],
  ["f", "from"],
  ["i", "call-id"],
  ["k", "supported"],
  ["l", "content-length"],
  ["m", "contact"],
  ["o", "event"],
  ["t", "to"],
  ["v", "via"],
  ["x", "session-expires"],
]);

/** The headers of a received message, by their long names in lower case. */
export class Headers {
  private readonly values = new Map<string, string[]>();

  constructor(lines: readonly string[]) {
    for (const line of lines) {
      const [given, value] = cutAt(line, ":");
      const name = COMPACT_NAMES.get(given.toLowerCase()) ?? given.toLowerCase();
      this.values.set(name, [...this.all(name), value]);
    }
  }

  first(name: string): string | undefined {
    return this.values.get(name)?.[0];
  }

  /** One value for each line. */
  all(name: string): readonly string[] {
    return this.values.get(name) ?? [];
  }

  /** The items of a header that is a list, however they are spread over lines. */
  list(name: string): string[] {
    return this.all(name).flatMap((value) => splitOutsideQuotes(value, ","));
  }

  includes(name: string, item: string): boolean {
    return this.list(name).some((each) => each.toLowerCase() === item.toLowerCase());
  }
}

interface Common {
  /** Of a response: that of its request. */
  readonly method: string;
  readonly sequence: number;
  readonly callId: string;
  readonly from: Party;
  readonly to: Party;
  /** The parameters of the topmost Via. */
  readonly via: Parameters;
  readonly headers: Headers;
  readonly body: Buffer;
}

export interface SipRequest extends Common {
  readonly uri: string;
}

export interface SipResponse extends Common {
  readonly status: number;
  readonly reason: string;
}

export type SipMessage = SipRequest | SipResponse;

/** UTF-8, as it should be, or else Latin-1, as old devices write it. */
export function decodeText(bytes: Buffer): string {
  return bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
}

export interface Head {
  readonly startLine: string;
  readonly headers: Headers;
  /** Up to the body. */
  readonly bytes: number;
  /** NaN if it is no length. */
  readonly contentLength: number | undefined;
}

/** Where the body starts; -1 if the empty line has not come. Lines may end with LF alone. */
export function findBody(bytes: Buffer, from = 0): number {
  for (let end = bytes.indexOf(10, from); end >= 0; end = bytes.indexOf(10, end + 1)) {
    if (bytes[end + 1] === 10) return end + 2;
    if (bytes[end + 1] === 13 && bytes[end + 2] === 10) return end + 3;
  }
  return -1;
}

export function readHead(bytes: Buffer, bodyStart: number): Head | undefined {
  const unfolded = decodeText(bytes.subarray(0, bodyStart)).replace(/\r?\n[ \t]+/g, " ");
  const [startLine, ...lines] = unfolded.trim().split(/\r?\n/);
  if (lines.length > MAX_HEADERS) return undefined;
  const headers = new Headers(lines);
  const lengths = [...new Set(headers.all("content-length"))];
  const isLength = lengths.length === 1 && /^\d+$/.test(lengths[0]);
  const contentLength = lengths.length === 0 ? undefined : isLength ? Number(lengths[0]) : NaN;
  return { startLine, headers, bytes: bodyStart, contentLength };
}

function readCommon(headers: Headers, body: Buffer): Common | undefined {
  const [, digits, method] = /^(\d+)\s+(\S+)$/.exec(headers.first("cseq") ?? "") ?? [];
  const [from, to] = ["from", "to"].map((name) => parseParty(headers.first(name) ?? ""));
  const [callId, topVia] = [headers.first("call-id"), headers.list("via").at(0)];
  const sequence = Number(digits);
  if (!from || !to || !callId || !topVia || !(sequence < 2 ** 32)) return undefined;
  return { method, sequence, callId, from, to, via: readParameters(cutAt(topVia, ";")[1]), headers, body };
}

/** Undefined for anything but a whole message with the headers that all must have. */
export function parseMessage(data: Uint8Array): SipMessage | undefined {
  if (data.length > MAX_MESSAGE_BYTES) return undefined;
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  const bodyStart = findBody(bytes);
  const head = readHead(bytes, bodyStart < 0 ? bytes.length : bodyStart);
  if (!head) return undefined;
  const end = head.contentLength === undefined ? bytes.length : head.bytes + head.contentLength;
  const common = end <= bytes.length && readCommon(head.headers, bytes.subarray(head.bytes, end));
  if (!common) return undefined;

  const [, status, reason = ""] = /^SIP\/2\.0 +([1-6]\d\d)(?: (.*))?$/is.exec(head.startLine) ?? [];
  if (status) return { ...common, status: Number(status), reason: reason.trim() };
  const [, method, uri] = /^(\S+) +(\S+) +SIP\/2\.0 *$/i.exec(head.startLine) ?? [];
  return method === common.method ? { ...common, uri } : undefined;
}

export function tagOf(party: Party): string {
  return party.parameters.get("tag") ?? "";
}

export function contactOf({ headers }: SipMessage): Party | undefined {
  return parseParty(headers.list("contact").at(0) ?? "");
}

/** In lower case, and without parameters. */
export function contentTypeOf(headers: Headers): string {
  return cutAt(headers.first("content-type") ?? "", ";")[0].toLowerCase();
}

/** The session description of a message, also as one part of several (RFC 5621). */
export function sdpOf({ headers, body }: SipMessage): string | undefined {
  const type = contentTypeOf(headers);
  if (body.length === 0) return undefined;
  if (type === "application/sdp" || type === "") return decodeText(body);
  const boundary = readParameters(headers.first("content-type") ?? "").get("boundary");
  if (!type.startsWith("multipart/") || !boundary) return undefined;
  const parts = decodeText(body).split(`--${boundary}`);
  const part = parts.find((each) => /^content-type *: *application\/sdp/im.test(each));
  return part?.slice(part.search(/^v=0/m));
}
