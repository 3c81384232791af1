import { FRAME_SAMPLES, SAMPLE_RATE } from "./packet";
import type { VoterSettings } from "./types";

/** As measured on AllStarLink's host, so that a level from its voter.conf gives the same deviation. */
const AMPLITUDE_PER_LEVEL = 1925 / 62;
const REVERSE_BURST_RADIANS = (2 * Math.PI) / 3;
/** How long the transmitter stays keyed, so that receivers mute before the carrier drops. */
const END_FRAMES = { none: 0, phase: 9, notone: 30 } as const;

/** The sub-audible tone that opens the listeners' squelch. */
export class Ctcss {
  readonly amplitude: number;
  readonly endFrames: number;

  private readonly frame = new Int16Array(FRAME_SAMPLES);
  private readonly radiansPerSample: number;
  private radians = 0;

  constructor(private readonly settings: Pick<VoterSettings, "ctcssHz" | "ctcssLevel" | "ctcssEnd">) {
    const { ctcssHz = 0, ctcssLevel, ctcssEnd } = settings;
    this.amplitude = ctcssHz > 0 ? Math.round(ctcssLevel * AMPLITUDE_PER_LEVEL) : 0;
    this.endFrames = this.amplitude > 0 ? END_FRAMES[ctcssEnd] : 0;
    this.radiansPerSample = (2 * Math.PI * ctcssHz) / SAMPLE_RATE;
  }

  /** Valid until the next call. */
  next(isEnding: boolean): Int16Array {
    if (this.amplitude === 0 || (isEnding && this.settings.ctcssEnd !== "phase")) return this.frame.fill(0);
    const first = this.radians + (isEnding ? REVERSE_BURST_RADIANS : 0);
    for (let i = 0; i < FRAME_SAMPLES; i++)
      this.frame[i] = Math.round(this.amplitude * Math.sin(first + i * this.radiansPerSample));
    this.radians = (this.radians + FRAME_SAMPLES * this.radiansPerSample) % (2 * Math.PI);
    return this.frame;
  }
}
