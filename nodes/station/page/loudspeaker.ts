import { SAMPLE_RATE } from "../../../lib/station/wire";
import { Resampler, toFloats } from "../../common/editor/resampler";

/** How early a frame should be in hand. Each gap adds to it, and an even network slowly takes that back. */
const LEAST_MARGIN_SEC = 0.015;
const MOST_MARGIN_SEC = 0.25;
const MARGIN_GROWTH_SEC = 0.01;
const MARGIN_DECAY_SEC_PER_WINDOW = 0.002;
/** A longer silence is the end of what was being said, and no gap. */
const PAUSE_SEC = 0.4;
/** What would be played this much later than the margin is skipped. */
const SKIP_ABOVE_SEC = 0.2;
const WINDOW_SEC = 1;
const SPEED_CHANGE_PER_SEC = 0.25;
const MAX_SPEED_CHANGE = 0.005;

const RING_HZ = [660, 880];
const RING_INTERVAL_MS = 2500;

/** Plays the station's frames end to end. It schedules buffers, since plain http has no AudioWorklet. */
export class Loudspeaker {
  private readonly resampler: Resampler;
  /** On the context's own sample clock. */
  private nextFrame = -Infinity;
  private marginSec = LEAST_MARGIN_SEC;
  private speed = 1;
  private leastLeadSec = Infinity;
  private windowEndSec = 0;
  private ringTimer: number | undefined;

  constructor(private readonly context: AudioContext) {
    this.resampler = new Resampler(SAMPLE_RATE, context.sampleRate);
  }

  play(samples: Int16Array): void {
    const { context } = this;
    if (context.state !== "running") return;
    const { currentTime, sampleRate } = context;
    const leadSec = this.nextFrame / sampleRate - currentTime;
    if (leadSec > this.marginSec + SKIP_ABOVE_SEC) return;
    if (leadSec > 0) this.steer(leadSec, currentTime);
    else this.restart(-leadSec, currentTime);

    const output = this.resampler.process(toFloats(samples), this.speed);
    const buffer = context.createBuffer(1, output.length, sampleRate);
    buffer.getChannelData(0).set(output);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(context.destination);
    source.start(this.nextFrame / sampleRate);
    this.nextFrame += output.length;
  }

  setRinging(isRinging: boolean): void {
    if (isRinging === (this.ringTimer !== undefined)) return;
    clearInterval(this.ringTimer);
    this.ringTimer = isRinging ? window.setInterval(() => this.ring(), RING_INTERVAL_MS) : undefined;
    if (isRinging) this.ring();
  }

  private restart(silenceSec: number, nowSec: number): void {
    if (silenceSec < PAUSE_SEC)
      this.marginSec = Math.min(this.marginSec + MARGIN_GROWTH_SEC, MOST_MARGIN_SEC);
    this.nextFrame = Math.ceil((nowSec + this.marginSec) * this.context.sampleRate);
    [this.speed, this.leastLeadSec, this.windowEndSec] = [1, Infinity, nowSec + WINDOW_SEC];
  }

  /** Follows the station's clock by playing a little fast or slow. */
  private steer(leadSec: number, nowSec: number): void {
    this.leastLeadSec = Math.min(this.leastLeadSec, leadSec);
    if (nowSec < this.windowEndSec) return;
    const change = (this.leastLeadSec - (this.marginSec - LEAST_MARGIN_SEC / 4)) * SPEED_CHANGE_PER_SEC;
    this.speed = 1 + Math.min(Math.max(change, -MAX_SPEED_CHANGE), MAX_SPEED_CHANGE);
    this.marginSec = Math.max(this.marginSec - MARGIN_DECAY_SEC_PER_WINDOW, LEAST_MARGIN_SEC);
    [this.leastLeadSec, this.windowEndSec] = [Infinity, nowSec + WINDOW_SEC];
  }

  private ring(): void {
    const { context } = this;
    if (context.state !== "running") return;
    [...RING_HZ, ...RING_HZ].forEach((frequency, index) => {
      const startSec = context.currentTime + 0.18 * index;
      const [note, envelope] = [
        new OscillatorNode(context, { frequency }),
        new GainNode(context, { gain: 0 }),
      ];
      envelope.gain.setTargetAtTime(0.2, startSec, 0.005).setTargetAtTime(0, startSec + 0.05, 0.08);
      note.connect(envelope).connect(context.destination);
      note.start(startSec);
      note.stop(startSec + 0.7);
    });
  }
}
