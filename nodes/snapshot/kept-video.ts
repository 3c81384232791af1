import type { NodeMessage } from "node-red";
import { remember } from "../../lib/core/bounded-map";
import { badInput } from "../../lib/core/errors";
import { quote } from "../../lib/core/text";
import { bytesOf, isRecord, sourceOf, streamOf } from "../common/messages";

export const MAX_STREAMS = 16;
/** Of one stream. Past either, its picture stands still until the next keyframe. */
const [MAX_KEPT_BYTES, MAX_KEPT_PICTURES] = [8 * 2 ** 20, 1000];
/** What a message says of the call or session that it belongs to. */
const LINKS = ["sessionId", "callId"] as const;

/** All that the newest picture of one stream needs: its keyframe, and every picture since. */
export interface KeptStream {
  pictures: Uint8Array[];
  byteCount: number;
  /** The next picture that can be decoded, if not a keyframe. */
  nextSeq: number | undefined;
  /** A picture is missing, or there is no more room: only a keyframe helps. */
  isStuck: boolean;
  isEnded: boolean;
  /** For its `picture` messages. */
  readonly details: NodeMessage;
}

export function namesStream(msg: NodeMessage): boolean {
  return LINKS.some((name) => msg[name] !== undefined);
}

function detailsOf(msg: NodeMessage): NodeMessage {
  const kept = [...LINKS, "protocol"].flatMap((name) => (msg[name] === undefined ? [] : [[name, msg[name]]]));
  return { ...(Object.fromEntries(kept) as NodeMessage), source: sourceOf(msg) ?? "" };
}

/** The video that one node has been sent. */
export class KeptVideo {
  /** The newest last. */
  private readonly streams = new Map<string, KeptStream>();

  /** Returns the stream if this is its first picture. */
  push(msg: NodeMessage): KeptStream | undefined {
    const { id = "", end = false } = streamOf(msg) ?? {};
    const bytes = bytesOf(msg.payload);
    if (!bytes) throw badInput(`The video is ${quote(msg.payload)}, not a Buffer of H.264.`);
    if (bytes.length > MAX_KEPT_BYTES) throw badInput(`A picture is over ${MAX_KEPT_BYTES / 2 ** 20} MB.`);
    const earlier = this.streams.get(id);
    const isKeyframe = msg.isKeyframe === true && bytes.length > 0;
    const stream = earlier && !earlier.isEnded ? earlier : isKeyframe ? this.open(id, msg) : undefined;
    if (!stream) return undefined;

    const seq = isRecord(msg.stream) && typeof msg.stream.seq === "number" ? msg.stream.seq : undefined;
    if (isKeyframe) Object.assign(stream, { pictures: [], byteCount: 0, isStuck: false });
    else stream.isStuck ||= seq !== stream.nextSeq || stream.pictures.length >= MAX_KEPT_PICTURES;
    stream.isStuck ||= stream.byteCount + bytes.length > MAX_KEPT_BYTES;
    stream.nextSeq = seq === undefined ? undefined : seq + 1;
    if (!stream.isStuck && bytes.length > 0) {
      stream.pictures.push(bytes);
      stream.byteCount += bytes.length;
    }
    if (end) this.end(stream);
    return stream === earlier ? undefined : stream;
  }

  /** The stream of the call or session that `msg` names, else the newest, and a running one first. */
  find(msg: NodeMessage): KeptStream | undefined {
    const link = LINKS.find((name) => msg[name] !== undefined);
    const fitting = [...this.streams.values()].filter(({ details }) => !link || details[link] === msg[link]);
    return fitting.findLast(({ isEnded }) => !isEnded) ?? fitting.at(-1);
  }

  private open(id: string, msg: NodeMessage): KeptStream {
    const stream = {
      pictures: [],
      byteCount: 0,
      nextSeq: 0,
      isStuck: false,
      isEnded: false,
      details: detailsOf(msg),
    };
    this.streams.delete(id);
    remember(this.streams, id, stream, MAX_STREAMS);
    return stream;
  }

  /** Only the last one to end is kept, for a picture of who has just rung. */
  private end(stream: KeptStream): void {
    for (const [id, { isEnded }] of this.streams) if (isEnded) this.streams.delete(id);
    stream.isEnded = true;
  }
}
