import type { NodeMessage } from "node-red";
import { badInput } from "../../lib/core/errors";
import { type ValuesOf, check, isBlank, textReadBy } from "../../lib/core/fields";
import type { CallChoice, CallCommand, CallRoute, DialOptions, RejectStatus } from "../../lib/sip/types";
import { MAX_QUEUED_CHARACTERS } from "../../lib/text/text-queue";
import { textOf } from "../common/messages";
import { type OUT_FIELDS, WHOM } from "./settings";

type Settings = ValuesOf<typeof OUT_FIELDS>;

const MAX_MESSAGE_BYTES = 4000;
const MAX_CALL_ID_CHARACTERS = 200;
/** An Inject node sends the time unless it is told otherwise, and that must not be dialled. */
const SMALLEST_TIMESTAMP = 1e12;
const REJECTIONS = new Map<unknown, RejectStatus>([
  ["decline", 603],
  ["unavailable", 480],
]);
const DIGITS = textReadBy((given) => {
  const digits = given.replace(/\s/g, "").toUpperCase();
  return /^[\d*#A-D,]{1,256}$/.test(digits) ? digits : undefined;
}, "0 to 9, *, #, A to D, or commas for pauses");

/** What an Inject node or a key sends in place of a payload counts as none. */
function givenPayload({ payload }: NodeMessage): unknown {
  const isFiller =
    typeof payload === "boolean" || (typeof payload === "number" && payload >= SMALLEST_TIMESTAMP);
  return isFiller || isBlank(payload) ? undefined : Buffer.isBuffer(payload) ? textOf(payload) : payload;
}

function choiceOf(msg: NodeMessage, settings: Settings): CallChoice {
  const callId = typeof msg.callId === "string" ? msg.callId.slice(0, MAX_CALL_ID_CHARACTERS) : undefined;
  return isBlank(msg.to)
    ? { callId, to: settings.to, isDefault: true }
    : { callId, to: check("msg.to", WHOM, msg.to) };
}

function dialOptionsOf({ ringSec, autoAnswer, alertInfo }: Settings): DialOptions {
  return { ringSec, autoAnswer: autoAnswer ? { alertInfo } : undefined };
}

/** For audio. */
export function routeOf(msg: NodeMessage, settings: Settings): CallRoute {
  return { ...choiceOf(msg, settings), ...dialOptionsOf(settings) };
}

function readDial(msg: NodeMessage, settings: Settings): CallCommand {
  const payload = givenPayload(msg);
  const to = payload === undefined ? choiceOf(msg, settings).to : check("Whom to dial", WHOM, payload);
  if (to === undefined)
    throw badInput("No one to dial. Put a number or an address in the payload, or set To.");
  return { type: "dial", to, ...dialOptionsOf(settings) };
}

function readDigits(msg: NodeMessage, given: unknown, settings: Settings): CallCommand {
  const { digitMethod: method, digitMs: lengthMs, digitGapMs: gapMs } = settings;
  return {
    type: "digits",
    call: choiceOf(msg, settings),
    digits: check("Digits", DIGITS, given),
    method,
    lengthMs,
    gapMs,
  };
}

function readText(msg: NodeMessage, settings: Settings): CallCommand {
  // One character too many is enough for the call to refuse it.
  const text = textOf(msg.payload).slice(0, MAX_QUEUED_CHARACTERS + 1);
  const ending = msg.topic === "line" && !/[\r\n\u2028]$/.test(text) ? "\n" : "";
  return { type: "text", call: choiceOf(msg, settings), text: text + ending };
}

function readMessage(msg: NodeMessage, settings: Settings): CallCommand | "pass" {
  const { to } = choiceOf(msg, settings);
  // One that has come in is sent on only if the flow has addressed it.
  if (msg.protocol === "sip" && isBlank(msg.to)) return "pass";
  if (to === undefined) throw badInput("The message is for no one. Set msg.to, or To.");
  const text = textOf(msg.payload);
  if (Buffer.byteLength(text) > MAX_MESSAGE_BYTES)
    throw badInput(`The message is over ${MAX_MESSAGE_BYTES} bytes.`);
  const contentType = isBlank(msg.contentType)
    ? "text/plain;charset=UTF-8"
    : check("msg.contentType", WHOM, msg.contentType);
  return { type: "message", to, text, contentType };
}

/** Undefined for a message that is the audio sink's to judge. */
export function readCommand(msg: NodeMessage, settings: Settings): CallCommand | "pass" | undefined {
  const { topic, payload } = msg;
  switch (topic) {
    case "dial":
      return readDial(msg, settings);
    case "answer":
    case "preview":
    case "hangup":
      return { type: topic, call: choiceOf(msg, settings) };
    case "reject":
      return { type: topic, call: choiceOf(msg, settings), status: REJECTIONS.get(payload) ?? 486 };
    case "dtmf":
      return readDigits(msg, givenPayload(msg), settings);
    // A panel's keys have numbers, and are no digits.
    case "key":
      return typeof payload !== "boolean"
        ? undefined
        : payload && typeof msg.key === "string"
          ? readDigits(msg, msg.key, settings)
          : "pass";
    case "text":
    case "line":
      return readText(msg, settings);
    case "message":
      return readMessage(msg, settings);
    default:
      return undefined;
  }
}
