import type { BurstEvent } from "../audio/burst";
import { joinSamples } from "../audio/pcm";
import { remember } from "../core/bounded-map";
import type { Addressed, Report } from "./channel";

// Cloning a piece of audio with all that is said of it costs more than its codec. So a piece that only carries its
// stream on crosses between threads as its samples alone.

/** Past it, the oldest stream's next piece goes whole. */
const MAX_FOLLOWED_STREAMS = 4096;
/** A stream that a deploy cuts off has no last piece, so all are forgotten every few seconds. */
const BATCHES_REMEMBERED = 256;

type Message = Addressed<Report>;
type Piece = Addressed<Extract<Report, { type: "event" }> & { event: Required<BurstEvent<object>> }>;

export interface PackedBatch {
  /** In order. A string is the id of a stream that goes on with the next of `lengths` samples. */
  readonly items: readonly (Message | string)[];
  readonly lengths: readonly number[];
  readonly samples: Int16Array;
}

function isPiece(message: Message): message is Piece {
  const { body } = message;
  return body.type === "event" && body.event.type === "audio" && "stream" in body.event;
}

/** For the plain objects and lists of an event, one level deep. */
function isAlike(a: object | undefined, b: object | undefined): boolean {
  if (a === b || !a || !b) return a === b;
  const names = Object.keys(a) as (keyof typeof a)[];
  return names.length === Object.keys(b).length && names.every((name) => a[name] === b[name]);
}

function continues(before: Piece["body"]["event"], event: Piece["body"]["event"]): boolean {
  return (
    event.stream.seq === before.stream.seq + 1 &&
    !event.end &&
    event.sampleRate === before.sampleRate &&
    event.source === before.source &&
    event.priority === before.priority &&
    event.room === before.room &&
    isAlike(event.details, before.details) &&
    isAlike(event.trail, before.trail) &&
    isAlike(event.stream.cords, before.stream.cords)
  );
}

/** One at each end of the channel. Both see the same pieces in the same order, and so remember the same. */
export class BatchPacking {
  private readonly latest = new Map<string, Piece>();
  private batches = 0;

  pack(batch: readonly Message[]): PackedBatch {
    this.beginBatch();
    const parts: Int16Array[] = [];
    const items = batch.map((message) => {
      if (!isPiece(message)) return message;
      const { event } = message.body;
      const before = this.latest.get(event.stream.id)?.body.event;
      this.note(message);
      if (!before || !continues(before, event)) return message;
      parts.push(event.samples);
      return event.stream.id;
    });
    return { items, lengths: parts.map(({ length }) => length), samples: joinSamples(parts) };
  }

  unpack({ items, lengths, samples }: PackedBatch): Message[] {
    this.beginBatch();
    let [part, offset] = [0, 0];
    return items.map((item) => {
      const message =
        typeof item === "string" ? this.next(item, samples.slice(offset, (offset += lengths[part++]))) : item;
      if (isPiece(message)) this.note(message);
      return message;
    });
  }

  private beginBatch(): void {
    if (++this.batches % BATCHES_REMEMBERED === 0) this.latest.clear();
  }

  private next(streamId: string, samples: Int16Array): Piece {
    const { endpoint, body } = this.latest.get(streamId) as Piece;
    const { burst, sampleRate, source, details, priority, trail, room } = body.event;
    const stream = { id: streamId, seq: body.event.stream.seq + 1, cords: body.event.stream.cords };
    // Written out, since a spread of a cloned object is slow.
    const event = {
      type: "audio",
      burst,
      sampleRate,
      samples,
      end: false,
      source,
      details,
      priority,
      trail,
      room,
      stream,
    } as const;
    return { endpoint, body: { type: "event", client: body.client, event } };
  }

  private note(piece: Piece): void {
    const { stream, end } = piece.body.event;
    if (end) this.latest.delete(stream.id);
    else remember(this.latest, stream.id, piece, MAX_FOLLOWED_STREAMS);
  }
}
