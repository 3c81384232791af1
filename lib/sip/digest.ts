import { createHash } from "node:crypto";
import type { SipResponse } from "./message";
import { type Parameters, quoted, randomToken, readParameters } from "./syntax";
import type { HeaderList } from "./writer";

// RFC 7616 and RFC 8760.

const HASHES = new Map([
  ["MD5", "md5"],
  ["SHA-256", "sha256"],
  ["SHA-512-256", "sha512-256"],
]);
const HEADERS_BY_STATUS = new Map([
  [401, { challenge: "www-authenticate", answer: "Authorization" }],
  [407, { challenge: "proxy-authenticate", answer: "Proxy-Authorization" }],
]);
/** For one request: a proxy's, a server's, and a stale nonce of each. */
const MAX_CHALLENGES = 4;

export interface Login {
  readonly user: string;
  readonly password: string;
}

export interface Signed {
  readonly method: string;
  readonly uri: string;
  readonly body?: { readonly text: string };
}

function hashOf(fields: Parameters): string | undefined {
  return HASHES.get((fields.get("algorithm") ?? "MD5").toUpperCase().replace(/-SESS$/, ""));
}

/** The fields of a challenge or of an answer; undefined unless it is a digest that we can work out. */
export function readDigest(header: string): Parameters | undefined {
  const fields = /^digest\s/i.test(header) ? readParameters(header.slice("digest".length), ",") : undefined;
  return fields?.has("nonce") && hashOf(fields) ? fields : undefined;
}

/** The `response` that belongs with the other fields of an answer. */
export function digestResponse(fields: Parameters, password: string, method: string, body = ""): string {
  const hash = (...parts: string[]): string =>
    createHash(hashOf(fields) ?? "md5")
      .update(parts.join(":"))
      .digest("hex");
  const get = (name: string): string => fields.get(name) ?? "";
  const secret = hash(get("username"), get("realm"), password);
  const key = /-sess$/i.test(get("algorithm")) ? hash(secret, get("nonce"), get("cnonce")) : secret;
  const request = get("qop") === "auth-int" ? hash(method, get("uri"), hash(body)) : hash(method, get("uri"));
  const counted = fields.has("qop") ? [get("nc"), get("cnonce"), get("qop")] : [];
  return hash(key, get("nonce"), ...counted, request);
}

function writeAnswer(challenge: Parameters, count: number, login: Login, request: Signed): string {
  const fields = new Map([
    ["username", login.user],
    ["uri", request.uri],
    ...[...challenge].filter(([name]) => ["realm", "nonce", "opaque", "algorithm"].includes(name)),
  ]);
  const offered = (challenge.get("qop") ?? "").toLowerCase().split(/[\s,]+/);
  const qop = ["auth", "auth-int"].find((each) => offered.includes(each));
  if (qop) fields.set("qop", qop).set("nc", count.toString(16).padStart(8, "0")).set("cnonce", randomToken());
  fields.set("response", digestResponse(fields, login.password, request.method, request.body?.text));
  const isBare = (name: string): boolean => ["algorithm", "qop", "nc"].includes(name);
  return `Digest ${[...fields].map(([name, value]) => `${name}=${isBare(name) ? value : quoted(value)}`).join(", ")}`;
}

/** The challenges that one request has met. Each try answers them all: a proxy may ask, and then a server. */
export class Challenges {
  private readonly met = new Map<string, { header: string; fields: Parameters; count: number }>();
  private taken = 0;

  constructor(private readonly login: Login | undefined) {}

  /** Whether `response` is a challenge that is worth another try. */
  take({ status, headers }: SipResponse): boolean {
    const names = HEADERS_BY_STATUS.get(status);
    const fields = names && headers.all(names.challenge).map(readDigest).find(Boolean);
    if (!fields || !this.login || ++this.taken > MAX_CHALLENGES) return false;
    const key = `${status} ${fields.get("realm")}`;
    const earlier = this.met.get(key);
    // A proxy that takes each nonce once asks afresh when the server behind it has asked too.
    const mayAskAgain = fields.get("stale")?.toLowerCase() === "true" || this.met.size > 1;
    if (earlier && !mayAskAgain) return false;
    this.met.set(key, { header: names.answer, fields, count: 0 });
    return true;
  }

  answers(request: Signed): HeaderList {
    const { login } = this;
    if (!login) return [];
    return [...this.met.values()].map((each) => [
      each.header,
      writeAnswer(each.fields, ++each.count, login, request),
    ]);
  }
}
