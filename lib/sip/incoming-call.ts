import { Call, type CallContext, type CallIdentity } from "./call";
import { Dialog } from "./dialog";
import type { Login } from "./digest";
import { cancelledBy, failed, refusal } from "./endings";
import { flowBackTo } from "./flow";
import type { Done } from "./leg";
import { kindsOf } from "./media";
import { sdpOf } from "./message";
import { obstacleOf } from "./sdp-reader";
import type { ServerTransaction } from "./server-transactions";
import { Session } from "./session";
import { ALLOW, contactHeader, sdpBody } from "./stack";
import { Alarm } from "./timers";
import type { Ending, RejectStatus } from "./types";

export const MAX_RING_SEC = 180;
/** RFC 3261, section 13.3.1.1: for a proxy that would give the call up. */
const RING_REPEAT_MS = 60_000;
/** Nothing acknowledges a 183 but its media. It is not repeated otherwise, since baresip restarts its streams at each. */
const PREVIEW_REPEAT_MS = 5000;

const STEPS = ["ring", "preview", "answer"] as const;
type Step = (typeof STEPS)[number];

/** A call to us. It holds no port until it is previewed or answered. */
export class IncomingCall extends Call {
  private readonly ringLimit: Alarm;
  private readonly progress: Alarm;
  private wanted: Step = "ring";
  private reached: Step | undefined;
  private isPreparing = false;
  /** Our answer to its offer, once the media runs. */
  private sdp: string | undefined;

  constructor(
    context: CallContext,
    identity: CallIdentity,
    private readonly invite: ServerTransaction,
  ) {
    super(context, identity, invite.tag);
    this.ringLimit = new Alarm(context.timers);
    this.progress = new Alarm(context.timers);
  }

  get isWanted(): boolean {
    return this.wanted === "answer";
  }

  /** `login` answers a challenge to our own requests in the call. */
  ring(login: Login | undefined): void {
    const { invite, context } = this;
    const { request, source } = invite;
    const offer = sdpOf(request);
    const obstacle = offer === undefined ? undefined : obstacleOf(this.readOffer(offer));
    if (obstacle) return this.fail(488, `refused a call from ${source.address}: ${obstacle}`);
    invite.onCancel = (cancel) => this.end(cancelledBy(cancel), true);
    this.ringLimit.set(MAX_RING_SEC * 1000, () =>
      this.end({ reason: "no-answer", message: `Not answered in ${MAX_RING_SEC} s` }),
    );
    this.enter("ringing");
    context.resolver.face(flowBackTo(request, source), ([path], reason) => {
      if (this.state === "ended") return;
      if (!path) return this.fail(500, reason);
      this.session = new Session(this, Dialog.forCallee(request, invite.tag), path, login);
      this.report("ring");
      this.follow();
    });
  }

  /** Does what the listeners' Answer setting asks. */
  follow(): void {
    const { answer } = this.context.audience;
    this.advance(answer === "auto" ? "answer" : answer === "preview" ? "preview" : "ring");
  }

  /** Goes on to a step, unless it is already further. */
  advance(step: Step): void {
    if (STEPS.indexOf(step) > STEPS.indexOf(this.wanted)) this.wanted = step;
    const { session, wanted } = this;
    if (!session || this.state !== "ringing" || this.isPreparing || wanted === this.reached) return;
    const text = sdpOf(this.invite.request);
    // Without an offer there is nothing to answer early.
    if (text === undefined && wanted !== "answer") return;
    const offer = text === undefined ? undefined : this.readOffer(text);
    const kinds = this.sdp ? [] : offer ? kindsOf(offer) : this.context.audience.kinds;
    this.isPreparing = true;
    this.media.prepare(kinds, (obstacle) => {
      this.isPreparing = false;
      if (this.state === "ended") return;
      if (obstacle) return this.fail(503, obstacle);
      if (offer) this.sdp ??= this.media.answer(offer, session.path);
      if (this.wanted === "answer") this.accept(session);
      else this.report("preview");
    });
  }

  reject(status: RejectStatus, done: Done): void {
    if (this.invite.isFinished) return done(refusal("The call is answered already. Send hangup to end it."));
    this.invite.respond(status);
    this.end({ reason: "rejected", message: "The flow rejected the call", status });
    done();
  }

  protected abort({ reason }: Ending, isByFarEnd: boolean): void {
    this.stopRinging();
    // Only an acceptance that carried our offer leaves the call unanswered.
    if (this.reached === "answer" && !isByFarEnd) this.session?.sayBye(reason !== "stopped");
    this.invite.respond(isByFarEnd ? 487 : reason === "local" ? 486 : 480);
  }

  private report(step: "ring" | "preview"): void {
    const { invite, session, context, sdp } = this;
    const headers = session ? [contactHeader(context.settings, session.path), ALLOW] : [];
    this.reached = step;
    invite.respond(step === "ring" ? 180 : 183, { headers, body: sdpBody(sdp) });
    if (step === "ring") this.progress.repeat(RING_REPEAT_MS, RING_REPEAT_MS, () => invite.repeat());
    else
      this.progress.set(
        PREVIEW_REPEAT_MS,
        () => this.media.legs.some(({ channel }) => channel.hasHeardRtp) || invite.repeat(),
      );
  }

  private accept(session: Session): void {
    this.reached = "answer";
    this.stopRinging();
    if (this.sdp === undefined)
      return session.accept(this.invite, this.media.offer(session.path), () => this.enter("answered"));
    // An UPDATE may have changed the media since the preview.
    session.accept(this.invite, this.media.latestSdp);
    this.enter("answered");
  }

  private stopRinging(): void {
    this.ringLimit.clear();
    this.progress.clear();
  }

  private fail(status: 488 | 500 | 503, problem: string): void {
    this.invite.respond(status);
    this.context.blame(problem);
    this.end(failed(problem));
  }
}
