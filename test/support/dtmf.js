const { random } = require("./signal");

const DIGITS = "123A456B789C*0#D";

function frequenciesOf(digit) {
  const index = DIGITS.indexOf(digit);
  return [[697, 770, 852, 941][index >> 2], [1209, 1336, 1477, 1633][index & 3]];
}

/**
 * A keypad's audio, with a pause before each digit and after the last. `errors` are the row's and the column's, as
 * fractions. `twistDb` is the column against the row. The white noise is `snrDb` below the two tones together.
 */
function dialled(
  digits,
  {
    sampleRate = 8000,
    onMs = 100,
    offMs = 100,
    amplitude = 4000,
    twistDb = 0,
    errors = [0, 0],
    ...rest
  } = {},
) {
  const { snrDb = Infinity, seed = 1 } = rest;
  const next = random(seed);
  const [on, off] = [onMs, offMs].map((ms) => Math.round((ms * sampleRate) / 1000));
  const amplitudes = [amplitude, amplitude * 10 ** (twistDb / 20)];
  const noiseRms = Math.hypot(...amplitudes) / Math.SQRT2 / 10 ** (snrDb / 20);
  const gaussian = () => Math.sqrt(-2 * Math.log(1 - next())) * Math.cos(2 * Math.PI * next());
  const sums = Float64Array.from({ length: off + digits.length * (on + off) }, () => noiseRms * gaussian());
  [...digits].forEach((digit, place) =>
    frequenciesOf(digit).forEach((hz, group) => {
      const [step, phase] = [(2 * Math.PI * hz * (1 + errors[group])) / sampleRate, 2 * Math.PI * next()];
      for (let i = 0; i < on; i++)
        sums[off + place * (on + off) + i] += amplitudes[group] * Math.sin(phase + step * i);
    }),
  );
  return Int16Array.from(sums, Math.round);
}

/** The digits that the product's detector finds. */
function digitsIn(samples, sampleRate = 8000) {
  const { DtmfDetector } = require("../../dist/lib/audio/dtmf");
  let digits = "";
  const detector = new DtmfDetector(sampleRate, (digit, isPressed) => (digits += isPressed ? digit : ""));
  detector.push(samples);
  detector.end();
  return digits;
}

module.exports = { DIGITS, dialled, digitsIn, frequenciesOf };
