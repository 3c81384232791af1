import { Amplifier } from "./amplifier";
import { type ChimeName, chimeSamples } from "./chime";

export const TARGET_LUFS = -18;
/** More would turn a recording of nothing into a roar. */
export const MAX_LEVELLING_DB = 30;

/** What a sink does to audio before it plays it. */
export interface Effects {
  readonly gainDb?: number;
  /** For clips only, since it needs all of the audio. */
  readonly levelling?: boolean;
  readonly chime?: ChimeName;
}

/** What plays before the audio. It may be shared, so it must not be changed. */
export function prelude({ chime = "none", gainDb = 0 }: Effects, sampleRate: number): Int16Array {
  return new Amplifier(gainDb, sampleRate).process(chimeSamples(chime, sampleRate));
}

export function levellingDb(lufs: number): number {
  return Math.min(TARGET_LUFS - lufs, MAX_LEVELLING_DB);
}
