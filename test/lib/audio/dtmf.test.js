const { DtmfDetector } = require("../../../dist/lib/audio/dtmf");
const { pcmu } = require("../../../dist/lib/codecs");
const { DIGITS, dialled, digitsIn } = require("../../support/dtmf");
const { join, noise, tone } = require("../../support/signal");

const mix = (first, second) => first.map((sample, i) => sample + second[i]);

for (const sampleRate of [8000, 16_000]) {
  describe(`DTMF detection at ${sampleRate} Hz`, () => {
    const heard = (digits, options) => digitsIn(dialled(digits, { sampleRate, ...options }), sampleRate);

    it("takes 40 ms digits that are 1.5% off, twisted and at 15 dB SNR, all at once", () => {
      let seed = 0;
      for (const twistDb of [-8, 0, 4]) {
        for (const row of [-0.015, 0, 0.015]) {
          for (const column of [-0.015, 0, 0.015]) {
            // The pause moves each digit against the detector's steps.
            const options = {
              onMs: 40,
              offMs: 40.625,
              snrDb: 15,
              twistDb,
              errors: [row, column],
              seed: seed++,
            };
            heard(DIGITS, options).should.equal(DIGITS, JSON.stringify(options));
          }
        }
      }
    });

    it("takes loud and quiet digits, and tells a repeated one from a long one", () => {
      for (const amplitude of [300, 16_000]) heard(DIGITS, { amplitude }).should.equal(DIGITS);
      heard("11111111", { onMs: 40, offMs: 40.625 }).should.equal("11111111");
      const [clear, faded] = [15, 5].map((snrDb) => dialled("5", { sampleRate, onMs: 10_000, snrDb }));
      faded.set(clear.subarray(0, sampleRate / 4));
      digitsIn(faded, sampleRate).should.equal("5");
      heard("123", { offMs: 0 }).should.equal("123");
    });

    for (const [what, options] of Object.entries({
      "of 23 ms": { onMs: 23, offMs: 50.625 },
      "with a row 3.5% high": { errors: [0.035, 0] },
      "with a row 3.5% low": { errors: [-0.035, 0] },
      "with a column 3.5% high": { errors: [0, 0.035] },
      "with a column 3.5% low": { errors: [0, -0.035] },
      "with 14 dB of twist": { twistDb: -14 },
      "with 12 dB of reverse twist": { twistDb: 12 },
      "at -55 dBFS": { amplitude: 58 },
    })) {
      it(`takes no digit ${what}`, () => heard(DIGITS, options).should.equal(""));
    }

    it("takes no single tone, no two keys at once and no noise", () => {
      const twoKeys = mix(dialled("1", { sampleRate }), dialled("9", { sampleRate }));
      for (const samples of [tone(697, 500, sampleRate), twoKeys, noise(10 * sampleRate)])
        digitsIn(samples, sampleRate).should.equal("");
    });

    it("keeps a digit whole through a gap of 20 ms", () => {
      for (let atMs = 200; atMs < 205; atMs++) {
        const samples = dialled("8", { sampleRate, onMs: 300 });
        samples.fill(0, (atMs * sampleRate) / 1000, ((atMs + 20) * sampleRate) / 1000);
        digitsIn(samples, sampleRate).should.equal("8");
      }
    });

    it("hears through a CTCSS tone as loud as the digit, and through µ-law", () => {
      const samples = mix(dialled(DIGITS, { sampleRate }), tone(250.3, 3300, sampleRate, 4000));
      const coded = pcmu.createDecoder().decode(pcmu.createEncoder().encode(samples));
      digitsIn(coded, sampleRate).should.equal(DIGITS);
    });

    it("tells a press within 45 ms and its release within 50, from pieces of any length", () => {
      const samples = join([dialled("#", { sampleRate }), dialled("0", { sampleRate, offMs: 0 })]);
      const keys = [];
      let at = 0;
      const detector = new DtmfDetector(sampleRate, (...key) =>
        keys.push([...key, (1000 * at) / sampleRate]),
      );
      for (; at < samples.length; at += 7) detector.push(samples.subarray(at, at + 7));
      detector.digit.should.equal("0");
      detector.end();
      keys
        .map(([digit, isPressed]) => `${digit} ${isPressed}`)
        .should.eql(["# true", "# false", "0 true", "0 false"]);
      keys[0][2].should.be.within(130, 145);
      keys[1][2].should.be.within(200, 250);
    });
  });
}
