function tone(frequencyHz, durationMs, sampleRate, amplitude = 8000, firstSample = 0) {
  return Int16Array.from({ length: Math.round((durationMs * sampleRate) / 1000) }, (_, i) =>
    Math.round(amplitude * Math.sin((2 * Math.PI * frequencyHz * (firstSample + i)) / sampleRate)),
  );
}

/** A seeded generator of numbers in [0, 1). */
function random(seed) {
  let state = seed;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

function noise(length, seed = 1, amplitude = 8000) {
  const next = random(seed);
  return Int16Array.from({ length }, () => (next() * 2 - 1) * amplitude);
}

function join(parts) {
  return samplesOf(Buffer.concat(parts.map(bytesOf)));
}

function bytesOf(samples) {
  return Buffer.from(samples.buffer, samples.byteOffset, samples.byteLength);
}

function samplesOf(bytes) {
  return new Int16Array(Uint8Array.from(bytes).buffer);
}

function rms(samples) {
  return Math.sqrt(samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length);
}

/** Fits a sine of the given frequency: its amplitude, and how far it stands above all else. */
function fitTone(samples, frequencyHz, sampleRate) {
  const angle = (i) => (2 * Math.PI * frequencyHz * i) / sampleRate;
  const project = (wave) => (2 * samples.reduce((sum, x, i) => sum + x * wave(angle(i)), 0)) / samples.length;
  const [sine, cosine] = [project(Math.sin), project(Math.cos)];
  const rest = Array.from(samples, (x, i) => x - sine * Math.sin(angle(i)) - cosine * Math.cos(angle(i)));
  const amplitude = Math.hypot(sine, cosine);
  return { amplitude, snrDb: 20 * Math.log10(amplitude / Math.SQRT2 / rms(rest)) };
}

/** From the first loud sample to the last. */
function audible(samples, threshold = 1000) {
  const isLoud = (sample) => Math.abs(sample) > threshold;
  return samples.subarray(samples.findIndex(isLoud), samples.findLastIndex(isLoud) + 1);
}

/** By counting zero crossings, which a clock a little off does not upset. */
function frequencyOf(samples, sampleRate) {
  let crossings = 0;
  for (let i = 1; i < samples.length; i++) if (samples[i - 1] < 0 !== samples[i] < 0) crossings++;
  return (crossings / 2) * (sampleRate / samples.length);
}

function largestStep(samples) {
  let most = 0;
  for (let i = 1; i < samples.length; i++) most = Math.max(most, Math.abs(samples[i] - samples[i - 1]));
  return most;
}

function assertSameSamples(actual, expected) {
  actual.length.should.equal(expected.length, `${actual.length} samples, not ${expected.length}`);
  const index = actual.findIndex((sample, i) => sample !== expected[i]);
  index.should.equal(-1, `sample ${index} is ${actual[index]}, not ${expected[index]}`);
}

/** Checks that the audible part is one tone of about this length. */
function assertTone(samples, sampleRate, frequencyHz, durationMs, toleranceMs = 10, pitchTolerance = 0.03) {
  const loud = audible(samples);
  ((loud.length * 1000) / sampleRate).should.be.approximately(durationMs, toleranceMs);
  frequencyOf(loud, sampleRate).should.be.approximately(frequencyHz, frequencyHz * pitchTolerance);
}

/** From the regular periods alone, so that a hole does not change it. */
function pitchOf(samples, sampleRate) {
  const periods = [];
  let last;
  for (let i = 1; i < samples.length; i++) {
    if (samples[i - 1] >= 0 || samples[i] < 0) continue;
    const crossing = i - samples[i] / (samples[i] - samples[i - 1]);
    if (last !== undefined) periods.push(crossing - last);
    last = crossing;
  }
  const median = periods.toSorted((a, b) => a - b)[periods.length >> 1];
  const regular = periods.filter((period) => Math.abs(period / median - 1) < 0.1);
  return (sampleRate * regular.length) / regular.reduce((sum, period) => sum + period, 0);
}

/** The lengths of the quiet stretches between the first loud sample and the last. */
function holesMs(samples, sampleRate, threshold = 1000) {
  const holes = [];
  let quiet = 0;
  for (const sample of audible(samples, threshold)) {
    if (Math.abs(sample) <= threshold) quiet++;
    else if (quiet > 0) {
      if (quiet > sampleRate / 500) holes.push((1000 * quiet) / sampleRate);
      quiet = 0;
    }
  }
  return holes;
}

/** What a listener hears, in order: `{ hz, ms }`, where `hz` is such as "400" or, for a mix, "400+700". */
function tonesHeard(samples, sampleRate, frequenciesHz) {
  const size = Math.round(sampleRate / 50);
  const runs = [];
  for (let start = 0; start + size <= samples.length; start += size) {
    const frame = samples.subarray(start, start + size);
    const hz = frequenciesHz.filter((each) => fitTone(frame, each, sampleRate).amplitude > 2500).join("+");
    if (runs.at(-1)?.hz === hz) runs.at(-1).ms += 20;
    else if (hz !== "") runs.push({ hz, ms: 20 });
  }
  // A frame in which one tone gives way to the next has both.
  return runs
    .filter(({ ms }) => ms > 40)
    .reduce((all, run) => {
      if (all.at(-1)?.hz === run.hz) all.at(-1).ms += run.ms;
      else all.push(run);
      return all;
    }, []);
}

function riffChunk(id, body, size = body.length) {
  const head = Buffer.alloc(8, id);
  head.writeUInt32LE(size, 4);
  return Buffer.concat([head, body, Buffer.alloc(body.length % 2)]);
}

/** A WAV writer that shares nothing with the product's. */
function wavFile(data, { sampleRate, channels = 1, bits = 16, tag = 1, before = [], after = [], dataSize }) {
  const format = Buffer.alloc(16);
  format.writeUInt16LE(tag, 0);
  format.writeUInt16LE(channels, 2);
  format.writeUInt32LE(sampleRate, 4);
  format.writeUInt32LE((sampleRate * channels * bits) / 8, 8);
  format.writeUInt16LE((channels * bits) / 8, 12);
  format.writeUInt16LE(bits, 14);
  const chunks = [riffChunk("fmt ", format), ...before, riffChunk("data", bytesOf(data), dataSize), ...after];
  return riffChunk("RIFF", Buffer.concat([Buffer.from("WAVE"), ...chunks]));
}

function toneFile(frequencyHz, durationMs, sampleRate = 16000) {
  return wavFile(tone(frequencyHz, durationMs, sampleRate), { sampleRate });
}

module.exports = {
  assertSameSamples,
  assertTone,
  audible,
  bytesOf,
  fitTone,
  frequencyOf,
  holesMs,
  join,
  largestStep,
  noise,
  pitchOf,
  random,
  riffChunk,
  rms,
  samplesOf,
  tone,
  toneFile,
  tonesHeard,
  wavFile,
};
