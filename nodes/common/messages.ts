import type { NodeMessage } from "node-red";
import { badInput } from "../../lib/core/errors";
import { quote } from "../../lib/core/text";

/** The topics of the message contract, by what their payload is. */
const BINARY_TOPICS: readonly unknown[] = ["audio", "clip", "video", "picture"];
const TEXT_TOPICS: readonly unknown[] = ["label", "led", "text", "line", "message"];
const CONTRACT_TOPICS: ReadonlySet<unknown> = new Set([
  ...BINARY_TOPICS,
  ...TEXT_TOPICS,
  ...["key", "page", "vote", "site", "gps", "link", "session", "identity", "command", "alert", "call"],
]);
/** What our nodes put in `msg.protocol`. */
const PROTOCOLS: ReadonlySet<unknown> = new Set([
  ...["kroma", "polycom", "voter", "t140", "rtp", "cleaner", "speak"],
  ...["sip", "station", "caption"],
]);

/** A minute of 16 kHz audio, written as JSON. */
const MAX_JSON_BYTES = 8 * 2 ** 20;
const OPENING_BRACE = 0x7b;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value);
}

export function hasContractTopic(msg: NodeMessage): boolean {
  return CONTRACT_TOPICS.has(msg.topic);
}

/**
 * Whether a node that has no use for the topic may pass over the message in silence. Flows choose topics such as
 * "alert" and "page" for words and audio of their own, and those must be used or refused, never dropped.
 * A node that `takesText` leaves a string alone only if one of our nodes made it; so does any node
 * with a "message".
 */
export function isForOtherNodes(msg: NodeMessage, { takesText = false } = {}): boolean {
  const { topic, payload } = msg;
  if (!hasContractTopic(msg)) return false;
  if (typeof payload !== "string" || payload === "")
    return BINARY_TOPICS.includes(topic) || !bytesOf(payload);
  if ((takesText || topic === "message") && !PROTOCOLS.has(msg.protocol)) return false;
  return TEXT_TOPICS.includes(topic) || BINARY_TOPICS.includes(topic);
}

/** Takes a Buffer, any other view, or what JSON makes of a Buffer. Views are not copied. */
export function bytesOf(payload: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(payload))
    return new Uint8Array(payload.buffer, payload.byteOffset, payload.byteLength);
  if (payload instanceof ArrayBuffer) return new Uint8Array(payload);
  const isJsonBuffer = isRecord(payload) && payload.type === "Buffer" && Array.isArray(payload.data);
  return isJsonBuffer ? Uint8Array.from(payload.data as number[]) : undefined;
}

/** Takes a string, a number or UTF-8 bytes; throws for anything else. */
export function textOf(payload: unknown): string {
  if (typeof payload === "string" || typeof payload === "number") return String(payload);
  const bytes = bytesOf(payload);
  if (!bytes) throw badInput(`Got ${quote(payload)}, not text. Send a string.`);
  try {
    if (!bytes.includes(0)) return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    // Refused below.
  }
  throw badInput("Got a Buffer, not text in UTF-8. Send a string.");
}

function parseJson(payload: unknown): unknown {
  const isCandidate =
    (typeof payload === "string" && payload.startsWith("{")) ||
    (Buffer.isBuffer(payload) && payload[0] === OPENING_BRACE);
  if (!isCandidate || payload.length > MAX_JSON_BYTES) return payload;
  try {
    return JSON.parse(payload.toString());
  } catch {
    return payload;
  }
}

/** MQTT and WebSocket nodes deliver one of our messages as the payload of their own. */
export function unwrap(msg: NodeMessage): NodeMessage {
  if (isForOtherNodes(msg, { takesText: true })) return msg;
  const inner = parseJson(msg.payload);
  if (!isRecord(inner)) return msg;
  if (hasContractTopic(inner) && "payload" in inner) return { ...msg, ...inner };
  return inner.type === "Buffer" ? { ...msg, payload: inner } : msg;
}

export interface StreamInfo {
  readonly id: string;
  readonly seq?: number;
  readonly end: boolean;
}

const MAX_STREAM_ID_CHARACTERS = 200;

export function streamOf(msg: NodeMessage): StreamInfo | undefined {
  const { stream } = msg;
  if (!isRecord(stream) || (typeof stream.id !== "string" && typeof stream.id !== "number")) return undefined;
  const seq = typeof stream.seq === "number" ? stream.seq : undefined;
  return { id: String(stream.id).slice(0, MAX_STREAM_ID_CHARACTERS), seq, end: stream.end === true };
}

/** The talker's name on a stream or a clip. */
export function sourceOf(msg: NodeMessage): string | undefined {
  const source = isRecord(msg.stream) ? msg.stream.source : msg.source;
  return typeof source === "string" && source.trim() !== "" ? source : undefined;
}

export function isReset(msg: NodeMessage): boolean {
  return msg.reset !== undefined && msg.reset !== null && msg.reset !== false;
}
