import { Cadence } from "../core/cadence";
import type { Failure } from "../core/errors";
import type { ClientId } from "../core/machine";
import { printable } from "../core/text";
import type { Call, CallContext } from "./call";
import type { Login } from "./digest";
import { FRAME_MS } from "./digit-sender";
import { refusal } from "./endings";
import { IncomingCall } from "./incoming-call";
import { type SipRequest, tagOf } from "./message";
import { OutgoingCall } from "./outgoing-call";
import type { ServerTransaction } from "./server-transactions";
import { randomToken } from "./syntax";
import type { Target, Targets } from "./targets";
import type { CallChoice, DialOptions, Ending, FarEnd } from "./types";
import { userOf } from "./uri";

const MAX_NAME_CHARACTERS = 80;

export const NO_CALL = refusal("There is no call.");
const HAS_ENDED = refusal("The call has ended.");

export function cleanName(text: string): string {
  return printable(text).trim().slice(0, MAX_NAME_CHARACTERS);
}

function isWith(call: Call, target: Target): boolean {
  if (call instanceof OutgoingCall) return call.target.label === target.label;
  const { user, address } = call.farEnd;
  return target.isLocal ? user === target.user : address === target.host && [user, ""].includes(target.user);
}

/** The calls of one account, and the one clock by which all of them send. */
export class Calls {
  /** By id, the newest last. */
  private readonly byId = new Map<string, Call>();
  private readonly context: CallContext;
  /** Marks the ids of this account, so that one whose call has ended is not taken for another account's. */
  private readonly idSuffix: string;
  private cadence: Cadence | undefined;

  constructor(
    context: Omit<CallContext, "wake" | "ended">,
    private readonly targets: Targets,
  ) {
    const { localAddress = "", localPort } = context.settings;
    this.idSuffix = `@${localAddress || "port"}:${localPort}`;
    this.context = { ...context, wake: () => this.wake(), ended: ({ id }) => this.byId.delete(id) };
  }

  get all(): Call[] {
    return [...this.byId.values()];
  }

  /** `device` is the user that the caller has proved to be. */
  receive(invite: ServerTransaction, device: string | undefined, login: Login | undefined): void {
    const { request, source } = invite;
    if (this.isFull) {
      this.context.blame(`refused a call from ${source.address}: ${this.fullText}`);
      return invite.respond(486);
    }
    const farEnd: FarEnd = {
      direction: "in",
      user: device ?? cleanName(userOf(request.from.uri)),
      name: cleanName(request.from.name),
      address: source.address,
      dialled: cleanName(userOf(request.to.uri) || userOf(request.uri)),
    };
    const identity = { id: this.newId(), sipCallId: request.callId, farEnd };
    this.add(new IncomingCall(this.context, identity, invite)).ring(login);
  }

  /** A call that is ready to be dialled. */
  prepare(to: string, options: DialOptions, client: ClientId): OutgoingCall | Failure {
    const target = this.targets.read(to);
    if (typeof target === "string") return refusal(target);
    if (this.isFull) return refusal(`Too many calls: ${this.fullText}.`);
    const farEnd: FarEnd = { direction: "out", user: target.user, name: "", address: target.host };
    const identity = {
      id: this.newId(),
      sipCallId: randomToken() + randomToken(),
      farEnd,
      queuesStreams: options.isForAudio,
    };
    const call = this.add(new OutgoingCall(this.context, identity, target, options));
    call.owner = client;
    return call;
  }

  /** The call that a request belongs to. Only its two ends know its tags. */
  find(request: SipRequest): Call | undefined {
    const ownTag = tagOf(request.to);
    for (const call of this.byId.values())
      if (call.ownTag === ownTag && call.sipCallId === request.callId)
        return call.session?.dialog.remoteTag === tagOf(request.from) ? call : undefined;
    return undefined;
  }

  /** The call that is named, else the newest that `fits` and is with the party that is named. */
  choose(
    { callId, to, isDefault }: CallChoice,
    client: ClientId,
    fits?: (call: Call) => boolean,
  ): Call | Failure {
    // What was meant for a call that has ended, such as a door code, must not reach another.
    if (callId?.endsWith(this.idSuffix)) return this.byId.get(callId) ?? HAS_ENDED;
    const candidates = fits ? this.all.filter(fits) : this.all;
    if (to === undefined) return candidates.at(-1) ?? NO_CALL;
    const target = this.targets.read(to);
    const named = candidates.findLast((call) => typeof target !== "string" && isWith(call, target));
    return named ?? candidates.findLast(({ owner }) => isDefault && owner === client) ?? NO_CALL;
  }

  endAll(ending: Ending): void {
    for (const call of this.all) call.end(ending);
  }

  wake(): void {
    this.cadence ??= new Cadence(this.context.timers.nowMs);
  }

  nextDeadlineMs(): number {
    return this.cadence?.nextSlotMs ?? Infinity;
  }

  tick(nowMs: number): void {
    while (this.cadence?.isDue(nowMs)) {
      const slotMs = this.cadence.take(FRAME_MS, nowMs);
      let isNeeded = false;
      for (const call of this.byId.values()) {
        call.frame(slotMs, nowMs);
        isNeeded ||= call.media.isRunning || !call.player.sink.isEmpty;
      }
      if (!isNeeded) this.cadence = undefined;
    }
  }

  private get isFull(): boolean {
    return this.byId.size >= this.context.settings.maxCalls;
  }

  private get fullText(): string {
    return `the account takes ${this.context.settings.maxCalls} at once`;
  }

  private newId(): string {
    return randomToken() + this.idSuffix;
  }

  private add<Kind extends Call>(call: Kind): Kind {
    this.byId.set(call.id, call);
    return call;
  }
}
