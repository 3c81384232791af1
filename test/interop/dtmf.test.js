const { Resampler, SPEECH_SAMPLE_RATE, loadResampler, speak } = require("../../dist/lib/audio");
const { DIGITS, digitsIn, frequenciesOf } = require("../support/dtmf");
const { multimon } = require("../support/multimon");
const { needPrograms, run } = require("../support/programs");
const { join, random, samplesOf } = require("../support/signal");

const TEXTS = {
  en: "Good evening, all stations. This is the weekly net, and we are now taking calls from mobile and portable operators. Who has traffic? Roger, you are five by nine into the repeater, with a little noise on the hill. Oh, ah, I see! Over.",
  de: "Guten Abend an alle, hier ist die Leitstation. Am Sonntag war das Wetter auf dem Berg klar, aber sehr kalt. Wer möchte noch etwas sagen? Ja, danke, alles verstanden.",
  es: "Buenas tardes a todos, aquí la estación de la montaña. Mañana vamos a cambiar la antena, y habrá una pausa a las ocho. ¿Alguien más quiere hablar? Adelante, cambio.",
  fr: "Bonsoir à tous, ici le relais de la vallée. Demain matin, nous allons monter au sommet pour changer les batteries. Y a-t-il encore quelqu'un à l'écoute ? À vous.",
};
const VARIANTS = ["m1", "m2", "m3", "m4", "m5", "m6", "m7", "f1", "f2", "f3", "f4", "f5"];

function* voices() {
  for (let wordsPerMinute = 90; ; wordsPerMinute += 45)
    for (const [language, text] of Object.entries(TEXTS))
      for (const variant of VARIANTS) yield { text, voice: `${language}+${variant}`, wordsPerMinute };
}

/** The strength of each harmonic: a flute, a reed, a bowed string and an organ. */
const TIMBRES = [
  [1, 0.4, 0.15, 0.05],
  [1, 0.05, 0.7, 0.05, 0.4, 0, 0.2],
  [1, 0.5, 0.33, 0.25, 0.2, 0.17, 0.14],
  [1, 0.8, 0.3, 0.5, 0, 0.2],
];
const SCALE = [0, 2, 4, 5, 7, 9, 11];

/** A minute of one to three parts that wander through a major key, struck or sustained. */
function music(seed, sampleRate) {
  const next = random(seed * 7919);
  const pick = (count) => Math.floor(next() * count);
  const sums = new Float64Array(60 * sampleRate);
  for (let part = 0; part <= seed % 3; part++) {
    const [timbre, decayPerSec] = [TIMBRES[pick(4)], 4 * pick(2)];
    for (let start = 0, length; start < sums.length; start += length) {
      length = (sampleRate / 8) * (1 + pick(4));
      const semitones = (seed % 12) + SCALE[pick(7)] + 12 * (pick(2) - part);
      const step = (2 * Math.PI * 261.63 * 2 ** (semitones / 12)) / sampleRate;
      const wave = Float64Array.from({ length: 1024 }, (_, i) =>
        timbre.reduce(
          (sum, share, n) =>
            sum + ((n + 1) * step < Math.PI) * share * Math.sin(((n + 1) * i * Math.PI) / 512),
          0,
        ),
      );
      for (let i = 0; i < length && start + i < sums.length; i++) {
        const envelope = Math.min(i / 80, (length - i) / 80, 1) * Math.exp((-decayPerSec * i) / sampleRate);
        sums[start + i] += 4000 * envelope * wave[Math.round((i * step * 512) / Math.PI) & 1023];
      }
    }
  }
  return Int16Array.from(sums);
}

/** Each digit is followed by a pause of its own length. */
async function dialledBySox(digits, { seconds, gainDb, error }) {
  const parts = [];
  for (const digit of digits) {
    const sines = frequenciesOf(digit).flatMap((hz) => ["sine", hz * (1 + error)]);
    const format = ["-t", "raw", "-e", "signed", "-b", 16, "-c", 1, "-r", 8000];
    const effects = ["synth", seconds, ...sines, "remix", "-", "gain", gainDb, "pad", 0, seconds];
    parts.push(samplesOf(await run("sox", ["-R", "-c", 2, "-n", ...format, "-", ...effects])));
  }
  return join(parts);
}

describe("DTMF digits made by SoX", () => {
  needPrograms("sox", "multimon-ng");

  for (const options of [
    { seconds: 0.1, gainDb: -6, error: 0 },
    { seconds: 0.06, gainDb: -20, error: 0.005 },
    { seconds: 0.25, gainDb: -12, error: -0.005 },
  ]) {
    it(`are the same to multimon-ng and to us at ${options.seconds} s and ${options.gainDb} dB`, async () => {
      const digits = `${DIGITS}5500`;
      const samples = await dialledBySox(digits, options);
      const theirs = (await multimon("DTMF", samples)).replace(/DTMF: |\s/g, "");
      [digitsIn(samples), theirs].should.eql([digits, digits]);
    });
  }
});

describe("DTMF detection", () => {
  it("finds no digit in an hour of synthetic speech", async () => {
    await loadResampler();
    const found = [];
    let seconds = 0;
    for (const request of voices()) {
      const speech = await speak(request);
      for (const sampleRate of [8000, 16_000]) {
        const resampler = new Resampler(SPEECH_SAMPLE_RATE, sampleRate);
        const digits = digitsIn(resampler.process(speech), sampleRate);
        if (digits) found.push(`${digits} from ${request.voice} at ${request.wordsPerMinute}`);
      }
      if ((seconds += speech.length / SPEECH_SAMPLE_RATE) >= 3600) break;
    }
    found.should.eql([]);
  }).timeout(600_000);

  it("finds no digit in an hour of synthetic music", () => {
    const found = Array.from({ length: 60 }, (_, seed) => digitsIn(music(seed, 8000)));
    found.join("").should.equal("");
  }).timeout(600_000);
});
