import { describePeer } from "../core/address";
import { Call, type CallContext, type CallIdentity } from "./call";
import { UNHEEDED } from "./client-transactions";
import { Dialog } from "./dialog";
import { BY_THE_FLOW, failed, refusedBy } from "./endings";
import type { Path } from "./flow";
import { type SipResponse, sdpOf, tagOf } from "./message";
import { Session } from "./session";
import { SUPPORTED } from "./session-timer";
import { ALLOW, Attempt, USER_AGENT, contactHeader, sdpBody } from "./stack";
import { leadingNumber } from "./syntax";
import type { Target } from "./targets";
import { Alarm } from "./timers";
import type { DialOptions } from "./types";
import { writeParty, writeUri } from "./uri";
import type { HeaderList, OutgoingRequest } from "./writer";

/** With another address to try, a silent one is not waited for until its transaction gives up. */
const NEXT_ADDRESS_MS = 4000;
/** For the far end to play out what it has, and for the flow to send the next clip. */
const LINGER_MS = 1000;

/** Grandstream's header and Snom's, which between them most phones heed. */
function autoAnswerHeaders({ autoAnswer }: DialOptions, { local }: Path): HeaderList {
  if (!autoAnswer) return [];
  const uri = `<${writeUri("", { host: local.host })}>`;
  return [
    ["Call-Info", `${uri};answer-after=0`],
    ["Alert-Info", autoAnswer.alertInfo || `${uri};info=alert-autoanswer;delay=0`],
  ];
}

/** A call that we place. */
export class OutgoingCall extends Call {
  readonly isWanted = true;

  private readonly ringLimit: Alarm;
  private readonly patience: Alarm;
  private attempt: Attempt | undefined;
  private sequence = 0;
  private busyAtMs = 0;
  /** Where the INVITE has gone, until something comes back. */
  private silentPath: Path | undefined;
  private sessionSec: number | undefined;

  constructor(
    context: CallContext,
    identity: CallIdentity,
    readonly target: Target,
    private readonly options: DialOptions,
  ) {
    super(context, identity);
    this.ringLimit = new Alarm(context.timers);
    this.patience = new Alarm(context.timers);
  }

  dial(): void {
    const { target, options } = this;
    this.enter("ringing");
    this.ringLimit.set(options.ringSec * 1000, () =>
      this.end(
        this.silentPath
          ? failed(`no reply from ${describePeer(this.silentPath)}`)
          : { reason: "no-answer", message: `No answer from ${target.label} in ${options.ringSec} s` },
      ),
    );
    target.find((paths, reason) => {
      if (this.state === "ended") return;
      this.media.prepare(paths.length > 0 ? this.context.audience.kinds : [], (obstacle) =>
        this.tryEach(obstacle ? [] : paths, obstacle ?? reason),
      );
    });
  }

  override frame(slotMs: number, nowMs: number): void {
    super.frame(slotMs, nowMs);
    if (!this.options.isForAudio) return;
    const { sink, digits } = this.player;
    // A file that turns out not to be audio rings no one.
    if (this.state === "new" && sink.hasAudio) this.dial();
    if (!sink.isEmpty || !digits.isIdle) this.busyAtMs = nowMs;
    else if (this.state !== "answered" || nowMs - this.busyAtMs >= LINGER_MS) this.end(BY_THE_FLOW);
  }

  protected abort(): void {
    this.ringLimit.clear();
    this.patience.clear();
    this.attempt?.cancel();
  }

  private tryEach([path, ...others]: readonly Path[], lastReason: string): void {
    if (this.state === "ended") return;
    if (!path) return this.end(failed(lastReason));
    this.attempt?.cancel();
    this.silentPath = path;
    this.farEnd = { ...this.farEnd, address: path.address };
    const invite = this.writeInvite(path);
    const next = (): OutgoingRequest => ({ ...invite, sequence: ++this.sequence });
    const attempt = new Attempt(this.context.requests, path, this.target.login, next, {
      response: (response) => {
        const isCurrent = attempt === this.attempt && this.state === "ringing";
        if (response.status >= 200 && response.status < 300)
          this.takeAcceptance(response, invite, attempt, isCurrent);
        else if (isCurrent) this.takeOther(response, invite, [path, ...others]);
      },
      failed: (reason) => attempt === this.attempt && this.tryEach(others, reason),
    });
    if (others.length > 0) this.patience.set(NEXT_ADDRESS_MS, () => this.tryEach(others, ""));
    else this.patience.clear();
    this.attempt = attempt.send();
  }

  private writeInvite(path: Path): OutgoingRequest {
    const { target, context, sessionSec } = this;
    const { settings } = context;
    return {
      method: "INVITE",
      uri: target.uri,
      from: writeParty(settings.displayName ?? "", target.ownUri(path), this.ownTag),
      to: writeParty("", target.record(path)),
      callId: this.sipCallId,
      sequence: 0,
      headers: [
        contactHeader(settings, path),
        ALLOW,
        SUPPORTED,
        ["Session-Expires", sessionSec],
        ["Min-SE", sessionSec],
        USER_AGENT,
        ...autoAnswerHeaders(this.options, path),
      ],
      body: sdpBody(this.media.offer(path)),
    };
  }

  private takeOther(response: SipResponse, invite: OutgoingRequest, paths: readonly Path[]): void {
    const [path, ...others] = paths;
    const { status, headers } = response;
    this.silentPath = undefined;
    this.patience.clear();
    if (status < 200) {
      if (tagOf(response.to) !== "") this.beginEarly(response, invite, path);
      // Early media: a ringing tone, an announcement, or a doorphone's picture.
      if (sdpOf(response)) this.media.takeAnswer(sdpOf(response), path);
    } else if (status === 422 && this.sessionSec === undefined) {
      this.sessionSec = leadingNumber(headers.first("min-se")) ?? 1800;
      this.tryEach(paths, "");
    } else if (status === 503 && others.length > 0) this.tryEach(others, "");
    else this.end(refusedBy(this.target.label, response), true);
  }

  private takeAcceptance(
    response: SipResponse,
    invite: OutgoingRequest,
    attempt: Attempt,
    isWanted: boolean,
  ): void {
    const { path } = attempt;
    const dialog = Dialog.forCaller(response, invite);
    attempt.acknowledge(response, dialog.request("ACK", {}, response.sequence));
    if (!isWanted) {
      // It has crossed our CANCEL, or is a second phone of a group.
      new Attempt(
        this.context.requests,
        path,
        this.target.login,
        () => dialog.request("BYE"),
        UNHEEDED,
      ).send();
      return;
    }
    this.ringLimit.clear();
    this.patience.clear();
    if (this.session?.dialog.remoteTag === dialog.remoteTag) dialog.follow(this.session.dialog);
    this.session?.timer.stop();
    const session = (this.session = new Session(this, dialog, path, this.target.login));
    session.learnFrom(response);
    // Some leave out the answer that they have given early.
    const sdp = sdpOf(response);
    const obstacle = sdp === undefined && this.media.isRunning ? undefined : this.media.takeAnswer(sdp, path);
    if (obstacle) {
      session.sayBye(false);
      return this.end(failed(`no media in common: ${obstacle}`));
    }
    this.media.dropUnused();
    session.timer.takeResponse(response);
    this.enter("answered");
  }

  private beginEarly(response: SipResponse, invite: OutgoingRequest, path: Path): void {
    if (this.session?.dialog.remoteTag === tagOf(response.to)) return;
    this.session?.timer.stop();
    this.session = new Session(this, Dialog.forCaller(response, invite), path, this.target.login);
  }
}
