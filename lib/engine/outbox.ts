import { SINK_EVENT_TYPES } from "../audio/sink-commands";
import type { Addressed, Backlog, EndpointId, Report } from "./channel";
import { monotonicMs } from "./scheduler";

/** Media is dropped first, so that keys and page ends still get through. */
export const MAX_AUDIO_BACKLOG_BYTES = 8 * 2 ** 20;
export const MAX_BACKLOG_BYTES = 12 * 2 ** 20;

/** A stalled main thread asks for no answers, but patch cords go on causing a few for each burst. */
export const MAX_ANSWER_BACKLOG_BYTES = 64 * 2 ** 20;
const ANSWER_EVENTS: readonly string[] = [...SINK_EVENT_TYPES, "reply"];

/** A post costs more than a call's codec, so the media of many talkers is gathered. One stream alone hardly waits. */
const MEDIA_POST_INTERVAL_MS = 16;

/** A piece of audio or a picture, other than the last of its stream. */
function isMedia(report: Report): boolean {
  return report.type === "event" && ["audio", "video"].includes(report.event.type) && !report.event.end;
}

function limitFor(report: Report): number {
  if (report.type === "status") return MAX_BACKLOG_BYTES;
  // Told only once there is room again, so that one report covers the whole stall.
  if (report.type === "loss") return MAX_AUDIO_BACKLOG_BYTES / 2;
  if (report.type !== "event") return Infinity;
  if (ANSWER_EVENTS.includes(report.event.type)) return MAX_ANSWER_BACKLOG_BYTES;
  return isMedia(report) ? MAX_AUDIO_BACKLOG_BYTES : MAX_BACKLOG_BYTES;
}

/** The bounded queue from a worker to the main thread. What one wake-up produces is posted as one batch. */
export class Outbox {
  private batch: Addressed<Report>[] = [];
  private postedAtMs = -Infinity;
  private isDue = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly backlog: Backlog,
    private readonly postBatch: (batch: Addressed<Report>[]) => void,
  ) {}

  /** Returns false if there was no room. */
  post(endpoint: EndpointId, body: Report): boolean {
    if (this.backlog.bytes >= limitFor(body)) return false;
    this.backlog.posted(body);
    this.batch.push({ endpoint, body });
    if (this.isDue) return true;
    const waitMs = isMedia(body) ? this.postedAtMs + MEDIA_POST_INTERVAL_MS - monotonicMs() : 0;
    this.isDue = waitMs <= 0;
    if (this.isDue) queueMicrotask(() => this.flush());
    else this.timer ??= setTimeout(() => this.flush(), waitMs);
    return true;
  }

  private flush(): void {
    const { batch } = this;
    clearTimeout(this.timer);
    [this.batch, this.postedAtMs, this.isDue, this.timer] = [[], monotonicMs(), false, undefined];
    this.postBatch(batch);
  }
}
