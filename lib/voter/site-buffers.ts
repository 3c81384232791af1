import { ElasticFifo } from "../audio/elastic-fifo";
import { clamp } from "../codecs/codec";
import { timestampDistance } from "../rtp/sequence";
import type { Frame, FrameClock } from "./frame-clock";
import { FRAME_MS, FRAME_SAMPLES, SAMPLES_PER_MS, type Stamp, sampleOf } from "./packet";
import { Timeline } from "./timeline";

/** Holds a site's audio for the length of its voter's buffer. */
export interface SiteBuffer {
  /** Returns by how many milliseconds it came too late: 0 if in time. */
  write(stamp: Stamp, samples: Int16Array, rssi: number, nowMs: number): number;
  /** Fills `output`, and returns its score. */
  read(output: Int16Array, frame: Frame): number;
}

/** For a GPS-timed site: its timestamps say where its audio goes. */
export class TimedBuffer implements SiteBuffer {
  private readonly timeline: Timeline;

  constructor(
    private readonly bufferMs: number,
    private readonly clock: FrameClock,
  ) {
    this.timeline = new Timeline(bufferMs);
  }

  write(stamp: Stamp, samples: Int16Array, rssi: number): number {
    const { timeline } = this;
    const at = sampleOf(stamp);
    timeline.seek(this.clock.nextSample - this.bufferMs * SAMPLES_PER_MS);
    timeline.write(at, samples, rssi);
    return Math.max(timeline.position - at, 0) / SAMPLES_PER_MS;
  }

  read(output: Int16Array, frame: Frame): number {
    this.timeline.seek(frame.sample - this.bufferMs * SAMPLES_PER_MS);
    return this.timeline.read(output);
  }
}

const WINDOW_MS = 1000;
/** Where a transmission starts within a frame is chance, so errors this small are left alone. */
const DEAD_BAND_MS = FRAME_MS;
const SPEED_CHANGE_PER_MS = 0.0001;
const MAX_SPEED_CHANGE = 0.005;
/** What the resampling filter must see ahead of it. */
const LOOKAHEAD_SAMPLES = 16;
/** After a stall, the packets that were held up refill the buffer. */
const RESUME_SAMPLES = 2 * FRAME_SAMPLES;
const MAX_STALL_SAMPLES = 2000 * SAMPLES_PER_MS;

/** For a general-purpose site: sequence numbers order its audio, and the reading speed follows its clock. */
export class SequencedBuffer implements SiteBuffer {
  private readonly timeline: Timeline;
  private readonly scratch = new Int16Array(2 * FRAME_SAMPLES);
  private fifo = new ElasticFifo();
  private latest: { sequence: number; at: number } | undefined;
  private speed = 1;
  private lookaheadSamples = 0;
  private lastReadMs = 0;
  private window = { endMs: 0, mostSlackMs: -Infinity };

  constructor(private readonly bufferMs: number) {
    this.timeline = new Timeline(bufferMs);
  }

  write({ fraction: sequence }: Stamp, samples: Int16Array, rssi: number, nowMs: number): number {
    const { timeline, latest } = this;
    const distance = latest ? timestampDistance(latest.sequence, sequence) * FRAME_SAMPLES : Infinity;
    const isJump = Math.abs(distance) > timeline.capacity;
    let at = (latest?.at ?? 0) + distance;
    let lateSamples = Math.max(timeline.position - at, 0);
    if (isJump || (distance > 0 && timeline.isEmpty)) {
      const isStall = distance === samples.length && lateSamples <= MAX_STALL_SAMPLES;
      at = this.restart(isStall ? RESUME_SAMPLES : this.bufferMs * SAMPLES_PER_MS, nowMs);
      if (!isStall) lateSamples = 0;
    }
    if (at + samples.length > timeline.position + timeline.capacity) {
      // Speed alone would never shed this much.
      timeline.seek(at - this.bufferMs * SAMPLES_PER_MS);
    }
    timeline.write(at, samples, rssi);
    if (isJump || distance > 0) this.latest = { sequence, at };
    const queuedSamples = at - timeline.position + this.fifo.length;
    this.steer(queuedSamples / SAMPLES_PER_MS - clamp(nowMs - this.lastReadMs, 0, FRAME_MS), nowMs);
    return lateSamples / SAMPLES_PER_MS;
  }

  read(output: Int16Array, frame: Frame): number {
    this.lastReadMs = frame.atMs;
    if (this.lookaheadSamples === 0) return this.timeline.read(output);
    const wanted = Math.ceil(output.length * this.speed) + this.lookaheadSamples - this.fifo.length;
    const samples = this.scratch.subarray(0, wanted);
    const score = this.timeline.read(samples);
    this.fifo.push(samples);
    this.fifo.pull(output, this.speed);
    return score;
  }

  /** Returns where the next packet goes. */
  private restart(delaySamples: number, nowMs: number): number {
    const { timeline } = this;
    this.window = { endMs: nowMs + WINDOW_MS, mostSlackMs: -Infinity };
    if (timeline.isEmpty) [this.fifo, this.speed, this.lookaheadSamples] = [new ElasticFifo(), 1, 0];
    return Math.max(timeline.position + delaySamples, timeline.end);
  }

  /** The least delayed packet of each second should have to wait for the buffer's length. */
  private steer(slackMs: number, nowMs: number): void {
    const { window } = this;
    window.mostSlackMs = Math.max(window.mostSlackMs, slackMs);
    if (nowMs < window.endMs) return;
    const offMs = window.mostSlackMs - (this.bufferMs - FRAME_MS / 2);
    const errorMs = offMs - clamp(offMs, -DEAD_BAND_MS, DEAD_BAND_MS);
    this.speed = 1 + clamp(errorMs * SPEED_CHANGE_PER_MS, -MAX_SPEED_CHANGE, MAX_SPEED_CHANGE);
    if (this.speed !== 1) this.lookaheadSamples = LOOKAHEAD_SAMPLES;
    this.window = { endMs: nowMs + WINDOW_MS, mostSlackMs: -Infinity };
  }
}
