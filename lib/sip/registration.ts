import { describePeer } from "../core/address";
import { type Flow, type Path, defaultPort, flowKey } from "./flow";
import { type HostPort, writeHostPort } from "./host-port";
import type { SipResponse } from "./message";
import {
  ALLOW,
  Attempt,
  type Stack,
  USER_AGENT,
  contactHeader,
  contactUri,
  describeResponse,
  loginOf,
} from "./stack";
import { leadingNumber, randomToken } from "./syntax";
import { Alarm } from "./timers";
import { PING } from "./transport";
import type { LinkEvent } from "./types";
import { parseParty, writeParty, writeUri } from "./uri";

/** Routers forget a silent UDP flow after as little as 30 s. */
const KEEPALIVE_MS = 25_000;
const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = 30_000;
/** Servers ban an address that keeps giving a wrong password. */
const REFUSED_RETRY_MS = 300_000;
const LONGEST_SEC = 86_400;
const LOGIN_STATUSES = [401, 403, 407];

/** RFC 3261, section 10.2: finds our server, and keeps us registered there. With no user, it only finds it. */
export class Registration {
  /** Where calls go. */
  path: Path | undefined;
  isUp = false;
  /** Why it is not up, after a try. */
  fault: string | undefined;

  private readonly next: Alarm;
  private readonly keepalive: Alarm;
  private readonly callId = randomToken() + randomToken();
  private readonly tag = randomToken();
  private paths: readonly Path[] = [];
  private sequence = 0;
  private failures = 0;
  private askedSec: number;
  /** Answers to an earlier round are passed over. */
  private round = 0;

  constructor(
    private readonly stack: Stack,
    readonly server: HostPort,
    private readonly emit: (event: LinkEvent) => void,
  ) {
    this.next = new Alarm(stack.timers);
    this.keepalive = new Alarm(stack.timers);
    this.askedSec = stack.settings.registerSec;
  }

  get domain(): HostPort {
    return { host: this.stack.settings.domain ?? this.server.host };
  }

  get event(): LinkEvent {
    const state = this.isUp ? "up" : "down";
    return { type: "link", payload: { state, server: writeHostPort(this.server), reason: this.fault } };
  }

  isServer({ address }: Flow): boolean {
    return this.path?.address === address || this.paths.some((path) => path.address === address);
  }

  /** Whether a dialled host is only another way to name our server. */
  serves({ host, port }: HostPort): boolean {
    const names = [this.server.host, this.domain.host].map((name) => name.toLowerCase());
    const ownPort = this.server.port ?? defaultPort(this.stack.settings.transport);
    return names.includes(host.toLowerCase()) && (port ?? ownPort) === ownPort;
  }

  start(): void {
    const round = this.newRound();
    this.stack.resolver.resolve(this.server, this.stack.settings.transport, (paths, reason) => {
      if (round !== this.round) return;
      // While the name server is away, the server is most likely where it was.
      if (paths.length > 0) this.paths = paths;
      const current = this.isUp && this.path ? flowKey(this.path) : "";
      const rank = (path: Path): number => Number(flowKey(path) !== current);
      this.tryEach(
        this.paths.toSorted((a, b) => rank(a) - rank(b)),
        reason,
      );
    });
  }

  /** The server can no longer reach us down a connection that has closed. */
  connectionClosed(flow: Flow): void {
    if (this.isUp && this.path && flowKey(flow) === flowKey(this.path))
      this.next.set(FIRST_RETRY_MS, () => this.start());
  }

  /** Unregisters, if `canSend`. */
  stop(reason: string, canSend: boolean): void {
    this.newRound();
    if (canSend && this.isUp && this.path) this.register(this.path, 0, () => undefined);
    this.setState(false, reason);
  }

  private newRound(): number {
    this.next.clear();
    return ++this.round;
  }

  private tryEach([path, ...others]: readonly Path[], lastReason: string): void {
    if (!path) return this.retry(lastReason);
    const { round } = this;
    this.path ??= path;
    if (this.stack.settings.user === undefined) return this.succeed(path, this.askedSec);
    this.register(path, this.askedSec, (outcome) => {
      if (round !== this.round) return;
      if (typeof outcome === "string") this.tryEach(others, outcome);
      else this.takeResponse(outcome, path, others);
    });
  }

  private takeResponse(response: SipResponse, path: Path, others: readonly Path[]): void {
    const { status, headers } = response;
    if (status < 300) return this.succeed(path, this.grantedSec(response, path));
    const shortestSec = leadingNumber(headers.first("min-expires")) ?? 0;
    if (status === 423 && shortestSec > this.askedSec && shortestSec <= LONGEST_SEC) {
      this.askedSec = shortestSec;
      return this.tryEach([path, ...others], "");
    }
    const refusal = `${describePeer(path)} says ${describeResponse(response)}`;
    if (!LOGIN_STATUSES.includes(status)) return this.tryEach(status >= 500 ? others : [], refusal);
    this.retry(`${refusal}; check the user, login and password`, LONGEST_RETRY_MS, REFUSED_RETRY_MS);
  }

  private register(path: Path, expiresSec: number, done: (outcome: SipResponse | string) => void): void {
    const { settings, requests } = this.stack;
    if (settings.user === undefined) return;
    const record = writeUri(settings.user, this.domain);
    const request = {
      method: "REGISTER",
      uri: writeUri("", this.domain, path.transport),
      from: writeParty(settings.displayName ?? "", record, this.tag),
      to: writeParty("", record),
      callId: this.callId,
      headers: [contactHeader(settings, path), ["Expires", expiresSec], ALLOW, USER_AGENT],
    } as const;
    new Attempt(requests, path, loginOf(settings), () => ({ ...request, sequence: ++this.sequence }), {
      response: (response) => response.status >= 200 && done(response),
      failed: done,
    }).send();
  }

  /** A server may have rewritten our Contact for a NAT. Then the shortest time that it lists is the safe one. */
  private grantedSec({ headers }: SipResponse, path: Path): number {
    const contacts = headers.list("contact").flatMap((each) => parseParty(each) ?? []);
    const ours = contacts.filter(({ uri }) => uri === contactUri(this.stack.settings, path));
    const stated = (ours.length > 0 ? ours : contacts).map(({ parameters }) => parameters.get("expires"));
    const times = stated.flatMap((each) => leadingNumber(each) || []);
    const fallbackSec = leadingNumber(headers.first("expires")) || this.askedSec;
    return Math.min(this.askedSec, ...(times.length > 0 ? times : [fallbackSec]));
  }

  private succeed(path: Path, grantedSec: number): void {
    this.path = path;
    this.failures = 0;
    // Early enough for all the resends of a lost refresh, if the time allows.
    this.next.set(1000 * Math.max(grantedSec - 40, grantedSec / 2, 1), () => this.start());
    if (this.stack.settings.user !== undefined)
      this.keepalive.repeat(KEEPALIVE_MS, KEEPALIVE_MS, () => this.stack.transport.send(PING, path));
    this.setState(true, undefined);
  }

  private retry(reason: string, firstMs = FIRST_RETRY_MS, longestMs = LONGEST_RETRY_MS): void {
    this.next.set(Math.min(firstMs * 2 ** this.failures++, longestMs), () => this.start());
    this.setState(false, reason);
  }

  private setState(isUp: boolean, fault: string | undefined): void {
    const hasChanged = isUp !== this.isUp;
    [this.isUp, this.fault] = [isUp, fault];
    if (!isUp) this.keepalive.clear();
    if (hasChanged) this.emit(this.event);
  }
}
