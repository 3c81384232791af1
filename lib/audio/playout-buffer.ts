import { clamp } from "../codecs/codec";
import { ElasticFifo } from "./elastic-fifo";
import { levelDbfs } from "./pcm";

export const DEFAULT_CAPACITY_SAMPLES = 20_000;

/** How early audio should arrive. Each time the buffer runs dry this grows, and then shrinks slowly. */
export const DEFAULT_MARGIN_MS = 40;
const MAX_MARGIN_MS = 200;
const MARGIN_GROWTH_MS = 20;
const MARGIN_DECAY_MS_PER_WINDOW = 0.25;
const MAX_HEAD_START_MS = 20;

const WINDOW_MS = 1000;
/** Errors this small are jitter; leaving them alone lets short streams pass sample for sample. */
const DEAD_BAND_MS = 5;
const SPEED_CHANGE_PER_MS = 0.0001;
/** A twelfth of a semitone, which is not heard in speech. */
const MAX_SPEED_CHANGE = 0.005;

/** Delay that speed alone would take too long to shed is taken out of long pauses. */
const SKIP_ABOVE_MS = 100;
const KEPT_PAUSE_MS = 300;
const PAUSE_DBFS = -55;
/** Where no pause comes, the delay of a stall is taken out of the sound itself, a pitch period at a time. */
const WAIT_FOR_PAUSE_MS = 1500;
const SHORTEST_PERIOD_MS = 5;
const LONGEST_PERIOD_MS = 15;
/** For each millisecond that is taken out, this many are played. */
const PLAYED_PER_REMOVED = 4;

const FADE_SAMPLES = 32;
const MAX_TAIL_MS = 10;

export interface PlayoutOptions {
  readonly sampleRate: number;
  readonly capacitySamples?: number;
  /** Delay that is not to be caught up with, such as the second of alerts before a page. */
  readonly allowedDelayMs?: number;
  /** The least that it keeps in hand. */
  readonly marginMs?: number;
}

/** Takes live audio on its source's clock and gives it out on ours, following the drift between the two. */
export class PlayoutBuffer {
  underruns = 0;
  droppedSamples = 0;
  capacitySamples: number;
  isEnded = false;

  private readonly fifo = new ElasticFifo();
  private readonly samplesPerMs: number;
  private readonly leastMarginMs: number;
  /** Undefined while there is nothing to play. */
  private startAtMs: number | undefined;
  /** Undefined until playing starts, and again after running dry. */
  private lastReadMs: number | undefined;
  private earliestStartMs = 0;
  private marginMs: number;
  private speed = 1;
  private windowEndMs = 0;
  private leastSlackMs = Infinity;
  private skippableSamples = 0;
  private pauseSamples = 0;
  private lastPauseMs = -Infinity;
  /** How long it has been dry, less what has been made up for. */
  private stalledSamples = 0;
  private nextRemovalMs = 0;
  private lastSample = 0;
  private needsFadeIn = false;

  constructor(private readonly options: PlayoutOptions) {
    this.samplesPerMs = options.sampleRate / 1000;
    this.capacitySamples = options.capacitySamples ?? DEFAULT_CAPACITY_SAMPLES;
    this.marginMs = this.leastMarginMs = options.marginMs ?? DEFAULT_MARGIN_MS;
  }

  get queuedSamples(): number {
    return this.fifo.length;
  }

  get isFinished(): boolean {
    return this.isEnded && this.fifo.length === 0;
  }

  /** Past the capacity, the oldest audio is dropped and counted. */
  write(samples: Int16Array, nowMs: number): void {
    if (this.lastReadMs === undefined) {
      this.planStart(nowMs);
    } else {
      // Measured in time, not as a fill level, which jumps by a whole packet as the two clocks slide.
      this.steer(this.fifo.length / this.samplesPerMs - (nowMs - this.lastReadMs), nowMs);
    }
    this.fifo.push(samples);
    const excess = this.fifo.length - this.capacitySamples;
    if (excess > 0) {
      this.fifo.discard(excess);
      this.droppedSamples += excess;
    }
  }

  /** Forgets what is queued. What is written next starts afresh. */
  clear(): void {
    this.fifo.discard(this.fifo.length);
    this.stop();
  }

  end(): void {
    this.isEnded = true;
    // A source that ends by a time-out brings only a resampler's last samples. Played so late, they are a click.
    const isDry = this.underruns > 0 && this.lastReadMs === undefined;
    if (isDry && this.fifo.length < MAX_TAIL_MS * this.samplesPerMs) this.fifo.discard(this.fifo.length);
  }

  /** Fills the whole frame, with silence where there is no audio. `nowMs` is the frame's scheduled time. */
  read(frame: Int16Array, nowMs: number): void {
    frame.fill(0);
    if (this.lastReadMs === undefined && this.underruns > 0) this.stalledSamples += frame.length;
    if (this.startAtMs === undefined) return;
    let output = frame;
    if (this.lastReadMs === undefined) {
      const dueSamples = this.isEnded
        ? frame.length
        : Math.floor((nowMs - this.startAtMs) * this.samplesPerMs);
      if (dueSamples <= 0) return;
      output = frame.subarray(Math.max(frame.length - dueSamples, 0));
      this.startWindow(nowMs);
    }
    this.lastReadMs = nowMs;
    if (this.skippableSamples > 0 || this.stalledSamples > 0) this.shedDelay(frame.length, nowMs);

    const written = this.fifo.pull(output, this.speed);
    if (this.needsFadeIn) this.fadeIn(output);
    if (written > 0) this.lastSample = output[written - 1];
    if (written < output.length && !this.isEnded) this.runDry(output.subarray(written));
  }

  /** The first chunk is often the slowest to come. The next ones show by how much, and that is not waited for. */
  private planStart(nowMs: number): void {
    if (this.startAtMs === undefined) {
      this.startAtMs = nowMs + this.marginMs;
      this.earliestStartMs = this.startAtMs - MAX_HEAD_START_MS;
    }
    const onTimeMs = nowMs + this.marginMs - this.fifo.length / this.samplesPerMs;
    this.startAtMs = clamp(onTimeMs, this.earliestStartMs, this.startAtMs);
  }

  private startWindow(nowMs: number): void {
    this.windowEndMs = nowMs + WINDOW_MS;
    this.leastSlackMs = Infinity;
  }

  private steer(slackMs: number, nowMs: number): void {
    this.leastSlackMs = Math.min(this.leastSlackMs, slackMs);
    if (nowMs < this.windowEndMs) return;
    const highestMs = this.marginMs + (this.options.allowedDelayMs ?? 0) + DEAD_BAND_MS;
    const errorMs = this.leastSlackMs - clamp(this.leastSlackMs, this.marginMs - DEAD_BAND_MS, highestMs);
    this.speed = 1 + clamp(errorMs * SPEED_CHANGE_PER_MS, -MAX_SPEED_CHANGE, MAX_SPEED_CHANGE);
    const isShedding = errorMs > SKIP_ABOVE_MS || (this.skippableSamples > 0 && errorMs > 0);
    this.skippableSamples = isShedding ? errorMs * this.samplesPerMs : 0;
    this.stalledSamples = Math.min(this.stalledSamples, this.skippableSamples);
    this.marginMs = Math.max(this.marginMs - MARGIN_DECAY_MS_PER_WINDOW, this.leastMarginMs);
    this.startWindow(nowMs);
  }

  private shedDelay(frameSamples: number, nowMs: number): void {
    const { fifo, samplesPerMs } = this;
    const isPause = levelDbfs(fifo.peek(2 * frameSamples)) < PAUSE_DBFS;
    this.pauseSamples = isPause ? this.pauseSamples + frameSamples : 0;
    const isLongPause = this.pauseSamples >= KEPT_PAUSE_MS * samplesPerMs;
    if (isLongPause) this.lastPauseMs = nowMs;
    if (this.skippableSamples <= 0) return;

    let removed = 0;
    if (isLongPause) {
      fifo.discard((removed = Math.ceil(Math.min(frameSamples, this.skippableSamples))));
    } else if (
      this.stalledSamples > 0 &&
      nowMs >= Math.max(this.nextRemovalMs, this.lastPauseMs + WAIT_FOR_PAUSE_MS)
    ) {
      removed = fifo.removePeriod(SHORTEST_PERIOD_MS * samplesPerMs, LONGEST_PERIOD_MS * samplesPerMs);
      this.nextRemovalMs = nowMs + (PLAYED_PER_REMOVED * removed) / samplesPerMs;
    }
    this.skippableSamples -= removed;
    this.stalledSamples = Math.max(this.stalledSamples - removed, 0);
    this.leastSlackMs -= removed / samplesPerMs;
  }

  private fadeIn(output: Int16Array): void {
    const length = Math.min(FADE_SAMPLES, output.length);
    for (let i = 0; i < length; i++) output[i] *= i / length;
    this.needsFadeIn = false;
  }

  private runDry(rest: Int16Array): void {
    const length = Math.min(FADE_SAMPLES, rest.length);
    for (let i = 0; i < length; i++) rest[i] = this.lastSample * (1 - (i + 1) / length);
    this.underruns++;
    this.marginMs = Math.min(this.marginMs + MARGIN_GROWTH_MS, MAX_MARGIN_MS);
    this.stop();
  }

  private stop(): void {
    this.startAtMs = this.lastReadMs = undefined;
    this.speed = 1;
    this.skippableSamples = 0;
    this.needsFadeIn = true;
  }
}
