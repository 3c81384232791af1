import { remember } from "../core/bounded-map";
import { timestampDistance } from "../rtp/sequence";
import type { TextBlock } from "./packet";
import { T140Decoder } from "./text-decoder";
import type { TextEvent } from "./types";

export const MAX_SOURCES = 64;

interface Source {
  readonly decoder: T140Decoder;
  /** That of the latest block that was taken. */
  timestamp?: number;
}

/** Those who type in one RTP stream: its sender, or the members of a conference. */
export class Sources {
  private readonly sources = new Map<number, Source>();

  constructor(private readonly emit: (event: TextEvent) => void) {}

  get ids(): number[] {
    return [...this.sources.keys()];
  }

  /** For blocks that are known to be new. */
  take(id: number, blocks: readonly TextBlock[], nowMs: number): void {
    const source = this.get(id);
    // Linphone's offsets wrap after 16 s of idle, but only those of empty blocks.
    for (const { timestamp, data } of blocks.filter((block) => block.data.length > 0)) {
      source.timestamp = timestamp;
      source.decoder.push(data, nowMs);
    }
  }

  /** RFC 9071, section 3.16.3: a source's packets are not numbered in a row, so time tells what is new. */
  takeLater(id: number, blocks: readonly TextBlock[], nowMs: number): void {
    const { timestamp: last } = this.get(id);
    const later = blocks.filter(
      ({ timestamp }) => last === undefined || timestampDistance(last, timestamp) > 0,
    );
    this.take(id, later, nowMs);
  }

  decoderOf(id: number): T140Decoder {
    return this.get(id).decoder;
  }

  nextDeadlineMs(): number {
    return Math.min(...[...this.sources.values()].map(({ decoder }) => decoder.flushAtMs));
  }

  tick(nowMs: number): void {
    for (const { decoder } of this.sources.values()) if (decoder.flushAtMs <= nowMs) decoder.flush();
  }

  private get(id: number): Source {
    const found = this.sources.get(id) ?? this.create(id.toString(16).padStart(8, "0"));
    // The one that has been quiet for longest is forgotten first.
    this.sources.delete(id);
    remember(this.sources, id, found, MAX_SOURCES);
    return found;
  }

  private create(source: string): Source {
    const decoder = new T140Decoder({
      text: (text) => this.emit({ type: "text", source, text }),
      alert: (reason) => this.emit({ type: "alert", source, reason }),
    });
    return { decoder };
  }
}
