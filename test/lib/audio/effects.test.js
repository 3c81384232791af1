const { decodeFile, loudnessLufs, writeWav } = require("../../../dist/lib/audio");
const { Amplifier } = require("../../../dist/lib/audio/amplifier");
const { CHIME_NAMES, chimeSamples } = require("../../../dist/lib/audio/chime");
const { assertSameSamples, fitTone, frequencyOf, join, largestStep, tone } = require("../../support/signal");

const shapeClip = (samples, sampleRate, effects) =>
  decodeFile({ bytes: writeWav([samples], sampleRate), sampleRate, effects });
const peak = (samples) => samples.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);

describe("gain", () => {
  it("changes the level, and leaves its input alone", () => {
    const input = tone(1000, 100, 8000);
    peak(new Amplifier(-6, 8000).process(input)).should.equal(4009);
    peak(input).should.equal(8000);
  });

  it("limits a signal that it would clip, and recovers", () => {
    const output = new Amplifier(20, 16000).process(
      join([tone(1000, 500, 16000), tone(1000, 1000, 16000, 100)]),
    );
    peak(output).should.equal(29204);
    fitTone(output.subarray(160, 8000), 1000, 16000).snrDb.should.be.above(35);
    peak(output.subarray(-160)).should.be.approximately(1000, 5);
  });
});

describe("levelling", () => {
  it("measures the standard's reference tone as -3.01 LUFS", () => {
    loudnessLufs(tone(997, 2000, 48000, 32767), 48000).should.be.approximately(-3.01, 0.02);
  });

  it("brings quiet and loud files to one level, whatever their pauses", async () => {
    const levelOf = async (amplitude, pauseSamples) =>
      peak(
        await shapeClip(join([tone(1000, 5000, 8000, amplitude), new Int16Array(pauseSamples)]), 8000, {
          levelling: true,
        }),
      );
    for (const [amplitude, pauseSamples] of [
      [300, 0],
      [32000, 0],
      [3000, 200_000],
    ]) {
      (await levelOf(amplitude, pauseSamples)).should.be.approximately(5830, 250);
    }
  });

  it("leaves silence silent, and lifts a whisper by 30 dB at most", async () => {
    peak(await shapeClip(new Int16Array(8000), 8000, { levelling: true })).should.equal(0);
    peak(await shapeClip(tone(1000, 1000, 8000, 30), 8000, { levelling: true })).should.equal(949);
  });
});

describe("a chime", () => {
  it("comes before the whole clip", async () => {
    const output = await shapeClip(tone(300, 100, 8000), 8000, { chime: "ding" });
    frequencyOf(output.subarray(0, 4000), 8000).should.be.approximately(880, 5);
    assertSameSamples(output.subarray(6400), tone(300, 100, 8000));
  });

  for (const name of CHIME_NAMES.slice(1)) {
    it(`"${name}" neither clips nor clicks`, () => {
      const samples = join([new Int16Array(1), chimeSamples(name, 48000), new Int16Array(1)]);
      peak(samples).should.be.within(10_000, 25_000);
      largestStep(samples).should.be.below(3500);
    });
  }
});
