import type { Cursor, Screen } from "./screen";
import type { ToBrowser } from "./wire";

export const PING_INTERVAL_MS = 500;
/** A browser with this many pings unanswered is sent nothing more until it has caught up. */
const BEHIND_PINGS = 3;
const LOST_PINGS = 20;
/** Of video on its way to one browser. Audio queues behind it. */
export const WINDOW_BYTES = 128 * 1024;

/**
 * What is sent to one browser. A socket's buffers would hold minutes of audio, so the page says how far it has read,
 * and one that is behind misses what happens meanwhile.
 */
export class Feed {
  private readonly cursor: Cursor = { next: 0 };
  /** By part of the view, as JSON. */
  private readonly shown = new Map<string, string>();
  /** Those of the timed pings that have not been answered. */
  private marks: number[] = [];
  private sentBytes = 0;
  private pingedBytes = 0;
  private readBytes = 0;

  constructor(private readonly write: (data: string | Uint8Array) => void) {}

  get isLost(): boolean {
    return this.marks.length >= LOST_PINGS;
  }

  /** Call at every `PING_INTERVAL_MS`. Counting calls, not time, blames no browser for a stall of our own. */
  tick(): void {
    this.marks.push(this.ping());
  }

  pong(mark: number): void {
    this.readBytes = Math.max(this.readBytes, Math.min(mark, this.pingedBytes));
    this.marks = this.marks.filter((other) => other > this.readBytes);
  }

  tell(message: ToBrowser): void {
    this.send(JSON.stringify(message));
  }

  sound(bytes: Uint8Array): void {
    if (this.marks.length < BEHIND_PINGS) this.send(bytes);
  }

  /** Sends the parts, given as JSON, that differ from what the browser has. */
  show(parts: Iterable<readonly [string, string]>): void {
    if (this.marks.length >= BEHIND_PINGS) return;
    const changed = [...parts].filter(([name, json]) => this.shown.get(name) !== json);
    if (changed.length === 0) return;
    for (const [name, json] of changed) this.shown.set(name, json);
    this.send(`{"type":"view","view":{${changed.map(([name, json]) => `"${name}":${json}`).join()}}}`);
  }

  /** Sends as much of the screen as there is room for. */
  watch(screen: Screen): void {
    while (this.marks.length < BEHIND_PINGS - 1 && this.sentBytes - this.readBytes < WINDOW_BYTES) {
      const frame = screen.read(this.cursor);
      if (!frame) return;
      this.send(frame);
      if (this.sentBytes - this.pingedBytes >= WINDOW_BYTES / 4) this.ping();
    }
  }

  private ping(): number {
    const mark = (this.pingedBytes = this.sentBytes + 1);
    this.tell({ type: "ping", mark });
    return mark;
  }

  private send(data: string | Uint8Array): void {
    this.sentBytes += data.length;
    this.write(data);
  }
}
