import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";

/*
 * | time of issue:48 | hash of the request:48 | HMAC of both, and of the address that it was given to:96 |
 */

const LIFETIME_MS = 300_000;
/** A repeated request gets the same challenge, as it would if we kept a record of the first. */
const TIME_STEP_MS = 8000;
const MAX_USED = 4096;
const [TIME_BYTES, STAMP_BYTES, NONCE_BYTES] = [6, 12, 24];

/** Nonces that cost no memory until one has been used with the right password, and that work once for each count. */
export class Nonces {
  private readonly key = randomBytes(32);
  /** Hides how long we have been running. */
  private readonly epochMs = randomBytes(4).readUInt32BE();
  private readonly used = new Map<string, { count: number; issuedMs: number }>();
  /** The use of a nonce this old may have been forgotten. */
  private forgottenMs = -Infinity;

  issue(requestName: string, address: string, nowMs: number): string {
    const stamp = createHash("sha256").update(requestName).digest().subarray(0, STAMP_BYTES);
    stamp.writeUIntBE(this.epochMs + Math.floor(nowMs / TIME_STEP_MS) * TIME_STEP_MS, 0, TIME_BYTES);
    return this.seal(stamp, address);
  }

  /** When the nonce was given to this address; undefined if it never was. */
  issuedMs(nonce: string, address: string): number | undefined {
    if (!/^[\da-f]+$/.test(nonce) || nonce.length !== 2 * NONCE_BYTES) return undefined;
    const stamp = Buffer.from(nonce, "hex").subarray(0, STAMP_BYTES);
    const isOurs = timingSafeEqual(Buffer.from(nonce), Buffer.from(this.seal(stamp, address)));
    return isOurs ? stamp.readUIntBE(0, TIME_BYTES) - this.epochMs : undefined;
  }

  /** Returns false if the nonce is too old, or has been used with this count or a higher one. */
  use(nonce: string, issuedMs: number, count: number, nowMs: number): boolean {
    const lastCount = this.used.get(nonce)?.count ?? -1;
    if (nowMs - issuedMs > LIFETIME_MS || issuedMs <= this.forgottenMs || !(count > lastCount)) return false;
    // A copy, since a slice would keep its whole message in memory.
    this.used.set(Buffer.from(nonce).toString(), { count, issuedMs });
    for (const [oldest, entry] of this.used) {
      if (this.used.size <= MAX_USED && nowMs - entry.issuedMs <= LIFETIME_MS) break;
      this.forgottenMs = Math.max(this.forgottenMs, entry.issuedMs);
      this.used.delete(oldest);
    }
    return true;
  }

  private seal(stamp: Buffer, address: string): string {
    const seal = createHmac("sha256", this.key).update(stamp).update(address).digest();
    return Buffer.concat([stamp, seal], NONCE_BYTES).toString("hex");
  }
}
