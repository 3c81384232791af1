import type { Peer } from "../core/machine";
import { COMPACT_NAMES, type SipRequest, tagOf } from "./message";
import { splitOutsideQuotes } from "./syntax";

/** A header whose value is undefined is left out. */
export type HeaderList = readonly (readonly [name: string, value: string | number | undefined])[];

export interface Content {
  readonly headers?: HeaderList;
  readonly body?: { readonly type: string; readonly text: string };
}

export interface OutgoingRequest extends Content {
  readonly method: string;
  readonly uri: string;
  readonly from: string;
  readonly to: string;
  readonly callId: string;
  readonly sequence: number;
  readonly routes?: readonly string[];
}

/** RFC 3261, section 18.1.1: a longer datagram may be fragmented, and some providers refuse it. */
const SAFE_BYTES = 1300;
const SHORT_NAMES = new Map([...COMPACT_NAMES].map(([short, long]) => [long, short]));

export const REASONS = {
  100: "Trying",
  180: "Ringing",
  183: "Session Progress",
  200: "OK",
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  405: "Method Not Allowed",
  415: "Unsupported Media Type",
  420: "Bad Extension",
  422: "Session Interval Too Small",
  480: "Temporarily Unavailable",
  481: "Call/Transaction Does Not Exist",
  482: "Loop Detected",
  486: "Busy Here",
  487: "Request Terminated",
  488: "Not Acceptable Here",
  491: "Request Pending",
  500: "Server Internal Error",
  503: "Service Unavailable",
  603: "Decline",
} as const;

export type Status = keyof typeof REASONS;

/** Every line passes here, so that no value, wherever it came from, can start another. */
function oneLine(text: string): string {
  return `${text.replace(/\p{Cc}/gu, " ")}\r\n`;
}

function write(startLine: string, first: HeaderList, { headers = [], body }: Content): Buffer {
  const text = body?.text ?? "";
  const all: HeaderList = [
    ...first,
    ...headers,
    ["Content-Type", body?.type],
    ["Content-Length", Buffer.byteLength(text)],
  ];
  const spelled = (spell: (name: string) => string): Buffer => {
    const lines = all.map(([name, value]) =>
      value === undefined ? "" : oneLine(`${spell(name)}: ${value}`),
    );
    return Buffer.from(`${oneLine(startLine)}${lines.join("")}\r\n${text}`);
  };
  const long = spelled((name) => name);
  return long.length < SAFE_BYTES ? long : spelled((name) => SHORT_NAMES.get(name.toLowerCase()) ?? name);
}

export function repeated(name: string, values: readonly string[]): HeaderList {
  return values.map((value) => [name, value]);
}

export function writeRequest(request: OutgoingRequest, via: string): Buffer {
  const { method, uri, from, to, callId, sequence, routes = [] } = request;
  const first: HeaderList = [
    ["Via", via],
    ["Max-Forwards", 70],
    ...repeated("Route", routes),
    ["From", from],
    ["To", to],
    ["Call-ID", callId],
    ["CSeq", `${sequence} ${method}`],
  ];
  return write(`${method} ${uri} SIP/2.0`, first, request);
}

/** RFC 3581: tells the sender where its request was seen to come from. */
function stamped(via: string, { address, port }: Peer): string {
  const parts = splitOutsideQuotes(via, ";");
  const kept = parts.filter((part) => !/^(rport|received)\b/i.test(part));
  const asksForPort = parts.some((part) => /^rport\b/i.test(part));
  return [...kept, `received=${address}`, ...(asksForPort ? [`rport=${port}`] : [])].join(";");
}

/** `tag` is ours, and is added if the request has none. */
export function writeResponse(
  request: SipRequest,
  source: Peer,
  status: Status,
  tag: string,
  content: Content = {},
): Buffer {
  const { headers, method } = request;
  const [topVia, ...otherVias] = headers.list("via");
  const addsTag = status > 100 && tagOf(request.to) === "";
  const makesDialog = method === "INVITE" && status > 100 && status < 300;
  const first: HeaderList = [
    ...repeated("Via", [stamped(topVia, source), ...otherVias]),
    ...repeated("Record-Route", makesDialog ? headers.all("record-route") : []),
    ["From", headers.first("from")],
    ["To", `${headers.first("to")}${addsTag ? `;tag=${tag}` : ""}`],
    ["Call-ID", request.callId],
    ["CSeq", `${request.sequence} ${method}`],
  ];
  return write(`SIP/2.0 ${status} ${REASONS[status]}`, first, content);
}
