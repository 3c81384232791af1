import type { Playback, Track } from "../audio/playback";
import type { Claim } from "../core/arbiter";
import { type Failure, causeFirst } from "../core/errors";
import type { ClientId } from "../core/machine";
import { type Priority, rankOf } from "../core/priority";
import { type Priority as ChannelPriority, describeChannel } from "./channels";
import { type PageHeader, formatSerial } from "./packet";
import type { PageLog } from "./page-log";
import { ALERT_PHASE_MS, Transmission } from "./transmission";
import type { AlertEvent, GroupEvent, PageRoute } from "./types";

/** Pages asked for this close together go out together, so that a flow can page any set of channels at once. */
const TOGETHER_MS = 250;
/** Live audio may fall this much further behind before it is hurried. */
const DRIFT_ALLOWANCE_MS = 500;

export interface PageRequest {
  readonly playback: Playback;
  readonly client: ClientId;
  readonly route: PageRoute;
  readonly askedAtMs: number;
}

/** One page of ours on one channel, from the queue to the last end packet, and what its client is told. */
export class OutgoingPage implements Claim {
  readonly track: Track;
  /** The playback's, or the channel's if that is higher. */
  readonly priority: Priority;
  /** It is the first in its channel's queue. */
  isNext = false;
  /** Set while packets go out. */
  transmission: Transmission | undefined;
  /** Set when it will not be played to its end. */
  failure: Failure | undefined;
  /** Since when another sender has kept it waiting. */
  blockedSinceMs = Infinity;

  private wasDelayed = false;

  constructor(
    readonly request: PageRequest,
    readonly header: PageHeader,
    private readonly channelPriority: ChannelPriority,
    private readonly emit: (client: ClientId, event: GroupEvent) => void,
    private readonly log: PageLog,
  ) {
    const asked = request.playback.priority;
    const isRaised = channelPriority !== "normal" && rankOf(channelPriority) > rankOf(asked);
    this.priority = isRaised ? channelPriority : asked;
    this.track = request.playback.createTrack(ALERT_PHASE_MS + request.route.leadInMs + DRIFT_ALLOWANCE_MS);
  }

  get isReady(): boolean {
    return this.track.isReady;
  }

  get isSounding(): boolean {
    return this.transmission !== undefined;
  }

  /** For an `other` of a higher priority. One that waits for another sender holds back its own channel alone. */
  mustGiveWayTo(other: OutgoingPage): boolean {
    if (other.header.channel === this.header.channel) return true;
    const isComing = other.isSounding || (other.isNext && !other.isReady);
    if (!isComing || other.request === this.request) return false;
    const [ours, theirs] = [this.request, other.request];
    const areTogether =
      Math.abs(theirs.askedAtMs - ours.askedAtMs) <= TOGETHER_MS &&
      rankOf(theirs.playback.priority) <= rankOf(ours.playback.priority);
    return this.wasDelayed || !areTogether;
  }

  giveWay(superior: OutgoingPage, nowMs: number): void {
    const reason = `our ${superior.priority} page on ${superior.channelName} goes first`;
    this.blockedSinceMs = Infinity;
    if (!this.failure && !this.isPlayed) {
      if (this.track.hasBegun && !this.track.giveWay(nowMs)) this.fail(reason, true);
      else this.delay(reason);
      this.transmission?.cut();
    }
    if (superior.header.channel === this.header.channel) this.transmission?.hurryEnd();
  }

  start(nowMs: number): void {
    this.transmission = new Transmission(this.header, this.request.route, this.track, nowMs);
    this.blockedSinceMs = Infinity;
    this.request.playback.setHeard(true);
    this.announce("start");
  }

  /** A page that has neither failed nor been played is then back in the queue. */
  leaveAir(): void {
    if (!this.transmission) return;
    this.transmission = undefined;
    this.announce("end");
  }

  /** Told once for each page. */
  delay(reason: string): void {
    if (!this.wasDelayed) this.alert("delayed", `The page on ${this.channelName} waits: ${reason}.`);
    this.wasDelayed = true;
    this.request.playback.setHeard(false);
  }

  fail(reason: string, isFinal?: boolean): void {
    if (this.failure) return;
    const code = this.track.hasBegun || this.transmission?.phase === "audio" ? "cut" : "refused";
    const message = causeFirst(reason, `The page on ${this.channelName} was ${code}.`);
    this.stop({ code, message, ...(isFinal && { isFinal }) });
    this.alert(code, message);
  }

  refuse(failure: Failure): void {
    this.stop(failure);
    this.alert("refused", failure.message);
  }

  stop(failure: Failure): void {
    this.failure ??= failure;
    this.transmission?.cut();
  }

  /** All of its audio has gone out, or passed by while it gave way. Only end packets can be left. */
  get isPlayed(): boolean {
    return (this.isSounding || this.track.hasBegun) && this.track.isFinished;
  }

  private get channelName(): string {
    return describeChannel(this.header.channel);
  }

  private alert(kind: AlertEvent["kind"], reason: string): void {
    this.emit(this.request.client, { type: "alert", kind, channel: this.header.channel, reason });
  }

  private announce(state: "start" | "end"): void {
    const { channel, callerId, serial } = this.header;
    const page = { channel, callerId, serial: formatSerial(serial), priority: this.channelPriority };
    if (state === "start") this.log.start(this, page, true, () => this.transmission?.levelDbfs ?? -Infinity);
    else this.log.end(this);
    this.emit(this.request.client, { type: "page", state, page, id: this.request.playback.id });
  }
}
