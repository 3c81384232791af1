import type { Commons } from "../core/commons";
import type { Failure } from "../core/errors";
import type { ClientId } from "../core/machine";
import type { Audience } from "./audience";
import { BY_THE_FLOW, failed, failureOf, refusal } from "./endings";
import type { Path } from "./flow";
import type { Done, MediaListener } from "./leg";
import { CallMedia, type MediaContext } from "./media";
import { Player } from "./player";
import { type Section, readSections } from "./sdp-reader";
import type { Session } from "./session";
import type { Stack } from "./stack";
import { randomToken } from "./syntax";
import type { CallEvent, CallSummary, DigitOptions, Ending, FarEnd } from "./types";

/** A call that has no right to expect audio, as on hold, is asked after this long whether it is still there. */
const PROBE_AFTER_MS = 60_000;
const MAX_WAITING = 64;

export interface CallContext extends Stack, Omit<MediaContext, "settings"> {
  readonly audience: Audience;
  readonly commons: Commons;
  /** For the status. */
  blame(problem: string): void;
  /** Its media has begun to need the clock. */
  wake(): void;
  ended(call: Call): void;
}

export interface CallIdentity {
  /** The `callId` of the flow's messages. */
  readonly id: string;
  readonly sipCallId: string;
  readonly farEnd: FarEnd;
  /** Live audio waits for the answer, instead of passing by. */
  readonly queuesStreams?: boolean;
}

function placeOf(callId: string): string {
  return `the SIP call ${callId}`;
}

function senderName(ssrc: number | undefined): string {
  return `SIP ${ssrc}`;
}

/** One call, from its first ring. How it comes to be answered is up to its direction. */
export abstract class Call {
  readonly id: string;
  readonly sipCallId: string;
  readonly media: CallMedia;
  readonly player: Player;
  farEnd: FarEnd;
  /** A `new` call has not been told of yet. */
  state: "new" | CallEvent["payload"]["state"] = "new";
  session: Session | undefined;
  /** The client that dialled or answered it. */
  owner: ClientId | undefined;
  /** The state that was told while no one listened, as during a deploy. */
  unheard: CallEvent | undefined;
  /** Once it has ended. */
  failure: Failure | undefined;

  private readonly waiting: Done[] = [];
  private readonly leaving: Done[] = [];
  private sinceMs: number;
  private probedMs = -Infinity;

  constructor(
    readonly context: CallContext,
    { id, sipCallId, farEnd, queuesStreams }: CallIdentity,
    readonly ownTag = randomToken(),
  ) {
    [this.id, this.sipCallId, this.farEnd] = [id, sipCallId, farEnd];
    this.sinceMs = context.timers.nowMs;
    this.media = new CallMedia(context, this.createListener(), {
      isAnswered: () => this.state === "answered",
      askForKeyframe: () => this.session?.askForKeyframe(),
      started: () => context.wake(),
    });
    const senders = (): string[] => [senderName(this.media.audio?.channel.ssrc)];
    const outlet = { commons: context.commons, destination: placeOf(id), senders, queuesStreams };
    this.player = new Player(this.media, outlet, context.audience.emit, (...digit) =>
      this.session?.sendDigit(...digit),
    );
  }

  /** Whether it is answered, or will be without another word from the flow. */
  abstract get isWanted(): boolean;

  /** Takes back or refuses a call that was not answered. */
  protected abstract abort(ending: Ending, isByFarEnd: boolean): void;

  get source(): string {
    const { name, user, address } = this.farEnd;
    return name || user || address;
  }

  get summary(): CallSummary {
    const { id: callId, farEnd, media, context } = this;
    const state =
      this.state !== "answered" ? "ringing" : media.audio?.channel.maySend === false ? "held" : "answered";
    const seconds = Math.floor((context.timers.nowMs - this.sinceMs) / 1000);
    return { ...farEnd, callId, state, seconds, media: media.label };
  }

  /** Streams that the call has stay, even while a deploy has taken their listeners away. */
  readOffer(sdp: string): Section[] {
    const { audience, settings } = this.context;
    return readSections(sdp, [...audience.kinds, ...this.media.kinds], settings);
  }

  /** Returns false if it is no use, and has ended the call. */
  takeAnswer(sdp: string | undefined, path: Path): boolean {
    const obstacle = this.media.takeAnswer(sdp, path);
    if (obstacle) this.end(failed(`no media in common: ${obstacle}`));
    else this.media.dropUnused();
    return obstacle === undefined;
  }

  whenAnswered(done: Done): void {
    if (this.state === "answered" || this.failure) done(this.failure);
    else if (this.waiting.length < MAX_WAITING) this.waiting.push(done);
    else done(refusal(`${MAX_WAITING} messages already wait for the answer.`));
  }

  sendDigits(digits: string, options: DigitOptions, done: Done): void {
    // A door code must not lie in wait for whoever answers later.
    if (!this.isWanted) return done(refusal("The call is not answered. Send answer before the digits."));
    this.player.digits.add(digits, options, done);
  }

  sendText(text: string, client: ClientId, done: Done): void {
    const lack = "The call has no text stream. Turn Text on in a SIP call in node, and in the other phone.";
    this.whenAnswered((failure) => {
      if (failure || !this.media.text) done(failure ?? refusal(lack));
      else this.media.text.outlet.add(text, client, done);
    });
  }

  /** Digits that wait go out first, so that a door code and the hang-up can be sent together. */
  hangUp(done: Done): void {
    const mustWait =
      !this.player.digits.isIdle && (this.state === "answered" || this.farEnd.direction === "in");
    if (mustWait && this.leaving.length < MAX_WAITING) return void this.leaving.push(done);
    this.end(BY_THE_FLOW);
    done();
  }

  /** Every 20 ms, while any call has media. */
  frame(slotMs: number, nowMs: number): void {
    if (this.media.isRunning) this.media.tick(nowMs);
    if (this.state !== "answered") return this.player.wait(nowMs);
    this.player.play(slotMs, nowMs, nowMs - this.sinceMs);
    if (this.leaving.length > 0 && this.player.digits.isIdle) this.end(BY_THE_FLOW);
    else this.watchSilence(nowMs);
  }

  end(ending: Ending, isByFarEnd = false): void {
    const { state } = this;
    if (state === "ended") return;
    const failure = (this.failure = failureOf(ending, state === "answered"));
    this.state = "ended";
    this.session?.timer.stop();
    if (state !== "answered") this.abort(ending, isByFarEnd);
    this.player.close(failure);
    this.media.close(failure);
    if (state === "answered" && !isByFarEnd) this.session?.sayBye(ending.reason !== "stopped");
    this.context.ended(this);
    if (state !== "new") this.tell("ended", ending);
    for (const done of this.waiting.splice(0)) done(failure);
    for (const done of this.leaving.splice(0)) done();
  }

  protected enter(state: "ringing" | "answered"): void {
    [this.state, this.sinceMs] = [state, this.context.timers.nowMs];
    this.tell(state);
    if (state === "answered") for (const done of this.waiting.splice(0)) done();
  }

  private tell(state: CallEvent["payload"]["state"], ending?: Ending): void {
    const event = { type: "call", callId: this.id, payload: { state, ...this.farEnd, ...ending } } as const;
    this.unheard = this.context.audience.isEmpty ? event : undefined;
    this.context.audience.tell(event);
  }

  private watchSilence(nowMs: number): void {
    const { mediaTimeoutSec } = this.context.settings;
    const channel = this.media.audio?.channel;
    const silentMs = nowMs - Math.max(this.media.heardMs, this.sinceMs);
    if (channel?.remote?.direction !== "sendrecv" || mediaTimeoutSec === 0) {
      if (Math.min(silentMs, nowMs - this.probedMs) < PROBE_AFTER_MS) return;
      this.probedMs = nowMs;
      return this.session?.probe();
    }
    if (silentMs < mediaTimeoutSec * 1000) return;
    const problem = channel.refusedAddress
      ? `audio came from ${channel.refusedAddress}, which is not in the call; add it to Allow`
      : `no audio came for ${mediaTimeoutSec} s${channel.heardMs === -Infinity ? `; is UDP port ${channel.port} open?` : ""}`;
    this.context.blame(problem);
    this.end({ ...failed(problem.replace(/\?$/, "")), reason: "no-media" });
  }

  private createListener(): MediaListener {
    const { id: callId, context } = this;
    const { audience } = context;
    const [write, details, room] = [audience.audioWriter(), { callId }, placeOf(callId)];
    return {
      wantsAudio: () => audience.wantsAudio,
      audio: (samples, sampleRate, end) => {
        const trail = context.commons.trails.heardFrom(
          senderName(this.media.audio?.channel.remoteSsrc),
          room,
        );
        write({ samples, sampleRate, end, source: this.source, details, trail, room });
      },
      key: (digit, isPressed) =>
        audience.tell({ type: "key", digit, isPressed, callId, source: this.source }),
      picture: (picture) => audience.show(picture, callId, this.source),
      text: (event) => audience.tell({ type: "typed", event, callId, source: this.source }),
    };
  }
}
