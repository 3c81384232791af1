import { morseNotes } from "../audio/morse";
import { type Note, renderNotes } from "../audio/tones";
import { FRAME_SAMPLES, SAMPLE_RATE } from "./packet";

// What a repeater says by itself. Pitches and levels are those that AllStarLink's operators are used to.

const note = (durationMs: number, ...frequenciesHz: number[]): Note => ({ frequenciesHz, durationMs });

const COURTESY_NOTES = {
  none: [],
  beep: [note(150, 660, 880)],
  rising: [note(100, 660), note(100, 880)],
  falling: [note(100, 880), note(100, 660)],
} satisfies Record<string, Note[]>;
const COURTESY_PEAK = 2048;

const ID = { wordsPerMinute: 20, frequencyHz: 1065, peak: 1024 };
/** A transmitter takes time to come up, and a listener's tone squelch to open. */
const ID_LEAD_IN_MS = 400;
const ID_LEAD_OUT_MS = 200;

export type CourtesyTone = keyof typeof COURTESY_NOTES;
export const COURTESY_TONES = Object.keys(COURTESY_NOTES) as CourtesyTone[];

/** A sound that is played a frame at a time, and can be played again. */
export class Signal {
  private position: number;

  constructor(private readonly samples: Int16Array) {
    this.position = samples.length;
  }

  get isPlaying(): boolean {
    return this.position < this.samples.length;
  }

  start(): void {
    this.position = 0;
  }

  stop(): void {
    this.position = this.samples.length;
  }

  addTo(sums: Int32Array): void {
    const count = Math.min(FRAME_SAMPLES, this.samples.length - this.position);
    for (let i = 0; i < count; i++) sums[i] += this.samples[this.position++];
  }
}

export function courtesySignal(tone: CourtesyTone): Signal {
  return new Signal(renderNotes(COURTESY_NOTES[tone], COURTESY_PEAK, SAMPLE_RATE));
}

export function idSignal(text: string): Signal {
  const code = morseNotes(text, ID.wordsPerMinute, ID.frequencyHz);
  return new Signal(renderNotes([note(ID_LEAD_IN_MS), ...code, note(ID_LEAD_OUT_MS)], ID.peak, SAMPLE_RATE));
}

/** A steady sine, for setting a transmitter's deviation. It is made as it is sent, since it may be long. */
export class TestTone {
  private position = 0;

  constructor(private readonly tone: { seconds: number; hz: number; peak: number }) {}

  get isPlaying(): boolean {
    return this.position < this.tone.seconds * SAMPLE_RATE;
  }

  addTo(sums: Int32Array): void {
    const { hz, peak } = this.tone;
    for (let i = 0; i < FRAME_SAMPLES; i++)
      sums[i] += Math.round(peak * Math.sin((2 * Math.PI * hz * this.position++) / SAMPLE_RATE));
  }
}
