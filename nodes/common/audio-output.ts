import { randomUUID } from "node:crypto";
import type { NodeMessage } from "node-red";
import type { BurstEvent } from "../../lib/audio/burst";
import { NO_SAMPLES } from "../../lib/audio/pcm";
import { writeWav } from "../../lib/audio/wav-writer";
import { writeTrail } from "./provenance";

/** A longer burst comes as several clips. */
export const MAX_CLIP_MINUTES = 10;
/** Over all the bursts that one node is recording. Past it, the growing one is sent early. */
const MAX_RECORDED_BYTES = 64 * 2 ** 20;

interface OpenBurst {
  readonly streamId: string;
  seq: number;
  latest: BurstEvent<object>;
  recorded: Int16Array[];
  recordedSamples: number;
}

function about({ details, trail }: BurstEvent<object>): NodeMessage {
  const msg: NodeMessage = {};
  for (const [name, value] of Object.entries(details) as [string, unknown][])
    msg[name] = typeof value === "object" ? structuredClone(value) : value;
  if (trail) msg.trail = writeTrail(trail);
  return msg;
}

/** Turns a machine's bursts into the contract's `audio` or `clip` messages. */
export class AudioOutput {
  private readonly bursts = new Map<number, OpenBurst>();
  private recordedBytes = 0;

  constructor(
    private readonly mode: "stream" | "clip",
    /** `cords` names the sinks that have had the audio already. */
    private readonly send: (msg: NodeMessage, cords: readonly string[]) => void,
  ) {}

  /** Who is talking, if anyone is. */
  get talker(): string | undefined {
    for (const { latest } of this.bursts.values()) return latest.source;
    return undefined;
  }

  push(event: BurstEvent<object>): void {
    let burst = this.bursts.get(event.burst);
    if (!burst) {
      if (event.end && event.samples.length === 0) return;
      burst = {
        streamId: event.stream?.id ?? randomUUID(),
        seq: 0,
        latest: event,
        recorded: [],
        recordedSamples: 0,
      };
      this.bursts.set(event.burst, burst);
    }
    burst.latest = event;
    if (event.end) this.bursts.delete(event.burst);
    if (this.mode === "stream") this.sendChunk(burst);
    else this.record(burst);
  }

  /** For when the machine will not end its bursts itself. */
  endAll(): void {
    for (const { latest } of this.bursts.values())
      this.push({ ...latest, samples: NO_SAMPLES, end: true, stream: undefined });
  }

  private sendChunk(burst: OpenBurst): void {
    const { samples, sampleRate, end, source, stream } = burst.latest;
    const seq = stream?.seq ?? burst.seq;
    burst.seq = seq + 1;
    const msg = {
      topic: "audio",
      // Every source node on the endpoint is given the same samples, and a flow may change its payload in place.
      payload: Buffer.from(samples.slice().buffer),
      sampleRate,
      channels: 1,
      bitDepth: 16,
      stream: { id: burst.streamId, seq, end, source },
    };
    this.send(Object.assign(msg, about(burst.latest)), stream?.cords ?? []);
  }

  private record(burst: OpenBurst): void {
    const { samples, sampleRate, end, source } = burst.latest;
    burst.recorded.push(samples);
    burst.recordedSamples += samples.length;
    this.recordedBytes += samples.byteLength;
    const isFull =
      burst.recordedSamples >= MAX_CLIP_MINUTES * 60 * sampleRate || this.recordedBytes > MAX_RECORDED_BYTES;
    if ((!end && !isFull) || burst.recordedSamples === 0) return;

    const durationMs = Math.round((burst.recordedSamples * 1000) / sampleRate);
    const payload = writeWav(burst.recorded, sampleRate);
    this.recordedBytes -= burst.recordedSamples * 2;
    burst.recorded = [];
    burst.recordedSamples = 0;
    this.send({ topic: "clip", payload, durationMs, source, ...about(burst.latest) }, []);
  }
}
