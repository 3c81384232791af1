import { describePeer } from "../core/address";
import { printable } from "../core/text";
import { type Flow, flowBackTo, flowKey } from "./flow";
import { contactOf } from "./message";
import type { ServerTransaction } from "./server-transactions";
import { leadingNumber } from "./syntax";
import type { Timer, Timers } from "./timers";
import type { SiteEvent } from "./types";
import { parseUri, userOf } from "./uri";

export const LONGEST_BINDING_SEC = 3600;
/** Many devices refresh at the last moment, and then need a challenge and perhaps a resend. */
const GRACE_MS = 10_000;
const MAX_AGENT_CHARACTERS = 80;

type Reason = SiteEvent["payload"]["reason"];

export interface Binding {
  readonly user: string;
  /** The URI as the device wrote it, parameters and all. */
  readonly contact: string;
  /** Where it registered from. */
  readonly source: Flow;
  /** Where it is called. */
  readonly flow: Flow;
  readonly agent: string;
  readonly expiresAtMs: number;
  readonly expiry: Timer;
}

export function siteEvent({ user, source, agent }: Binding, reason?: Reason): SiteEvent {
  const state = reason ? "down" : "up";
  return { type: "site", payload: { state, name: user, address: describePeer(source), agent, reason } };
}

/** RFC 3261, section 10.3, for a few devices: each user has one binding, that of its latest REGISTER. */
export class Registrar {
  readonly bindings = new Map<string, Binding>();

  constructor(
    private readonly timers: Timers,
    private readonly emit: (event: SiteEvent) => void,
  ) {}

  /** The user that has registered from just this address and port. A phone with several lines names one. */
  userAt(source: Flow, named: string): string | undefined {
    const key = flowKey(source);
    const isThere = (binding?: Binding): boolean => binding !== undefined && flowKey(binding.source) === key;
    return isThere(this.bindings.get(named)) ? named : [...this.bindings.values()].find(isThere)?.user;
  }

  /** `user` has given its password. */
  take(transaction: ServerTransaction, user: string): void {
    const { request } = transaction;
    const { headers } = request;
    if (userOf(request.to.uri) !== user) return transaction.respond(403);
    const contacts = headers.list("contact");
    const contact = contactOf(request);
    if (contacts[0] === "*") this.remove(user, "unregistered");
    else if (contacts.length > 0 && !parseUri(contact?.uri ?? "")) return transaction.respond(400);
    else if (contact) {
      const asked = leadingNumber(contact.parameters.get("expires") ?? headers.first("expires"));
      const seconds = Math.min(asked ?? LONGEST_BINDING_SEC, LONGEST_BINDING_SEC);
      if (seconds > 0) this.bind(user, contact.uri, seconds, transaction);
      // A device that has moved takes back its old Contact after it has given the new one.
      else if (this.bindings.get(user)?.contact === contact.uri) this.remove(user, "unregistered");
    }
    const binding = this.bindings.get(user);
    const leftSec = binding ? Math.max(Math.round((binding.expiresAtMs - this.timers.nowMs) / 1000), 0) : 0;
    transaction.respond(200, {
      headers: [
        ["Contact", binding && `<${binding.contact}>;expires=${leftSec}`],
        ["Expires", leftSec],
      ],
    });
  }

  stop(): void {
    for (const user of this.bindings.keys()) this.remove(user, "stopped");
  }

  private bind(user: string, contact: string, seconds: number, { request, source }: ServerTransaction): void {
    const earlier = this.bindings.get(user);
    earlier?.expiry.cancel();
    const binding = {
      user,
      contact,
      source,
      flow: flowBackTo(request, source),
      agent: printable(request.headers.first("user-agent") ?? "").slice(0, MAX_AGENT_CHARACTERS),
      expiresAtMs: this.timers.nowMs + seconds * 1000,
      expiry: this.timers.after(seconds * 1000 + GRACE_MS, () => this.remove(user, "expired")),
    };
    this.bindings.set(user, binding);
    if (earlier?.source.address !== source.address) this.emit(siteEvent(binding));
  }

  private remove(user: string, reason: Reason): void {
    const binding = this.bindings.get(user);
    if (!binding) return;
    binding.expiry.cancel();
    this.bindings.delete(user);
    this.emit(siteEvent(binding, reason));
  }
}
