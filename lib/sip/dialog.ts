import { type SipMessage, type SipRequest, type SipResponse, contactOf, tagOf } from "./message";
import { parseParty, parseUri, writeParty } from "./uri";
import type { Content, OutgoingRequest } from "./writer";

/** RFC 3261, section 12: what the two ends of one call put in each request. */
export class Dialog {
  private constructor(
    private readonly callId: string,
    private readonly local: string,
    private readonly remote: string,
    readonly remoteTag: string,
    private readonly routes: readonly string[],
    private target: string,
    private localSequence: number,
    private remoteSequence: number,
  ) {}

  static forCallee(invite: SipRequest, ownTag: string): Dialog {
    const { callId, from, to, headers, sequence } = invite;
    const [local, remote] = [writeParty("", to.uri, ownTag), writeParty("", from.uri, tagOf(from))];
    const target = contactOf(invite)?.uri ?? from.uri;
    return new Dialog(callId, local, remote, tagOf(from), headers.list("record-route"), target, 0, sequence);
  }

  /** Where the INVITE went serves as the target if the response has no Contact. */
  static forCaller(response: SipResponse, invite: OutgoingRequest): Dialog {
    const { to, headers, sequence } = response;
    const routes = headers.list("record-route").reverse();
    const [remote, target] = [writeParty("", to.uri, tagOf(to)), contactOf(response)?.uri ?? invite.uri];
    return new Dialog(invite.callId, invite.from, remote, tagOf(to), routes, target, sequence, -1);
  }

  /** Returns false for a request that is older than one already taken. */
  takeInOrder({ sequence }: SipRequest): boolean {
    this.remoteSequence = Math.max(this.remoteSequence, sequence);
    return sequence === this.remoteSequence;
  }

  /** Goes on counting where the early form of the same dialog has left off. */
  follow(early: Dialog): void {
    this.localSequence = Math.max(this.localSequence, early.localSequence);
    this.remoteSequence = early.remoteSequence;
  }

  refreshTarget(message: SipMessage): void {
    this.target = contactOf(message)?.uri ?? this.target;
  }

  /** Only an ACK is given its `sequence`: that of its INVITE. */
  request(method: string, content: Content = {}, sequence = ++this.localSequence): OutgoingRequest {
    const { callId, local: from, remote: to, routes, target } = this;
    const request = { ...content, method, uri: target, from, to, callId, sequence, routes };
    const firstHop = parseParty(routes[0] ?? "")?.uri;
    if (!firstHop || parseUri(firstHop)?.parameters.has("lr") !== false) return request;
    // Section 12.2.1.1: a strict router wants its own URI first.
    return { ...request, uri: firstHop, routes: [...routes.slice(1), `<${target}>`] };
  }
}
