import { SINK_EVENT_TYPES } from "../audio/sink-commands";
import type { Addressed, Backlog, EndpointId, Report } from "./channel";

/** Audio is dropped first, so that keys and page ends still get through. */
export const MAX_AUDIO_BACKLOG_BYTES = 8 * 2 ** 20;
export const MAX_BACKLOG_BYTES = 12 * 2 ** 20;

/** A stalled main thread asks for no answers, but patch cords go on causing a few for each burst. */
export const MAX_ANSWER_BACKLOG_BYTES = 64 * 2 ** 20;
const ANSWER_EVENTS: readonly string[] = [...SINK_EVENT_TYPES, "reply"];

function limitFor(report: Report): number {
  if (report.type === "status") return MAX_BACKLOG_BYTES;
  // Told only once there is room again, so that one report covers the whole stall.
  if (report.type === "loss") return MAX_AUDIO_BACKLOG_BYTES / 2;
  if (report.type !== "event") return Infinity;
  if (ANSWER_EVENTS.includes(report.event.type)) return MAX_ANSWER_BACKLOG_BYTES;
  return report.event.type === "audio" && !report.event.end ? MAX_AUDIO_BACKLOG_BYTES : MAX_BACKLOG_BYTES;
}

/** The bounded queue from a worker to the main thread. What one wake-up produces is posted as one batch. */
export class Outbox {
  private batch: Addressed<Report>[] = [];

  constructor(
    private readonly backlog: Backlog,
    private readonly postBatch: (batch: Addressed<Report>[]) => void,
  ) {}

  /** Returns false if there was no room. */
  post(endpoint: EndpointId, body: Report): boolean {
    if (this.backlog.bytes >= limitFor(body)) return false;
    this.backlog.posted(body);
    if (this.batch.push({ endpoint, body }) === 1) queueMicrotask(() => this.flush());
    return true;
  }

  private flush(): void {
    const { batch } = this;
    this.batch = [];
    this.postBatch(batch);
  }
}
