import type { NodeMessage } from "node-red";
import type { PlayingEvent, SinkEvent } from "../../lib/audio/sink-commands";
import { remember } from "../../lib/core/bounded-map";
import { type Failure, IntercomError } from "../../lib/core/errors";
import type { InputErrors } from "./input-errors";
import { sourceOf } from "./messages";

const MAX_REMEMBERED_STREAMS = 256;

/** Whoever feeds a clip to the machine. */
export interface ClipOwner {
  /** Called once, with the reason unless it was played. */
  settled(error?: unknown): void;
  wantsMore?(): void;
}

interface Entry {
  /** Of live audio, the latest. */
  msg: NodeMessage;
  readonly clip?: ClipOwner;
  /** Set once the machine has it playing or waiting. */
  isKnown?: boolean;
  /** While it is heard: the `page` message that will end it. */
  ending?: NodeMessage;
}

/** What a `page` message takes over from the audio, so that the key which was pressed is the one that lights. */
export function keyOf({ key }: NodeMessage = {}): NodeMessage {
  return key === undefined ? {} : { key };
}

/** A sink's playbacks, as its flow knows them. The machine decides each one's outcome, and this tells the flow. */
export class Playbacks {
  private readonly clips = new Map<string, Entry>();
  private readonly live = new Map<string, Entry>();

  constructor(
    private readonly nodeId: string,
    private readonly errors: InputErrors,
    private readonly announce: (msg: NodeMessage) => void,
    private readonly changed: () => void,
  ) {}

  get state(): "playing" | "waiting" | undefined {
    const entries = [...this.clips.values(), ...this.live.values()];
    if (entries.some(({ ending }) => ending)) return "playing";
    return entries.some(({ clip, isKnown }) => clip ?? isKnown) ? "waiting" : undefined;
  }

  messageOf(id: string): NodeMessage | undefined {
    return this.find(id)?.msg;
  }

  addClip(id: string, msg: NodeMessage, clip: ClipOwner): void {
    this.clips.set(id, { msg, clip });
    this.changed();
  }

  /** Call for each piece of live audio. */
  noteLive(id: string, msg: NodeMessage): Entry {
    const entry = Object.assign(this.live.get(id) ?? {}, { msg });
    this.live.delete(id);
    remember(this.live, id, entry, MAX_REMEMBERED_STREAMS);
    return entry;
  }

  take(event: SinkEvent): void {
    const { id } = event;
    if (event.type === "wantsMore") return this.clips.get(id)?.clip?.wantsMore?.();
    if (event.type === "playing") return this.setHeard(event);
    if (event.isOver) this.settle(id, event.failure && IntercomError.from(event.failure));
    else if (event.failure) this.reportLive(IntercomError.from(event.failure), this.messageOf(id));
  }

  /** Ends a playback, whatever the machine may yet say of it. */
  settle(id: string, error?: unknown): void {
    const entry = this.find(id);
    this.clips.delete(id);
    this.live.delete(id);
    if (entry?.ending) this.announce(entry.ending);
    if (entry?.clip) entry.clip.settled(error);
    else if (error !== undefined) this.reportLive(error, entry?.msg);
    this.changed();
  }

  failAll(failure: Failure): void {
    for (const [id, { clip, isKnown }] of [...this.clips, ...this.live])
      this.settle(id, (clip ?? isKnown) ? IntercomError.from(failure) : undefined);
  }

  private find(id: string): Entry | undefined {
    return this.clips.get(id) ?? this.live.get(id);
  }

  private setHeard({ id, isHeard, priority }: PlayingEvent): void {
    // A patch cord from another thread may be ahead of the first message. A clip that is unknown has been given up.
    const entry = this.find(id) ?? (id.startsWith("clip ") ? undefined : this.noteLive(id, {}));
    if (!entry) return;
    const { msg, ending } = entry;
    entry.isKnown = true;
    if (ending && !isHeard) {
      entry.ending = undefined;
      this.announce(ending);
    } else if (!ending && isHeard) {
      const page = { id: `${this.nodeId} ${id}`, callerId: sourceOf(msg) ?? "", priority };
      entry.ending = { topic: "page", payload: { state: "end", ...page }, ...keyOf(msg) };
      this.announce({ ...entry.ending, payload: { state: "start", ...page } });
    }
    this.changed();
  }

  private reportLive(error: unknown, msg: NodeMessage = { topic: "audio" }): void {
    // Nothing waits for a stream to complete, so stopping one on purpose is no news.
    if (!(error instanceof IntercomError && error.code === "stopped")) this.errors.report(error, msg);
  }
}
