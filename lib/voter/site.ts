import { describePeer } from "../core/address";
import type { Peer } from "../core/machine";
import { type AudioPayload, decodeAudio, isAudio } from "./audio-payload";
import { ClockCheck, describeClockError } from "./clock-check";
import { waitBeforeVoteMs } from "./digits";
import { LOCKED_OUT } from "./election";
import type { Frame } from "./frame-clock";
import { Lateness } from "./lateness";
import { FLAG, FRAME_SAMPLES, MAX_SESSION_MS, type Packet, SAMPLES_PER_MS, TYPE, sampleOf } from "./packet";
import { refusalOf } from "./site-admission";
import { SiteFlags } from "./site-flags";
import { SiteReporter } from "./site-reporter";
import { type SessionContext, SiteSession } from "./site-session";
import type { HostNews, Mode, SiteSettings, SiteStatus, VoterSettings } from "./types";

/** A board keeps us for 6 s. That is just when its fourth keepalive is due, which gets time to arrive. */
const SITE_TIMEOUT_MS = 6500;
/** A master sends every frame, so its silence is plain sooner. */
export const MASTER_TIMEOUT_MS = 3000;
/** A board asks twice a second until it accepts our answer. */
const MAX_UNACCEPTED_ANSWERS = 6;
const REFUSAL_SHOWN_MS = 3000;
/** A site's clock is seen only while it hears a signal. */
const CLOCK_ERROR_SHOWN_MS = 600_000;

/** What a site needs of its host. */
export interface SiteContext extends SessionContext {
  readonly hasMaster: boolean;
  readonly counters: { malformed: number; latePackets: number };
  tell(news: HostNews): void;
}

/** One site as its host sees it. Every packet that it is given has passed authentication. */
export class Site {
  readonly samples = new Int16Array(FRAME_SAMPLES);
  readonly reporter: SiteReporter;
  score = 0;
  isUp = false;
  isLockedOut: boolean;
  isTransmitLockedOut = false;
  priorityOverride: number | null = null;
  lastAudioMs = -Infinity;

  private readonly lateness: Lateness;
  private clockCheck = new ClockCheck();
  /** Outlives a time-out, since a board that has not noticed one does not authenticate again. */
  private session: SiteSession | undefined;
  private packets = 0;
  private answersInARow = 0;
  private lastHeardMs = -Infinity;
  private isTurnedAway = false;

  constructor(
    readonly settings: SiteSettings,
    private readonly voter: VoterSettings,
    private readonly context: SiteContext,
  ) {
    this.reporter = new SiteReporter(settings.name, (news) => context.tell(news));
    this.lateness = new Lateness(voter.bufferMs);
    this.isLockedOut = settings.priority === LOCKED_OUT;
  }

  get challenge(): string {
    return this.session?.challenge ?? "";
  }

  get name(): string {
    return this.settings.name;
  }

  get mode(): Mode | undefined {
    return this.session?.mode;
  }

  get priority(): number {
    return this.isLockedOut ? LOCKED_OUT : (this.priorityOverride ?? Math.max(this.settings.priority, 0));
  }

  /** Not up, and not reported as down. */
  get isUnaccountedFor(): boolean {
    return !this.isUp && this.reporter.presence?.state !== "down";
  }

  /** Whether the board may still be listening to us. */
  isReachable(atMs: number): boolean {
    return atMs - this.lastHeardMs < SITE_TIMEOUT_MS;
  }

  /** Returns false if the site is not let in. */
  admit(packet: Packet, from: Peer, nowMs: number): boolean {
    const isAuth = packet.type === TYPE.auth;
    const known = this.session?.challenge === packet.challenge ? this.session : undefined;
    const isExpired = known !== undefined && nowMs - known.startedMs >= MAX_SESSION_MS;
    if (isExpired && !isAuth && known.mode === "general") {
      // An answer without the general-purpose flag makes a site start over.
      this.context.send(from, packet.challenge, TYPE.auth, Uint8Array.of(0));
      return false;
    }
    const mode = isAuth ? (packet.payload[0] & FLAG.general ? "general" : "gps") : (this.mode ?? "gps");
    const isNew = known?.mode !== mode || (isAuth && (isExpired || !this.isUp));
    const session = isNew ? this.open(packet.challenge, mode, from, nowMs) : known;
    if (!session) return false;

    this.packets++;
    [this.lastHeardMs, this.isTurnedAway] = [nowMs, false];
    session.peer = { address: from.address, port: from.port };
    if (!this.isUp) {
      this.isUp = true;
      this.reporter.say("up", "is up", from, { mode });
    }
    this.answersInARow = isAuth ? this.answersInARow + 1 : 0;
    if (this.answersInARow >= MAX_UNACCEPTED_ANSWERS) {
      const words = "has the wrong host password, or our answers do not reach it";
      this.reporter.complain("wrong-host-password", words, from, { nowMs, lastsMs: REFUSAL_SHOWN_MS });
    }
    if (isAuth || isNew) session.answer(nowMs);
    return true;
  }

  /** It gets no answer, since any packet would connect a board, and stop its own repeater. */
  turnAway(from: Peer): void {
    if (this.isTurnedAway || this.isUp) return;
    this.isTurnedAway = true;
    this.reporter.say("refused", `is not let in: no node uses voter ${this.voter.name}`, from);
  }

  /** `leads` is whether the host takes its time from this site. */
  take(packet: Packet, leads: boolean, nowMs: number): void {
    if (isAudio(packet)) this.takeAudio(packet, leads, nowMs);
    else if (packet.type === TYPE.gps && !this.reporter.takePosition(packet.payload))
      this.context.counters.malformed++;
  }

  /** Begins a frame. */
  read(frame: Frame): void {
    this.session?.sendHeldBlock();
    this.score = this.session?.buffer.read(this.samples, frame) ?? 0;
  }

  sendAudio(audio: AudioPayload, frame: Frame): void {
    if (!this.isTransmitLockedOut && this.isReachable(frame.atMs)) this.session?.sendAudio(audio, frame);
  }

  send(type: number, payload: Uint8Array, frame: Frame): void {
    if (this.isUp) this.session?.send(type, payload, frame);
  }

  /** Ends a frame. A site that is not `isWanted` is no longer heard, which is no news. */
  upkeep(frame: Frame, isWanted: boolean, nowMs: number): void {
    const { session, lateness } = this;
    if (!session || !this.isUp) return;
    const lateWords = lateness.takeReport(nowMs);
    if (lateWords) {
      const { packets: latePackets, suggestedBufferMs } = lateness;
      this.reporter.say("late", lateWords, session.peer, { latePackets, suggestedBufferMs });
    }
    const timeoutMs = this.settings.master ? MASTER_TIMEOUT_MS : SITE_TIMEOUT_MS;
    if (nowMs - this.lastHeardMs < timeoutMs) return session.keepAlive(frame, nowMs);
    [this.isUp, this.reporter.trouble] = [false, undefined];
    const words = `is down: nothing heard for ${Math.floor(timeoutMs / 1000)} s`;
    if (isWanted) this.reporter.say("down", words, session.peer);
  }

  /** For when it has had time to connect. */
  reportIfMissing(): void {
    if (this.isUnaccountedFor) this.reporter.say("down", "is down: it has not connected", this.session?.peer);
  }

  /** What a new listener has missed. */
  currentNews(): HostNews[] {
    return this.isUp && this.session ? this.reporter.recap(this.session.peer) : [];
  }

  status(): SiteStatus {
    const { session, lateness } = this;
    return {
      name: this.name,
      state: this.isUp ? "up" : "down",
      mode: session?.mode ?? null,
      address: session ? describePeer(session.peer) : null,
      master: this.settings.master,
      transmit: this.settings.transmit,
      rssi: this.score,
      priority: this.priority,
      lockedOut: this.priority === LOCKED_OUT,
      transmitLockedOut: this.isTransmitLockedOut,
      packets: this.packets,
      latePackets: lateness.packets,
      suggestedBufferMs: lateness.suggestedBufferMs,
      clockErrorSec: this.clockCheck.errorSec,
      position: this.reporter.position ?? null,
    };
  }

  private open(challenge: string, mode: Mode, peer: Peer, nowMs: number): SiteSession | undefined {
    const { settings, voter, context } = this;
    const refusal = refusalOf(mode, settings, voter, context.hasMaster);
    if (refusal)
      return void this.reporter.complain("refused", refusal, peer, { nowMs, lastsMs: REFUSAL_SHOWN_MS });
    [this.reporter.trouble, this.answersInARow, this.clockCheck] = [undefined, 0, new ClockCheck()];
    const flags = new SiteFlags(settings, voter, mode);
    const terms = { challenge, mode, flags, bufferMs: waitBeforeVoteMs(voter), startedMs: nowMs };
    return (this.session = new SiteSession(terms, peer, context));
  }

  private takeAudio(packet: Packet, leads: boolean, nowMs: number): void {
    const { session } = this;
    const samples = decodeAudio(packet);
    if (!samples || !session) return void this.context.counters.malformed++;
    const rssi = packet.payload[0];
    this.lastAudioMs = nowMs;
    session.flags.noteAudio(rssi, nowMs);
    const aheadMs = leads ? 0 : (sampleOf(packet) - this.context.clock.nextSample) / SAMPLES_PER_MS;
    const isTrusted = session.mode === "general" || this.checkClock(aheadMs, session.peer, nowMs);
    if (rssi === 0) return;
    const lateMs = isTrusted ? session.buffer.write(packet, samples, rssi, nowMs) : undefined;
    if (lateMs === 0) return;
    this.context.counters.latePackets++;
    this.lateness.add(lateMs, nowMs);
  }

  private checkClock(aheadMs: number, peer: Peer, nowMs: number): boolean {
    const { clockCheck, lateness, reporter } = this;
    const wasWrong = clockCheck.errorSec !== 0;
    const isTrusted = clockCheck.accepts(aheadMs, nowMs);
    const { errorSec } = clockCheck;
    if (errorSec !== 0) {
      lateness.withdrawAdvice();
      const details = { latePackets: lateness.packets, suggestedBufferMs: null, clockErrorSec: errorSec };
      const time = { nowMs, lastsMs: CLOCK_ERROR_SHOWN_MS };
      reporter.complain("late", describeClockError(errorSec), peer, time, details);
    } else if (wasWrong) reporter.trouble = undefined;
    return isTrusted;
  }
}
