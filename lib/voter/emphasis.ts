import { type Filter, highPass, inSeries, limiter, lowPass } from "../audio/filters";
import { clamp } from "../codecs/codec";
import { SAMPLE_RATE } from "./packet";

// FM radios boost the treble by 6 dB an octave when they send, and cut it again when they receive.

const POLE = Math.exp((-2 * Math.PI * 150) / SAMPLE_RATE);
/** Keeps the slope straight up to 3 kHz, where one pole alone would level off. */
const ZERO = 1 / 7;
const COSINE_AT_1_KHZ = Math.cos((2 * Math.PI * 1000) / SAMPLE_RATE);

/** AllStarLink's host gives a loud tone peaks of 12,400 to 13,900, and has been seen to overshoot to 19,800. */
const [STEADY_PEAK, HIGHEST_PEAK] = [12_900, 19_000];
const LIMITER_RELEASE_MS = 50;

function magnitudeAt1Khz(coefficient: number): number {
  return Math.sqrt(1 + 2 * coefficient * COSINE_AT_1_KHZ + coefficient ** 2);
}

/** (1 + forward/z) / (1 + back/z), with 1 kHz at its own level. */
function firstOrder(forward: number, back: number): Filter {
  const gain = magnitudeAt1Khz(back) / magnitudeAt1Khz(forward);
  let state = 0;
  return (input) => {
    const output = gain * input + state;
    state = gain * forward * input - back * output;
    return output;
  };
}

export function deemphasis(): Filter {
  return firstOrder(ZERO, -POLE);
}

/**
 * Makes audio fit for a modulator, as AllStarLink's host does. The limiter bounds the deviation, so it follows the
 * emphasis. The low-pass follows the limiter, to keep its distortion out of the next channel.
 */
export function preemphasis(): Filter {
  return inSeries([
    highPass(305, 8, SAMPLE_RATE),
    firstOrder(-0.96, 0),
    limiter(STEADY_PEAK, LIMITER_RELEASE_MS, SAMPLE_RATE),
    lowPass(3100, 8, SAMPLE_RATE),
    (sample): number => clamp(sample, -HIGHEST_PEAK, HIGHEST_PEAK),
  ]);
}

/** Takes out the band of the CTCSS tones. */
export function toneFilter(): Filter {
  return highPass(300, 6, SAMPLE_RATE);
}
