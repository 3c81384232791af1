import { randomUUID } from "node:crypto";
import type { NodeMessage } from "node-red";
import type { VideoEvent } from "../../lib/h264/video-event";

interface OpenStream {
  readonly id: string;
  seq: number;
  /** The last event that was sent on. */
  latest: VideoEvent<object>;
}

/** Turns a machine's pictures into the contract's `video` messages. Each can be decoded from those before it. */
export class VideoOutput {
  private readonly streams = new Map<string, OpenStream>();

  constructor(private readonly send: (msg: NodeMessage) => void) {}

  push(event: VideoEvent<object>): void {
    const { bytes, isKeyframe, index, end, source, details } = event;
    const open = this.streams.get(event.stream);
    // After a picture was dropped on the way here, and for a node that joins late, only a keyframe is of use.
    if (!isKeyframe && !(open && (end || index === open.latest.index + 1))) return;
    const stream = open ?? { id: randomUUID(), seq: 0, latest: event };
    stream.latest = event;
    if (end) this.streams.delete(event.stream);
    else this.streams.set(event.stream, stream);
    this.send({
      topic: "video",
      payload: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
      isKeyframe,
      stream: { id: stream.id, seq: stream.seq++, end, source },
      ...details,
    });
  }

  /** For when the machine will not end its streams itself. */
  endAll(): void {
    for (const { latest } of this.streams.values())
      this.push({ ...latest, bytes: new Uint8Array(0), isKeyframe: false, end: true });
  }
}
