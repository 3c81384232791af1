import { type Failure, STOPPED_BY_CLOSE, capitalised } from "../core/errors";
import type { SipRequest, SipResponse } from "./message";
import { describeResponse } from "./stack";
import type { Ending } from "./types";

export const HUNG_UP: Ending = { reason: "hangup", message: "The far end hung up" };
export const BY_THE_FLOW: Ending = { reason: "local", message: "The flow ended the call" };
export const STOPPED: Ending = { reason: "stopped", message: STOPPED_BY_CLOSE.message.slice(0, -1) };

const REFUSALS: readonly { statuses: readonly number[]; reason: Ending["reason"]; cause: string }[] = [
  { statuses: [486, 600], reason: "busy", cause: "Busy" },
  { statuses: [408, 480, 487], reason: "no-answer", cause: "No answer" },
  { statuses: [603, 607, 608], reason: "rejected", cause: "Declined" },
  { statuses: [401, 407], reason: "failed", cause: "Login refused" },
  { statuses: [403], reason: "failed", cause: "Not allowed" },
  { statuses: [404, 410, 484, 604], reason: "failed", cause: "Unknown number" },
  { statuses: [415, 488, 606], reason: "failed", cause: "Codecs or SRTP do not match" },
  { statuses: [300, 301, 302, 305, 380], reason: "failed", cause: "Redirects are not followed" },
];

export function failed(cause: string): Ending {
  return { reason: "failed", message: capitalised(cause) };
}

export function refusedBy(who: string, response: SipResponse): Ending {
  const { status } = response;
  const { reason = "failed", cause = "Refused" } =
    REFUSALS.find(({ statuses }) => statuses.includes(status)) ?? {};
  return { reason, status, message: `${cause}: ${who} gave ${describeResponse(response)}` };
}

/** RFC 3326: a PBX that rings several phones says when another one has taken the call. */
export function cancelledBy({ headers }: SipRequest): Ending {
  return headers.list("reason").some((each) => /^SIP\s*;\s*cause\s*=\s*200\b/i.test(each))
    ? { reason: "answered-elsewhere", message: "Another phone answered" }
    : { reason: "cancelled", message: "The caller gave up" };
}

/** What becomes of the audio, digits and text that were still to be sent. */
export function failureOf({ reason, message }: Ending, wasAnswered: boolean): Failure {
  const code = reason === "stopped" || reason === "local" ? "stopped" : wasAnswered ? "cut" : "refused";
  return { code, message: `${message}.` };
}

export function refusal(message: string): Failure {
  return { code: "refused", message };
}
