import { type Priority, rankOf } from "./priority";

/** How often a machine asks again while it waits for another machine's audio, which cannot wake it. */
export const ASK_AGAIN_MS = 20;

/** Audio that wants to be heard at a destination. */
export interface Claim {
  readonly priority: Priority;
  /** False while it is being decoded. */
  readonly isReady: boolean;
  readonly isSounding: boolean;
}

/** The claims of all machines in a thread, by destination. One destination has claims of one type. */
export type ClaimTable = Map<string, Set<Claim>>;

/** Decides what gives way to what at each destination, however many machines send there. Each machine has its own. */
export class Arbiter {
  private readonly own = new Map<Claim, string>();

  constructor(private readonly table: ClaimTable = new Map()) {}

  add(claim: Claim, destination: string): void {
    this.own.set(claim, destination);
    this.table.set(destination, (this.table.get(destination) ?? new Set()).add(claim));
  }

  remove(claim: Claim): void {
    const destination = this.own.get(claim);
    if (destination === undefined) return;
    this.own.delete(claim);
    const claims = this.table.get(destination);
    claims?.delete(claim);
    if (claims?.size === 0) this.table.delete(destination);
  }

  /** For a machine that has ended, perhaps by a crash. */
  removeAll(): void {
    for (const claim of this.own.keys()) this.remove(claim);
  }

  /**
   * What `claim` must give way to. Something higher that is still being decoded keeps others from starting, but does
   * not stop them yet.
   */
  superiorTo<Kind extends Claim>(claim: Kind, counts?: (other: Kind) => boolean): Kind | undefined {
    const rank = rankOf(claim.priority);
    for (const other of this.claimsBeside(claim)) {
      const outranks = rankOf(other.priority) > rank && (other.isReady || !claim.isSounding);
      if (outranks && (counts?.(other) ?? true)) return other;
    }
    return undefined;
  }

  /** Another machine's claim at the same destination. */
  rivalOf<Kind extends Claim>(claim: Kind, counts?: (other: Kind) => boolean): Kind | undefined {
    for (const other of this.claimsBeside(claim))
      if (!this.own.has(other) && (counts?.(other) ?? true)) return other;
    return undefined;
  }

  private claimsBeside<Kind extends Claim>(claim: Kind): Iterable<Kind> {
    return (this.table.get(this.own.get(claim) ?? "") ?? []) as Iterable<Kind>;
  }
}
