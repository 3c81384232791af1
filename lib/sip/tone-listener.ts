import { COLUMNS_HZ, DtmfDetector, ROWS_HZ } from "../audio/dtmf";

/** A glance takes 10 ms of every 20, at 8 kHz. The shortest digit, of 40 ms, fills at least one. */
const [GLANCE_RATE, GLANCE_SAMPLES, GLANCE_EVERY_MS] = [8000, 80, 20];
/** Of a glance's power: both tones together, and the weaker one. Far less than the detector asks for. */
const [MIN_PAIR_SHARE, MIN_TONE_SHARE] = [0.3, 0.02];
const MIN_AMPLITUDE = 100;
const KEPT_MS = 60;
const LISTEN_ON_MS = 60;

function factorsOf(frequenciesHz: readonly number[]): number[] {
  return frequenciesHz.map((hz) => 2 * Math.cos((2 * Math.PI * hz) / GLANCE_RATE));
}

const [ROW_FACTORS, COLUMN_FACTORS] = [ROWS_HZ, COLUMNS_HZ].map(factorsOf);
const glance = new Float64Array(GLANCE_SAMPLES);

/** The energy of the glance's strongest tone, by Goertzel's recurrence. */
function strongestEnergy(factors: readonly number[]): number {
  let strongest = 0;
  for (const factor of factors) {
    let last = 0;
    let beforeLast = 0;
    for (let i = 0; i < GLANCE_SAMPLES; i++) {
      const next = glance[i] - beforeLast + factor * last;
      beforeLast = last;
      last = next;
    }
    strongest = Math.max(strongest, last * last + beforeLast * beforeLast - factor * last * beforeLast);
  }
  return (2 * strongest) / GLANCE_SAMPLES;
}

function mayHoldDigit(samples: Int16Array, sampleRate: number): boolean {
  const step = sampleRate / GLANCE_RATE;
  const length = step * GLANCE_SAMPLES;
  if (samples.length < length) return true;
  for (let start = 0; start < samples.length; start += (sampleRate * GLANCE_EVERY_MS) / 1000) {
    const first = Math.min(start, samples.length - length);
    let energy = 0;
    for (let i = 0; i < GLANCE_SAMPLES; i++) {
      glance[i] = samples[first + i * step];
      energy += glance[i] * glance[i];
    }
    if (energy < GLANCE_SAMPLES * MIN_AMPLITUDE ** 2) continue;
    const row = strongestEnergy(ROW_FACTORS);
    if (row < MIN_TONE_SHARE * energy) continue;
    const column = strongestEnergy(COLUMN_FACTORS);
    if (column >= MIN_TONE_SHARE * energy && row + column >= MIN_PAIR_SHARE * energy) return true;
  }
  return false;
}

/** Runs the detector only where a glance suggests a digit. Run all the time, it costs more than a call's codec. */
export class ToneListener {
  private readonly detector: DtmfDetector;
  /** The latest audio that the detector has not had. */
  private readonly kept: Int16Array[] = [];
  private keptSamples = 0;
  private listenSamples = 0;

  constructor(
    private readonly sampleRate: number,
    onKey: (digit: string, isPressed: boolean) => void,
  ) {
    this.detector = new DtmfDetector(sampleRate, onKey);
  }

  /** It may keep `samples`. */
  push(samples: Int16Array): void {
    const { kept, detector, sampleRate } = this;
    kept.push(samples);
    this.keptSamples += samples.length;
    if (detector.digit || mayHoldDigit(samples, sampleRate))
      this.listenSamples = samples.length + (LISTEN_ON_MS * sampleRate) / 1000;
    if (this.listenSamples > 0) {
      this.listenSamples -= samples.length;
      this.keptSamples = 0;
      for (const each of kept.splice(0)) detector.push(each);
    }
    while (kept.length > 1 && this.keptSamples - kept[0].length >= (KEPT_MS * sampleRate) / 1000)
      this.keptSamples -= kept.splice(0, 1)[0].length;
  }

  /** Releases a digit that is held. */
  end(): void {
    this.detector.end();
  }
}
