const fc = require("fast-check");
const { decodeFile } = require("../../../dist/lib/audio/file-decoder");
const { SOUND_NAMES } = require("../../../dist/lib/audio/sounds");
const { speak } = require("../../../dist/lib/audio/speech");
const { PhraseCutter } = require("../../../dist/lib/speech/phrases");
const { dialled } = require("../../support/dtmf");
const { fuzzOptions } = require("../../support/hostile");
const { assertSameSamples, join, noise, tone, wavFile } = require("../../support/signal");
const { recognise, voice } = require("../../support/speech");

const quiet = (durationMs) => new Int16Array(16 * durationMs);
const widened = (samples, sampleRate) =>
  decodeFile({ bytes: wavFile(samples, { sampleRate }), sampleRate: 16000 });
const sound = (name) => decodeFile({ bytes: new Uint8Array(0), sound: name, sampleRate: 16000 });
const mix = (samples, other) => samples.map((sample, i) => sample + other[i]);
const spans = (phrases) => phrases.map(({ offsetMs, samples }) => [offsetMs, offsetMs + samples.length / 16]);

/** Each phrase has `atMs`: how much audio had come when it was cut. */
function cut(samples, pieceSamples = 320) {
  const cutter = new PhraseCutter();
  const phrases = [];
  for (let end = pieceSamples; end - pieceSamples < samples.length; end += pieceSamples)
    phrases.push(
      ...cutter.push(samples.subarray(end - pieceSamples, end)).map((each) => ({ ...each, atMs: end / 16 })),
    );
  return [...phrases, ...cutter.end()];
}

describe("cutting phrases", () => {
  const talk = join([quiet(3000), voice(2, 1000), quiet(300), voice(2, 700), quiet(1000), voice(5, 600)]);

  it("cuts after half a second of quiet and at the end of a burst, with 300 ms from before the first word", () => {
    const phrases = cut(talk);
    phrases.map(({ samples }) => recognise(samples)).should.eql(["two", "five"]);
    spans(phrases).should.eql([
      [2700, 5320],
      [5700, 6600],
    ]);
    phrases[0].atMs.should.be.within(5500, 5540);
    assertSameSamples(phrases[0].samples, talk.subarray(2700 * 16, 5320 * 16));
  });

  it("finds the same pauses through hiss, through hum and under a siren's tone", () => {
    for (const background of [
      noise(talk.length, 1, 300),
      tone(100, 6600, 16000, 5000),
      tone(1000, 6600, 16000, 300),
    ]) {
      const phrases = cut(mix(talk, background));
      phrases.should.have.length(2);
      phrases[0].offsetMs.should.be.within(2680, 2760);
      phrases[0].atMs.should.be.within(5400, 5560);
    }
  });

  it("keeps the first word of a burst that has no quiet before it, and a faint talker", () => {
    spans(cut(voice(4, 800))).should.eql([[0, 800]]);
    cut(voice(0.3, 800)).should.have.length(1);
  });

  it("keeps words that louder noise follows at once, as when a radio fades", () => {
    const [phrase, ...others] = cut(join([quiet(500), voice(1, 300), noise(16 * 6000)]));
    phrase.should.match({ offsetMs: 200, atMs: (atMs) => atMs < 3500 });
    others.should.eql([]);
  });

  it("cuts endless talk at its quietest point before 10 s, and loses none of it", () => {
    const endless = join([voice(4, 8000), quiet(200), voice(4, 16_000)]);
    const phrases = cut(endless);
    spans(phrases)[0][1].should.be.within(8040, 8180);
    for (const { samples } of phrases) samples.length.should.not.be.above(160_000);
    assertSameSamples(join(phrases.map(({ samples }) => samples)), endless);
  });

  it("sends no silence, hiss, click, chime, bell, siren, digit or Morse", async () => {
    const morse = Array.from({ length: 30 }, (_, i) =>
      i % 2 ? quiet(60) : tone(800, i % 3 ? 60 : 180, 16000),
    );
    const sounds = {
      silence: quiet(12_000),
      hiss: noise(16 * 12_000),
      squelch: noise(16 * 250),
      click: voice(5, 60),
      morse: join(morse),
      digits: await widened(dialled("1234567890*#"), 8000),
    };
    for (const name of SOUND_NAMES) sounds[name] = await sound(name);
    const isSent = (samples) =>
      [samples, join([quiet(510), samples, quiet(600)])].some((each) => cut(each).length > 0);
    Object.keys(sounds)
      .filter((name) => isSent(sounds[name]))
      .should.eql([]);
  });

  it("sends the single word that follows a chime, without the chime", async () => {
    const chime = await sound("ding-dong");
    for (const [text, speaker] of [
      ["Fire", "en"],
      ["No", "en+f3"],
      ["Help", "en+f3"],
    ]) {
      const word = await widened(await speak({ text, voice: speaker, wordsPerMinute: 160 }), 22050);
      const phrases = cut(join([chime, quiet(400), word]));
      phrases.should.have.length(1, text);
      phrases[0].offsetMs.should.be.within(chime.length / 16, chime.length / 16 + 400);
    }
  });

  it("cuts the same for any size of piece", () => {
    const expected = String(spans(cut(talk)));
    fc.assert(
      fc.property(
        fc.integer({ min: 50, max: 120_000 }),
        (size) => String(spans(cut(talk, size))) === expected,
      ),
      fuzzOptions(5),
    );
  });
});
