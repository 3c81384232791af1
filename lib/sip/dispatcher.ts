import { isStun } from "../rtp/packet";
import type { Audience } from "./audience";
import type { Call } from "./call";
import { type Calls, cleanName } from "./calls";
import { type Flow, flowBackTo } from "./flow";
import type { Admission, Gate } from "./gate";
import {
  type SipRequest,
  type SipResponse,
  contentTypeOf,
  decodeText,
  parseMessage,
  sdpOf,
  tagOf,
} from "./message";
import type { Problem } from "./problem";
import type { Registrar } from "./registrar";
import type { Registration } from "./registration";
import { type ServerTransaction, ServerTransactions } from "./server-transactions";
import { SHORTEST_SESSION_SEC, SUPPORTED, isTooBrief } from "./session-timer";
import { ALLOW, type Stack, loginOf } from "./stack";
import { randomToken } from "./syntax";
import type { Trace } from "./trace";
import { userOf } from "./uri";
import { type Content, type Status, writeResponse } from "./writer";

const CALL_METHODS = ["INVITE", "UPDATE", "INFO", "BYE"];
/** A stranger's other requests are pings and scans, which no user needs to hear of. */
const BLAMED_METHODS = ["INVITE", "REGISTER", "MESSAGE"];
const ACCEPT = ["Accept", "application/sdp"] as const;

export interface DispatcherParts extends Stack {
  readonly gate: Gate;
  readonly registrar: Registrar;
  readonly registration: Registration | undefined;
  readonly calls: Calls;
  readonly audience: Audience;
  readonly trace: Trace;
  readonly problem: Problem;
  readonly counters: { messagesIn: number; malformed: number; refused: number };
}

/** What devices send to keep a NAT open: line ends, zeros, a short word or STUN. */
function isKeepalive(bytes: Uint8Array): boolean {
  return bytes.length <= 8 || isStun(bytes);
}

/** Passes each message that arrives to the part that it is for. A stranger's is answered, and nothing of it is kept. */
export class Dispatcher {
  readonly transactions: ServerTransactions;
  isClosed = false;

  /** For the responses that we keep no record of: a repeated request must get the same. */
  private readonly statelessTag = randomToken();

  constructor(private readonly parts: DispatcherParts) {
    this.transactions = new ServerTransactions(parts.timers, parts.transport.send);
  }

  receive(bytes: Uint8Array, source: Flow): void {
    if (isKeepalive(bytes)) return;
    const message = parseMessage(bytes);
    if (!message) return void this.parts.counters.malformed++;
    this.parts.counters.messagesIn++;
    const note = (kind: "known" | "strangers"): void => this.parts.trace.add("in", bytes, source, kind);
    if ("status" in message) this.takeResponse(message, note);
    else this.takeRequest(message, source, note);
  }

  private takeResponse(response: SipResponse, note: (kind: "known" | "strangers") => void): void {
    const transaction = this.parts.requests.find(response);
    note(transaction ? "known" : "strangers");
    transaction?.receive(response);
  }

  private takeRequest(request: SipRequest, source: Flow, note: (kind: "known" | "strangers") => void): void {
    const { calls, gate, timers, transport, problem } = this.parts;
    const { method } = request;
    const earlier = this.transactions.find(request);
    const isRepeat = earlier?.request.via.get("branch") === request.via.get("branch");
    const isOwn = earlier && (method === "ACK" ? tagOf(request.to) === earlier.tag : isRepeat);
    if (isOwn) {
      note("known");
      if (method === "ACK") return earlier.takeAck(request);
      if (method !== "CANCEL") return earlier.repeat();
      transport.send(writeResponse(request, source, 200, earlier.tag), source);
      return earlier.onCancel?.(request);
    }
    const call = calls.find(request);
    // Neither can be challenged.
    if (method === "ACK" || method === "CANCEL") {
      note(call ? "known" : "strangers");
      return method === "ACK" ? undefined : this.refuse(request, source, 481);
    }
    const isInDialog = tagOf(request.to) !== "" && CALL_METHODS.includes(method);
    const admission: Admission = call
      ? { isAdmitted: true }
      : isInDialog && !gate.isKnown(source)
        ? { isAdmitted: false, status: 481 }
        : gate.admit(request, source, timers.nowMs);
    note(admission.isAdmitted ? "known" : "strangers");
    if (!admission.isAdmitted) {
      if (admission.status !== 401 || admission.problem) this.parts.counters.refused++;
      if (admission.problem && BLAMED_METHODS.includes(method))
        problem.blame(admission.problem, source.address);
      return this.refuse(request, source, admission.status, admission.content);
    }
    problem.forgive(source.address);
    transport.trust(source);
    // RFC 3261, section 8.2.2.2: the same call has reached us by two ways.
    if (earlier && method === "INVITE" && !call) return this.refuse(request, source, 482);
    const replyTo = source.transport === "udp" ? source : flowBackTo(request, source);
    this.serve(this.transactions.start(request, replyTo), call, admission.device);
  }

  private serve(transaction: ServerTransaction, call: Call | undefined, device: string | undefined): void {
    const { request, source } = transaction;
    const { method, headers, body } = request;
    const { calls, registrar, registration, settings } = this.parts;
    const unknown = headers.list("require").filter((each) => each.toLowerCase() !== "timer");
    if (unknown.length > 0)
      return transaction.respond(420, { headers: [["Unsupported", unknown.join(", ")]] });
    if ((method === "INVITE" || method === "UPDATE") && isTooBrief(request))
      return transaction.respond(422, { headers: [["Min-SE", SHORTEST_SESSION_SEC]] });
    if (method === "INVITE" && body.length > 0 && sdpOf(request) === undefined)
      return transaction.respond(415, { headers: [ACCEPT] });

    if (call && CALL_METHODS.includes(method)) return call.session?.take(transaction);
    const isOutside = tagOf(request.to) === "";
    if (this.isClosed) return transaction.respond(503);
    if (method === "INVITE" && isOutside)
      return calls.receive(
        transaction,
        device,
        registration?.isServer(source) ? loginOf(settings) : undefined,
      );
    if (CALL_METHODS.includes(method) || (method === "OPTIONS" && !isOutside && !call))
      return transaction.respond(481);
    if (method === "REGISTER" && device !== undefined) return registrar.take(transaction, device);
    if (method === "MESSAGE") this.tellMessage(transaction, call, device);
    // Among the rest is REFER, so that no caller can make us dial.
    const isServed = ["OPTIONS", "MESSAGE", "NOTIFY"].includes(method);
    transaction.respond(isServed ? 200 : 405, {
      headers: method === "OPTIONS" ? [ALLOW, ACCEPT, SUPPORTED] : [ALLOW],
    });
  }

  private tellMessage(
    { request, source }: ServerTransaction,
    call: Call | undefined,
    device: string | undefined,
  ): void {
    const contentType = cleanName(contentTypeOf(request.headers)) || "text/plain";
    // That someone is typing, or has read a message, is no message.
    if (/^(application\/im-iscomposing|message\/imdn)\+xml$/.test(contentType)) return;
    const user = device ?? call?.farEnd.user ?? cleanName(userOf(request.from.uri));
    const text = decodeText(request.body);
    this.parts.audience.tell({
      type: "message",
      text,
      contentType,
      source: user || source.address,
      callId: call?.id,
    });
  }

  private refuse(request: SipRequest, source: Flow, status: Status, content?: Content): void {
    const { gate, timers, transport, trace } = this.parts;
    if (!gate.mayReply(request, source, timers.nowMs)) return;
    const bytes = writeResponse(request, source, status, this.statelessTag, content);
    trace.add("out", bytes, source, "strangers");
    transport.reply(bytes, source);
  }
}
