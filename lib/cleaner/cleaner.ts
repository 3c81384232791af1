import { randomBytes } from "node:crypto";
import { describePeer } from "../core/address";
import { badInput } from "../core/errors";
import type { Peer } from "../core/machine";
import { isoTime } from "../core/text";
import { Audience } from "./audience";
import { PortRange } from "./port-range";
import { type SessionReport, reportSession } from "./reports";
import { ApiError, type SessionRequest, readRequest, unknownSession } from "./requests";
import { Session } from "./session";
import { Totals } from "./totals";
import { type CleanerHost, type CleanerSettings, MEDIA, type Operation, type RemovalReason } from "./types";

const ID_BYTES = 6;
const DEFAULT_CALLER = "Doorphone";
const MAX_WAITING_OPERATIONS = 2000;

/** The table of calls, and the operations on it. The host supplies its sockets and its time. */
export class Cleaner {
  readonly audience: Audience;

  private readonly sessions = new Map<string, Session>();
  private readonly ports: PortRange;
  private readonly pastTotals = new Totals();
  private readonly freeing = new Set<Promise<void>>();
  private lastOperation: Promise<unknown> = Promise.resolve();
  private waitingOperations = 0;
  private isClosed = false;

  constructor(
    private readonly settings: CleanerSettings,
    private readonly host: CleanerHost,
  ) {
    this.audience = new Audience(host);
    this.ports = new PortRange(settings, host);
  }

  get sessionCount(): number {
    return this.sessions.size;
  }

  totals(): Totals {
    return this.pastTotals.with(this.sessions.values());
  }

  /** The newest first. */
  list(limit = Infinity): SessionReport[] {
    return [...this.sessions.values()]
      .reverse()
      .slice(0, limit)
      .map((session) => this.report(session));
  }

  /** Runs operations one after another. Resolves with the API's answer; rejects with an IntercomError. */
  async perform(operation: Operation, sessionId?: string, body?: unknown): Promise<object> {
    if (this.waitingOperations >= MAX_WAITING_OPERATIONS)
      throw new ApiError(503, "Requests come faster than the cleaner can take them.");
    this.waitingOperations++;
    const answer = this.lastOperation.then(() => this.apply(operation, sessionId, body));
    this.lastOperation = answer.catch(() => undefined).then(() => this.waitingOperations--);
    return answer;
  }

  /** Returns when it is next needed. */
  tick(nowMs: number): number {
    let deadlineMs = Infinity;
    for (const session of this.sessions.values()) {
      session.tick(nowMs);
      if (nowMs >= session.idleAtMs) void this.remove(session, "idle");
      else deadlineMs = Math.min(deadlineMs, session.nextDeadlineMs());
    }
    return deadlineMs;
  }

  /** Resolves when every port is free. */
  async close(): Promise<void> {
    this.isClosed = true;
    await this.lastOperation;
    for (const session of this.sessions.values()) void this.remove(session, "restart");
    await Promise.all(this.freeing);
  }

  private async apply(operation: Operation, sessionId: string | undefined, body: unknown): Promise<object> {
    if (this.isClosed) throw new ApiError(503, "The cleaner is stopping.", "stopped");
    if (operation === "list") return { sessions: this.list() };
    if (operation === "create") return this.report(await this.create(readRequest(body)));
    const session = this.sessions.get(sessionId ?? "");
    if (!session) throw unknownSession(sessionId);
    if (operation === "delete") return this.remove(session, "deleted").then(() => ({}));
    if (operation === "update") {
      const request = readRequest(body);
      this.refuseLoops(request);
      session.update(request, this.host.nowMs());
      session.announce({ state: "updated" });
    }
    return this.report(session);
  }

  private async create(request: SessionRequest): Promise<Session> {
    const { settings, sessions } = this;
    if (request.callId === undefined) throw badInput("call_id is missing. Give the SIP Call-ID.");
    this.refuseLoops(request);
    if (sessions.size >= settings.maxSessions)
      throw new ApiError(503, `There are already ${sessions.size} sessions, the most that are allowed.`);
    // A port that is some call's destination must not become ours, even if rtpengine has let go of it.
    const destinations = [request, ...sessions.values()].flatMap((each) =>
      MEDIA.map((name) => each[name].destination),
    );
    const avoided = new Set(
      destinations.flatMap((peer) => (peer && this.isHere(peer) ? [peer.port, peer.port + 1] : [])),
    );
    await Promise.all(this.freeing);
    const legs = await this.ports.open(
      MEDIA.flatMap(() => [settings.publicIp, settings.internalIp]),
      avoided,
    );

    const id = `S-${randomBytes(ID_BYTES).toString("hex")}`;
    const name = { id, call_id: request.callId, caller: request.caller ?? DEFAULT_CALLER };
    const session = new Session(name, legs, settings, this.host, this.audience, (peer) =>
      this.isOwnPort(peer),
    );
    sessions.set(id, session);
    this.pastTotals.add("created");
    this.host.sessionsChanged();
    session.update(request, this.host.nowMs());
    session.announce({ state: "created" });
    return session;
  }

  private remove(session: Session, reason: RemovalReason): Promise<void> {
    this.sessions.delete(session.name.id);
    session.finish();
    this.host.sessionsChanged();
    this.pastTotals.addSession(session);
    this.pastTotals.add(`removed ${reason}`);
    session.announce({ state: "removed", reason });
    const freed: Promise<void> = this.ports.close(session.legs).finally(() => this.freeing.delete(freed));
    this.freeing.add(freed);
    return freed;
  }

  private isHere({ address }: Peer): boolean {
    return (
      address === this.settings.publicIp ||
      address === this.settings.internalIp ||
      this.host.isOwnAddress(address)
    );
  }

  private isOwnPort(peer: Peer): boolean {
    return this.ports.has(peer.port) && this.isHere(peer);
  }

  private refuseLoops(request: SessionRequest): void {
    for (const medium of MEDIA) {
      const { destination } = request[medium];
      if (!destination || !this.isOwnPort(destination)) continue;
      throw badInput(
        `${medium}.rtpengine_dest ${describePeer(destination)} is one of the cleaner's own ports. Give rtpengine's.`,
      );
    }
  }

  private report(session: Session): SessionReport {
    const agoMs = this.host.nowMs() - session.latestActivityMs;
    return reportSession(session, this.settings, isoTime(this.host.wallClockMs() - agoMs));
  }
}
