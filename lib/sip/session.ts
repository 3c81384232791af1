import { randomInt } from "node:crypto";
import type { Call } from "./call";
import type { Dialog } from "./dialog";
import type { Login } from "./digest";
import { HUNG_UP, cancelledBy, failed, refusal } from "./endings";
import type { Path } from "./flow";
import { readInfoDigit } from "./keypad";
import type { Done } from "./leg";
import { kindsOf } from "./media";
import { type SipMessage, type SipResponse, contentTypeOf, decodeText, sdpOf } from "./message";
import { obstacleOf } from "./sdp-reader";
import type { ServerTransaction } from "./server-transactions";
import { SessionTimer } from "./session-timer";
import { ALLOW, Attempt, contactHeader, describeResponse, sdpBody } from "./stack";
import type { Content } from "./writer";

/** RFC 5168. */
const KEYFRAME_REQUEST = {
  type: "application/media_control+xml",
  text:
    '<?xml version="1.0" encoding="utf-8"?><media_control><vc_primitive><to_encoder>' +
    "<picture_fast_update/></to_encoder></vc_primitive></media_control>",
};
/** RFC 3261, section 12.2.1.2: these say that the far end has no such call any more. */
const GONE_STATUSES = [408, 481];
const REFUSED_REFRESH_RETRY_MS = 30_000;

/** The requests inside one call, both ways. */
export class Session {
  readonly timer: SessionTimer;

  private takesUpdate = false;
  private heedsKeyframeRequests = true;
  /** Whose offer awaits its answer. */
  private offerer: "us" | "them" | undefined;
  /** Our acceptance of an INVITE that has not been acknowledged. */
  private unacknowledged: ServerTransaction | undefined;

  constructor(
    private readonly call: Call,
    readonly dialog: Dialog,
    readonly path: Path,
    private readonly login: Login | undefined,
  ) {
    const expire = (): void => call.end(failed("the far end stopped refreshing the call"));
    this.timer = new SessionTimer(call.context.timers, () => this.refresh(), expire);
  }

  learnFrom(message: SipMessage): void {
    this.dialog.refreshTarget(message);
    this.takesUpdate ||= message.headers.includes("allow", "UPDATE");
  }

  take(transaction: ServerTransaction): void {
    const { request } = transaction;
    if (!this.dialog.takeInOrder(request)) return transaction.respond(500);
    if (request.method === "INFO") return this.takeInfo(transaction);
    if (request.method !== "BYE") return this.takeChange(transaction);
    transaction.respond(200);
    this.unacknowledged?.forgetAck();
    this.call.end(this.call.state === "answered" ? HUNG_UP : cancelledBy(request), true);
  }

  /** Accepts an INVITE or UPDATE. If `sdp` is an offer, `answered` is called once the ACK has brought the answer. */
  accept(transaction: ServerTransaction, sdp: string | undefined, answered?: () => void): void {
    const { call, path } = this;
    const { request } = transaction;
    this.learnFrom(request);
    const headers = [contactHeader(call.context.settings, path), ALLOW, ...this.timer.takeRequest(request)];
    transaction.respond(200, { headers, body: sdpBody(sdp) });
    if (request.method !== "INVITE") return;
    // A new INVITE shows that the last acceptance has arrived.
    this.unacknowledged?.forgetAck();
    this.unacknowledged = transaction;
    if (answered) this.offerer = "us";
    transaction.onAck = (ack) => {
      this.unacknowledged = undefined;
      if (!ack) return call.end(failed(`no ACK came from ${path.address}; check Public address`));
      if (!answered) return;
      this.offerer = undefined;
      if (call.takeAnswer(sdpOf(ack), path)) answered();
    };
  }

  /** RFC 3261, section 15: the BYE must not overtake our acceptance, unless there is no time to wait. */
  sayBye(mayWait: boolean): void {
    const send = (): void => void this.send("BYE", {}, () => undefined);
    if (this.unacknowledged && mayWait) this.unacknowledged.onAck = send;
    else send();
  }

  sendDigit(digit: string, lengthMs: number, done: Done): void {
    const body = { type: "application/dtmf-relay", text: `Signal=${digit}\r\nDuration=${lengthMs}\r\n` };
    this.send("INFO", { body }, (response) =>
      done(
        response.status < 300
          ? undefined
          : refusal(`Digits by INFO are refused: ${describeResponse(response)}.`),
      ),
    );
  }

  askForKeyframe(): void {
    if (!this.heedsKeyframeRequests) return;
    this.heedsKeyframeRequests = false;
    this.send(
      "INFO",
      { body: KEYFRAME_REQUEST },
      ({ status }) => (this.heedsKeyframeRequests = status < 300),
      false,
    );
  }

  /** Ends the call if the far end has gone. */
  probe(): void {
    this.send("OPTIONS", {}, () => undefined);
  }

  /** `done` gets the final response. If the request `isVital`, the call ends when none comes. */
  private send(
    method: string,
    content: Content,
    done: (response: SipResponse) => void,
    isVital = true,
  ): Attempt {
    const { call } = this;
    return new Attempt(
      call.context.requests,
      this.path,
      this.login,
      () => this.dialog.request(method, content),
      {
        response: (response) => {
          if (isVital && GONE_STATUSES.includes(response.status))
            call.end(failed(`the far end has lost the call: ${describeResponse(response)}`));
          if (response.status >= 200) done(response);
        },
        failed: (reason) => isVital && call.end(failed(reason)),
      },
    ).send();
  }

  private refresh(): void {
    const { call, path, timer, takesUpdate } = this;
    // RFC 3261, section 14.1: after a collision, each side waits for a time of its own.
    const retrySoon = (): void => timer.refreshAfter(randomInt(1000, 4000));
    if (this.offerer || this.unacknowledged) return retrySoon();
    const headers = [contactHeader(call.context.settings, path), ALLOW, ...timer.requestHeaders];
    const body = sdpBody(takesUpdate ? undefined : call.media.offer(path));
    if (body) this.offerer = "us";
    const attempt = this.send(body ? "INVITE" : "UPDATE", { headers, body }, (response) => {
      const { status, sequence } = response;
      if (body) this.offerer = undefined;
      if (status < 300) this.learnFrom(response);
      if (body && status < 300) attempt.acknowledge(response, this.dialog.request("ACK", {}, sequence));
      if (call.state === "ended") return;
      if (status === 491) return retrySoon();
      if (status >= 300) {
        this.takesUpdate = false;
        return takesUpdate ? retrySoon() : timer.refreshAfter(REFUSED_REFRESH_RETRY_MS);
      }
      timer.takeResponse(response);
      if (body && sdpOf(response)) call.takeAnswer(sdpOf(response), path);
    });
  }

  /** A re-INVITE or an UPDATE: hold, resume, another codec or address, or only a refresh. */
  private takeChange(transaction: ServerTransaction): void {
    const { call, path } = this;
    const { request } = transaction;
    const sdp = sdpOf(request);
    const isInvite = request.method === "INVITE";
    if (!isInvite && sdp === undefined) return this.accept(transaction, undefined);
    if (this.offerer === "us") return transaction.respond(491);
    if (this.offerer || (isInvite ? call.state !== "answered" : !call.media.isRunning))
      return transaction.respond(500, { headers: [["Retry-After", randomInt(1, 5)]] });
    if (sdp === undefined) return this.accept(transaction, call.media.offer(path), () => undefined);

    const offer = call.readOffer(sdp);
    // RFC 3261, section 14.2: a change that is refused leaves the call as it was.
    if (obstacleOf(offer)) return transaction.respond(488);
    this.offerer = "them";
    call.media.prepare(kindsOf(offer), (obstacle) => {
      this.offerer = undefined;
      if (call.state === "ended") transaction.respond(487);
      else if (obstacle) transaction.respond(488);
      else this.accept(transaction, call.media.answer(offer, path));
    });
  }

  private takeInfo(transaction: ServerTransaction): void {
    const { headers, body } = transaction.request;
    const { media, context } = this.call;
    transaction.respond(200);
    const digit =
      /^application\/dtmf(-relay)?$/.test(contentTypeOf(headers)) && readInfoDigit(decodeText(body));
    if (digit)
      for (const isPressed of [true, false])
        media.keypad.take("info", digit, isPressed, context.timers.nowMs);
  }
}
