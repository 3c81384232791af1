import { NO_SAMPLES, joinSamples } from "../audio/pcm";
import { FRAME_MS, FRAME_SAMPLES, type Sound, SoundMeter } from "./sound-meter";

/** So much quiet ends a phrase. */
export const PAUSE_MS = 500;
export const MAX_PHRASE_MS = 10_000;

const frames = (durationMs: number): number => durationMs / FRAME_MS;

/** Words begin and end more quietly than they can be told from the background. */
const LEAD_FRAMES = frames(300);
const TAIL_FRAMES = frames(300);
/** The background is the quietest frame of so many. */
const BACKGROUND_FRAMES = frames(2000);
const ABOVE_BACKGROUND_DB = 8;
const QUIETEST_VOICE_DB = -58;
/** Anything shorter is a click, or the start of a note. */
const MIN_RUN_FRAMES = frames(60);
/** A recogniser invents words for less. */
const MIN_VOICE_FRAMES = frames(100);
/** Hiss keeps its level; syllables rise and fall by more than this. */
const MIN_SWING_DB = 5;
/** A phrase with no pause is cut after this, in its quietest stretch. */
const EARLIEST_CUT_FRAMES = frames(6000);
const STRETCH_FRAMES = frames(100);

export interface Phrase {
  /** At PHRASE_SAMPLE_RATE. */
  readonly samples: Int16Array;
  /** From the start of the audio. */
  readonly offsetMs: number;
}

interface Frame extends Sound {
  readonly samples: Int16Array;
  /** It only falls: noise that sets in after a word must not undo that word. */
  thresholdDb: number;
}

/**
 * Cuts one talker's audio into phrases, and leaves out silence, steady noise and tones. What is held is judged anew
 * with each frame, since a burst may begin with a word, before its background has been heard.
 */
export class PhraseCutter {
  private readonly meter = new SoundMeter();
  private readonly held: Frame[] = [];
  private readonly recentLevelsDb: number[] = [];
  private passedFrames = 0;
  private remainder = NO_SAMPLES;

  /** Takes any number of samples at PHRASE_SAMPLE_RATE, and gives the phrases that they complete. */
  push(samples: Int16Array): Phrase[] {
    const all = joinSamples([this.remainder, samples]);
    const phrases: Phrase[] = [];
    let offset = 0;
    for (; offset + FRAME_SAMPLES <= all.length; offset += FRAME_SAMPLES)
      phrases.push(...this.add(all.slice(offset, offset + FRAME_SAMPLES)));
    this.remainder = all.slice(offset);
    return phrases;
  }

  /** The burst is over. */
  end(): Phrase[] {
    return this.cut(this.held.length, this.findVoice());
  }

  private add(samples: Int16Array): Phrase[] {
    const { held, recentLevelsDb } = this;
    const sound = this.meter.measure(samples);
    held.push({ ...sound, samples, thresholdDb: Infinity });
    if (recentLevelsDb.push(sound.levelDb) > BACKGROUND_FRAMES) recentLevelsDb.shift();
    const thresholdDb = Math.max(Math.min(...recentLevelsDb) + ABOVE_BACKGROUND_DB, QUIETEST_VOICE_DB);
    for (const frame of held.slice(-BACKGROUND_FRAMES))
      frame.thresholdDb = Math.min(frame.thresholdDb, thresholdDb);

    const voice = this.findVoice();
    const last = voice.at(-1);
    if (last === undefined) return this.cut(Math.max(held.length - BACKGROUND_FRAMES, 0), []);
    const isPause = held.length - 1 - last >= frames(PAUSE_MS);
    if (isPause) return this.cut(last + 1 + TAIL_FRAMES, voice);
    const isFull = held.length - Math.max(voice[0] - LEAD_FRAMES, 0) >= frames(MAX_PHRASE_MS);
    return isFull ? this.cut(this.findQuietest(voice[0] + EARLIEST_CUT_FRAMES), voice) : [];
  }

  /** The indexes of the held frames that may be a voice. */
  private findVoice(): number[] {
    const voice: number[] = [];
    let run = 0;
    this.held.forEach(({ levelDb, isTone, thresholdDb }, index) => {
      run = !isTone && levelDb > thresholdDb ? run + 1 : 0;
      if (run === MIN_RUN_FRAMES) for (let back = run - 1; back > 0; back--) voice.push(index - back);
      if (run >= MIN_RUN_FRAMES) voice.push(index);
    });
    return voice;
  }

  private findQuietest(from: number): number {
    const powers = this.held.map(({ samples }) => samples.reduce((sum, sample) => sum + sample ** 2, 0));
    let best = { index: this.held.length, power: Infinity };
    for (let start = from; start + STRETCH_FRAMES <= powers.length; start++) {
      const power = powers.slice(start, start + STRETCH_FRAMES).reduce((sum, each) => sum + each);
      if (power <= best.power) best = { index: start + Math.ceil(STRETCH_FRAMES / 2), power };
    }
    return best.index;
  }

  /** Lets go of the first `count` frames, and gives the phrase in them, if there is one. */
  private cut(count: number, allVoice: readonly number[]): Phrase[] {
    const taken = this.held.splice(0, count);
    const firstFrame = this.passedFrames;
    this.passedFrames += taken.length;
    const voice = allVoice.filter((index) => index < count);
    if (voice.length < MIN_VOICE_FRAMES) return [];
    // The ends of any sound are quieter than its middle.
    const levelsDb = voice
      .slice(1, -1)
      .map((index) => taken[index].levelDb)
      .sort((a, b) => a - b);
    const margin = Math.min(Math.floor(levelsDb.length / 10), MIN_RUN_FRAMES);
    const [lowDb, highDb] = [levelsDb[margin], levelsDb[levelsDb.length - 1 - margin]];
    // Of a faint voice, only the peaks stand out, and those are all of one level.
    if (highDb - lowDb < MIN_SWING_DB && lowDb > taken[voice[0]].thresholdDb + MIN_SWING_DB) return [];
    const start = Math.max(voice[0] - LEAD_FRAMES, 0);
    const kept = taken.slice(start, voice[voice.length - 1] + 1 + TAIL_FRAMES);
    return [
      { samples: joinSamples(kept.map(({ samples }) => samples)), offsetMs: (firstFrame + start) * FRAME_MS },
    ];
  }
}
