import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { remember } from "../core/bounded-map";
import { TokenBucket } from "../core/token-bucket";

export const TICKET_LIFE_MS = 10_000;
const MAX_TICKETS = 256;
const MAX_ADDRESSES = 1024;
/** Wrong secrets that go unpunished, and the wait after each further one: for an address, and for all together. */
export const [FREE_GUESSES, GUESS_WAIT_MS] = [5, 5000];
const [FREE_GUESSES_IN_ALL, GUESS_WAIT_IN_ALL_MS] = [100, 1000];

/** A free guess comes back this slowly. */
const FORGIVEN_AFTER_WAITS = 12;

const PASS_KEY = randomBytes(32);

function isSame(given: string, known: string): boolean {
  const [a, b] = [given, known].map((text) => createHash("sha256").update(text).digest());
  return timingSafeEqual(a, b);
}

class Brake {
  untilMs = -Infinity;

  private readonly guesses: TokenBucket;

  constructor(
    freeGuesses: number,
    private readonly waitMs: number,
  ) {
    this.guesses = new TokenBucket(freeGuesses - 1, FORGIVEN_AFTER_WAITS * waitMs);
  }

  noteGuess(nowMs: number): void {
    if (!this.guesses.take(nowMs)) this.untilMs = nowMs + this.waitMs;
  }
}

/** Checks a station's secret, and slows down whoever guesses. */
export class Lock {
  /** Only those who have shown the secret know it. */
  readonly pass: string;

  private readonly brakes = new Map<string, Brake>();
  private readonly commonBrake = new Brake(FREE_GUESSES_IN_ALL, GUESS_WAIT_IN_ALL_MS);

  /** With an empty secret, it opens for no one. */
  constructor(private readonly secret: string) {
    this.pass = createHmac("sha256", PASS_KEY).update(secret).digest("base64url");
  }

  /** During a wait the secret is not looked at, since the answer would tell a guesser all that it wants. */
  check(given: { secret: string; pass: string; address: string }, nowMs: number): "right" | "wrong" | "wait" {
    const brake = this.brakes.get(given.address) ?? new Brake(FREE_GUESSES, GUESS_WAIT_MS);
    const mustWait = nowMs < Math.max(brake.untilMs, this.commonBrake.untilMs);
    if (mustWait && !isSame(given.pass, this.pass)) return "wait";
    if (this.secret !== "" && isSame(given.secret, this.secret)) return "right";
    remember(this.brakes, given.address, brake, MAX_ADDRESSES);
    for (const each of [brake, this.commonBrake]) each.noteGuess(nowMs);
    return "wrong";
  }
}

/** Each stands for what it was issued for, once and briefly. */
export class Tickets<Grant> {
  private readonly issued = new Map<string, { grant: Grant; untilMs: number }>();

  issue(grant: Grant, nowMs: number): string {
    const ticket = randomBytes(24).toString("base64url");
    remember(this.issued, ticket, { grant, untilMs: nowMs + TICKET_LIFE_MS }, MAX_TICKETS);
    return ticket;
  }

  redeem(ticket: string, nowMs: number): Grant | undefined {
    const found = this.issued.get(ticket);
    this.issued.delete(ticket);
    return found && nowMs < found.untilMs ? found.grant : undefined;
  }
}
