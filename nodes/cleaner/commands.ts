import type { NodeMessage } from "node-red";
import { MAX_BODY_BYTES } from "../../lib/cleaner/requests";
import { type CleanerCommand, OPERATIONS } from "../../lib/cleaner/types";
import { badInput, messageOf } from "../../lib/core/errors";
import { quote } from "../../lib/core/text";
import { isForOtherNodes, isRecord } from "../common/messages";

/** As the API would get it: plain JSON of a bounded size, whatever the flow made it of. */
function bodyOf(payload: unknown): unknown {
  try {
    const text =
      typeof payload === "string" || Buffer.isBuffer(payload)
        ? String(payload)
        : JSON.stringify(payload ?? null);
    if (text.length > MAX_BODY_BYTES) throw new Error(`it is over ${MAX_BODY_BYTES} bytes`);
    return JSON.parse(text);
  } catch (error) {
    throw badInput(`The payload must be a JSON object: ${messageOf(error)}`);
  }
}

/** Undefined for a message to pass over. */
export function readCommand(msg: NodeMessage): Omit<CleanerCommand, "requestId"> | undefined {
  const type = OPERATIONS.find((operation) => operation === msg.topic);
  if (!type && isForOtherNodes(msg)) return undefined;
  if (!type) throw badInput(`The topic is ${quote(msg.topic)}. Set msg.topic to ${OPERATIONS.join(", ")}.`);
  if (type === "list") return { type };
  if (type === "create") return { type, body: bodyOf(msg.payload) };
  const sessionId = msg.sessionId ?? (isRecord(msg.payload) ? msg.payload.id : undefined);
  if (typeof sessionId !== "string")
    throw badInput(`msg.sessionId is ${quote(sessionId)}. Set it to the id that create gave.`);
  return { type, sessionId, body: type === "update" ? bodyOf(msg.payload) : undefined };
}
