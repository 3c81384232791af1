import type { NodeMessage } from "node-red";
import { badInput } from "../../lib/core/errors";
import { check, choice } from "../../lib/core/fields";
import { readPriority } from "../../lib/core/priority";
import { printable, quote } from "../../lib/core/text";
import { MAX_MESSAGE_CHARACTERS } from "../../lib/station/conversation";
import { MAX_CALL_ID_CHARACTERS } from "../../lib/station/from-browser";
import { MAX_PICTURE_BYTES, type Sight } from "../../lib/station/screen";
import { bytesOf, isRecord, sourceOf, streamOf, textOf } from "../common/messages";
import type { Host } from "./host";

// The messages for what a page has and a panel lacks.

const CALL_STATE = choice(["ringing", "answered", "ended"]);
const MAX_NAME_CHARACTERS = 80;

function nameFrom(...candidates: unknown[]): string {
  const name = candidates.find((each) => typeof each === "string" && each.trim() !== "") ?? "";
  return printable(name as string).slice(0, MAX_NAME_CHARACTERS);
}

function callIdOf({ callId }: NodeMessage): string | undefined {
  return typeof callId === "string" || typeof callId === "number"
    ? String(callId).slice(0, MAX_CALL_ID_CHARACTERS)
    : undefined;
}

function sightOf(msg: NodeMessage, format: string, signature: RegExp): Sight {
  const bytes = msg.payload === "" || streamOf(msg)?.end ? new Uint8Array(0) : bytesOf(msg.payload);
  if (!bytes) throw badInput(`Not ${format}: the payload is ${quote(msg.payload)}. Send a Buffer.`);
  if (bytes.length > MAX_PICTURE_BYTES)
    throw badInput(`A picture is over ${MAX_PICTURE_BYTES / 2 ** 20} MB.`);
  if (bytes.length > 0 && !signature.test(Buffer.from(bytes.subarray(0, 4)).toString("hex")))
    throw badInput(`Not ${format}: the Buffer begins with something else.`);
  return { bytes, source: nameFrom(sourceOf(msg)), callId: callIdOf(msg) };
}

export function showVideo(host: Host, msg: NodeMessage): void {
  const { display } = host;
  const sight = sightOf(msg, "H.264 in Annex B", /^0000(00)?01/);
  const { id: stream = "", seq, end = false } = streamOf(msg) ?? {};
  if (sight.bytes.length === 0 && !end) return;
  const isUrgent = sight.callId !== undefined && sight.callId === display.answeredCall;
  const piece = { ...sight, stream, seq, end, isKeyframe: msg.isKeyframe === true };
  display.screen.showVideo(piece, isUrgent, performance.now());
  host.changed("screen");
}

export function showPicture(host: Host, msg: NodeMessage): void {
  host.display.screen.showPicture(
    sightOf({ ...msg, stream: undefined }, "a JPEG file", /^ffd8ff/),
    performance.now(),
  );
  host.changed("screen");
}

export function showCall(host: Host, msg: NodeMessage): void {
  const { payload } = msg;
  if (!isRecord(payload)) throw badInput(`A call's payload is ${quote(payload)}, not { state, name }.`);
  const state = check("A call's state", CALL_STATE, payload.state);
  const callId = callIdOf(msg) ?? "call";
  const name = nameFrom(payload.name, payload.user, payload.address, "Unknown caller");
  if (state === "ended") host.display.endCall(callId);
  else host.display.setCall({ callId, state, name, isIncoming: payload.direction !== "out" });
  host.changed("calls", "screen");
}

export function showText(host: Host, msg: NodeMessage): void {
  const { conversation } = host.display;
  const [source, text] = [nameFrom(sourceOf(msg)), textOf(msg.payload)];
  if (text.length > MAX_MESSAGE_CHARACTERS)
    throw badInput(`The text is too long for a station, at over ${MAX_MESSAGE_CHARACTERS} characters.`);
  if (msg.topic !== "text") conversation.addLine(source, text);
  // What is typed here is shown already.
  else if (msg.station !== host.settings.path) conversation.type(source, text);
  host.changed("lines");
}

/** Takes the `page` messages that a sink gives of its own audio. */
export function showSpeaker(host: Host, { payload }: NodeMessage): void {
  const { id, state, callerId, priority } = payload as Record<string, string>;
  const speaker = { name: nameFrom(callerId), priority: readPriority(priority) ?? "normal" };
  host.display.setSpeaker(id, state === "start" ? speaker : undefined);
  host.changed("speakers");
}
