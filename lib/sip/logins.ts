import { timingSafeEqual } from "node:crypto";
import { remember } from "../core/bounded-map";
import { digestResponse, readDigest } from "./digest";
import type { SipRequest } from "./message";
import { Nonces } from "./nonces";
import { type Parameters, quoted } from "./syntax";
import type { Content } from "./writer";

/** So many wrong passwords are checked at once, and then one in each interval. */
const FROM_ONE_ADDRESS = { tries: 5, intervalMs: 30_000 };
const FROM_ANYWHERE = { tries: 50, intervalMs: 3000 };
const MAX_SUSPECTS = 1024;

export type Verdict =
  | { readonly outcome: "right" | "wrong" | "slowed"; readonly user: string }
  /** It has no answer, or one that cannot be used again. */
  | { readonly outcome: "none" | "stale" };

/** Counts wrong passwords by some key. */
class Strikes {
  private readonly clearAtMs = new Map<string, number>();

  constructor(private readonly rule: typeof FROM_ANYWHERE) {}

  isOut(key: string, nowMs: number): boolean {
    return (this.clearAtMs.get(key) ?? nowMs) - nowMs > (this.rule.tries - 1) * this.rule.intervalMs;
  }

  add(key: string, nowMs: number): void {
    const clearAtMs = Math.max(this.clearAtMs.get(key) ?? nowMs, nowMs) + this.rule.intervalMs;
    remember(this.clearAtMs, key, clearAtMs, MAX_SUSPECTS);
  }
}

/** RFC 3261, section 22.4: checks the passwords of our devices. */
export class Logins {
  private readonly nonces = new Nonces();
  private readonly byAddress = new Strikes(FROM_ONE_ADDRESS);
  private readonly byUser = new Strikes(FROM_ANYWHERE);
  /** Guesses from elsewhere do not lock a device out where it last logged in. */
  private readonly homes = new Map<string, string>();

  constructor(
    private readonly passwords: ReadonlyMap<string, string>,
    private readonly realm: string,
  ) {}

  /** MD5 alone is offered, since baresip 1.0 gives up when SHA-256 comes first. An answer in either is taken. */
  challenge(
    { callId, sequence, via }: SipRequest,
    address: string,
    isStale: boolean,
    nowMs: number,
  ): Content {
    const nonce = this.nonces.issue(`${via.get("branch")} ${sequence} ${callId}`, address, nowMs);
    const fields = `realm=${quoted(this.realm)}, nonce="${nonce}", algorithm=MD5, qop="auth"`;
    return { headers: [["WWW-Authenticate", `Digest ${fields}${isStale ? ", stale=true" : ""}`]] };
  }

  check({ headers, method }: SipRequest, address: string, nowMs: number): Verdict {
    const answers = headers.all("authorization").map(readDigest);
    const answer = answers.find((each) => each?.get("realm") === this.realm);
    if (!answer) return { outcome: "none" };
    // Only who can receive at the address has its nonce, so a forged source locks no one out.
    const nonce = answer.get("nonce") ?? "";
    const issuedMs = this.nonces.issuedMs(nonce, address);
    if (issuedMs === undefined) return { outcome: "stale" };

    // Some devices add the domain to their name.
    const given = answer.get("username") ?? "";
    const user = this.passwords.has(given) ? given : given.split("@")[0];
    const known = this.passwords.has(user) ? user : "";
    const suspect = `${address} ${known}`;
    const isAtHome = this.homes.get(known) === address;
    if (this.byAddress.isOut(suspect, nowMs) || (!isAtHome && this.byUser.isOut(known, nowMs)))
      return { outcome: "slowed", user };
    if (!this.isRight(answer, this.passwords.get(user), method)) {
      this.byAddress.add(suspect, nowMs);
      this.byUser.add(known, nowMs);
      return { outcome: "wrong", user };
    }
    // Without qop the count is not signed, so the nonce works only once.
    const count = answer.has("qop") ? Number.parseInt(answer.get("nc") ?? "", 16) : Infinity;
    if (!this.nonces.use(nonce, issuedMs, count, nowMs)) return { outcome: "stale" };
    this.homes.set(user, address);
    return { outcome: "right", user };
  }

  private isRight(answer: Parameters, password: string | undefined, method: string): boolean {
    const expected = Buffer.from(digestResponse(answer, password ?? "", method));
    const given = Buffer.from(answer.get("response")?.toLowerCase() ?? "");
    return given.length === expected.length && timingSafeEqual(given, expected) && password !== undefined;
  }
}
