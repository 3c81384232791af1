const RAMP_MS = 5;

/** Its sines are equally loud, and `peak` is that of their sum. Without any, it is a pause. */
export interface Note {
  readonly frequenciesHz: readonly number[];
  readonly durationMs: number;
}

/** Plays notes one after the other. Each rises and falls softly, since a hard edge is a click. */
export function renderNotes(notes: readonly Note[], peak: number, sampleRate: number): Int16Array {
  const lengths = notes.map(({ durationMs }) => Math.round((durationMs * sampleRate) / 1000));
  const samples = new Int16Array(lengths.reduce((sum, length) => sum + length, 0));
  const rampSamples = (RAMP_MS * sampleRate) / 1000;
  let start = 0;
  notes.forEach(({ frequenciesHz }, index) => {
    const length = lengths[index];
    for (const hz of frequenciesHz) {
      for (let i = 0; i < length; i++) {
        const ramp = Math.min(i, length - i) / rampSamples;
        const envelope = ramp < 1 ? Math.sin((Math.PI / 2) * ramp) ** 2 : 1;
        const sine = Math.sin((2 * Math.PI * hz * i) / sampleRate);
        samples[start + i] += Math.round((peak / frequenciesHz.length) * envelope * sine);
      }
    }
    start += length;
  });
  return samples;
}
