import { CHIME_NAMES, type ChimeName, chimeSamples } from "./chime";
import type { Recording } from "./recording";

/** About −4 dBFS. Every partial is within the telephone band. */
const PEAK = 20000;

const BELL_STRIKING_SEC = 3;
const BELL_STRIKES_PER_SEC = 18;
/** The gong's partials: Hz, strength, and the time in which each falls to 1/e. They are not harmonic. */
const BELL_PARTIALS = [
  [742, 0.3, 0.3],
  [1186, 0.34, 0.24],
  [1973, 0.2, 0.1],
  [2671, 0.1, 0.05],
  [3209, 0.06, 0.03],
];

const ALARM_SWEEP_SEC = 0.5;
const ALARM_PERIOD_SEC = 0.625;
const ALARM_LOW_HZ = 550;
const ALARM_HIGH_HZ = 1100;

/** From 0 to 1 and back within 5 ms of each end, so that nothing clicks. */
function edges(timeSec: number, durationSec: number): number {
  return Math.max(Math.min(timeSec / 0.005, (durationSec - timeSec) / 0.005, 1), 0);
}

/** An electric bell: a hammer strikes a gong again and again, and then the gong dies away. */
function bell(timeSec: number): number {
  const strikes = Math.floor(Math.min(timeSec, BELL_STRIKING_SEC) * BELL_STRIKES_PER_SEC);
  const sinceSec = timeSec - strikes / BELL_STRIKES_PER_SEC;
  const hammer =
    1 - 0.45 * (strikes < BELL_STRIKING_SEC * BELL_STRIKES_PER_SEC ? sinceSec * BELL_STRIKES_PER_SEC : 0);
  let sum = 0;
  for (const [hz, strength, decaySec] of BELL_PARTIALS)
    sum += strength * Math.exp(-sinceSec / decaySec) * Math.sin(2 * Math.PI * hz * timeSec);
  return hammer * sum;
}

/** A rising whoop, with a third harmonic that small speakers carry. */
function alarm(timeSec: number): number {
  const sweepSec = timeSec % ALARM_PERIOD_SEC;
  const phase =
    2 *
    Math.PI *
    sweepSec *
    (ALARM_LOW_HZ + ((ALARM_HIGH_HZ - ALARM_LOW_HZ) * sweepSec) / (2 * ALARM_SWEEP_SEC));
  return edges(sweepSec, ALARM_SWEEP_SEC) * (Math.sin(phase) + 0.25 * Math.sin(3 * phase));
}

const SIGNALS = {
  bell: { durationSec: BELL_STRIKING_SEC + 1, wave: bell },
  alarm: { durationSec: 8 * ALARM_PERIOD_SEC, wave: alarm },
};

export type SoundName = Exclude<ChimeName, "none"> | keyof typeof SIGNALS;

export const SOUND_NAMES = [
  ...CHIME_NAMES.filter((name) => name !== "none"),
  ...Object.keys(SIGNALS),
] as SoundName[];

// eslint-disable-next-line @typescript-eslint/require-await -- it stands in for a file
export async function* soundRecording(name: SoundName, sampleRate: number): Recording {
  if (name !== "bell" && name !== "alarm") {
    yield { samples: chimeSamples(name, sampleRate), sampleRate };
    return;
  }
  const { durationSec, wave } = SIGNALS[name];
  for (let second = 0; second < durationSec; second++) {
    const samples = Int16Array.from({ length: sampleRate }, (_, i) => {
      const timeSec = second + i / sampleRate;
      return PEAK * edges(timeSec, durationSec) * wave(timeSec);
    });
    yield { samples, sampleRate };
  }
}
