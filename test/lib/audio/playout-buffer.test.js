const { PlayoutBuffer } = require("../../../dist/lib/audio");
const {
  assertSameSamples,
  fitTone,
  holesMs,
  join,
  largestStep,
  noise,
  pitchOf,
  random,
  tone,
} = require("../../support/signal");

const RATE = 8000;
const FRAME = 160;

/** Writes chunk `i` at `arrivalMs(i)` and reads a frame every 20 ms. */
function play(buffer, { seconds, chunk, arrivalMs, onFrame = () => {} }) {
  const frames = [];
  let index = 0;
  for (let nowMs = 3; nowMs < seconds * 1000; nowMs += 20) {
    for (; arrivalMs(index) <= nowMs; index++) buffer.write(chunk(index), arrivalMs(index));
    frames.push(new Int16Array(FRAME));
    buffer.read(frames.at(-1), nowMs);
    onFrame(nowMs);
  }
  return join(frames);
}

const toneChunk = (index) => tone(400, 20, RATE, 8000, index * FRAME);

describe("PlayoutBuffer", () => {
  it("does not keep the delay of a first chunk that came late", () => {
    const startOf = (arrivalMs) =>
      play(new PlayoutBuffer({ sampleRate: RATE }), { seconds: 1, chunk: toneChunk, arrivalMs }).findIndex(
        Boolean,
      );
    startOf((i) => Math.max(20 * i, 15)).should.equal(startOf((i) => 20 * i));
  });

  it("passes a steady stream sample for sample, 40 ms and a frame late", () => {
    const input = noise(5 * RATE);
    const chunk = (i) => input.subarray(i * FRAME, (i + 1) * FRAME);
    const output = play(new PlayoutBuffer({ sampleRate: RATE }), {
      seconds: 5,
      chunk,
      arrivalMs: (i) => i * 20,
    });
    const start = output.findIndex((sample) => sample !== 0);
    (start / 8 + 3).should.equal(60);
    assertSameSamples(output.subarray(start), input.subarray(0, output.length - start));
  });

  for (const ppm of [2000, -2000]) {
    it(`follows a clock ${ppm} ppm off with a clean tone`, () => {
      const buffer = new PlayoutBuffer({ sampleRate: RATE });
      const rate = 1 + ppm / 1e6;
      const output = play(buffer, { seconds: 120, chunk: toneChunk, arrivalMs: (i) => (i * 20) / rate });
      buffer.underruns.should.equal(0);
      buffer.queuedSamples.should.be.below(0.1 * RATE);
      fitTone(output.subarray(-RATE / 2), 400 * rate, RATE).snrDb.should.be.above(40);
    });
  }

  it("fades out and in when it runs dry, and then keeps more in hand", () => {
    const buffer = new PlayoutBuffer({ sampleRate: RATE });
    const arrivalMs = (i) => i * 20 + (i >= 50 ? 100 : 0) + (i >= 150 ? 50 : 0);
    const chunk = (i) => tone(130, 20, RATE, 8000, i * FRAME);
    const output = play(buffer, { seconds: 5, chunk, arrivalMs });
    buffer.underruns.should.equal(1);
    largestStep(output).should.be.below(1100);
  });

  it("settles on heavy jitter", () => {
    const buffer = new PlayoutBuffer({ sampleRate: RATE });
    const next = random(5);
    const jitterMs = Array.from({ length: 7000 }, () => next() * 90);
    play(buffer, { seconds: 120, chunk: toneChunk, arrivalMs: (i) => i * 20 + jitterMs[i] });
    buffer.underruns.should.be.below(4);
  });

  it("holds 20,000 samples, and counts what it drops", () => {
    const buffer = new PlayoutBuffer({ sampleRate: RATE });
    buffer.write(noise(25_000), 0);
    [buffer.queuedSamples, buffer.droppedSamples].should.eql([20_000, 5000]);
  });

  it("sheds a stall's delay in the pauses and keeps the speech", () => {
    const buffer = new PlayoutBuffer({ sampleRate: RATE });
    const chunk = (i) => (i % 100 < 50 && i < 600 ? toneChunk(i) : new Int16Array(FRAME));
    const output = play(buffer, {
      seconds: 15,
      chunk,
      arrivalMs: (i) => Math.max(i * 20, i >= 50 ? 2500 : 0),
    });
    buffer.queuedSamples.should.be.below(0.2 * RATE);
    const energy = (samples) => samples.reduce((sum, x) => sum + x * x, 0);
    (energy(output) / energy(tone(400, 6000, RATE))).should.be.approximately(1, 0.01);
  });

  it("sheds a stall's delay from sound with no pause too, at the same pitch and with no click", () => {
    const buffer = new PlayoutBuffer({ sampleRate: RATE });
    const chunk = (i) => tone(130, 20, RATE, 8000, i * FRAME);
    const output = play(buffer, {
      seconds: 5,
      chunk,
      arrivalMs: (i) => Math.max(i * 20, i >= 50 ? 1500 : 0),
    });
    (buffer.queuedSamples / 8).should.be.below(100);
    holesMs(output, RATE).should.have.length(1);
    pitchOf(output.subarray(2 * RATE), RATE).should.be.approximately(130, 1);
    largestStep(output).should.be.below(1100);
  });

  it("does not hurry a producer that is ahead without having stalled", () => {
    const buffer = new PlayoutBuffer({ sampleRate: RATE });
    play(buffer, { seconds: 4, chunk: toneChunk, arrivalMs: (i) => Math.max(i * 20 - 1000, i * 10) });
    (buffer.queuedSamples / 8).should.be.above(1000);
  });
});
