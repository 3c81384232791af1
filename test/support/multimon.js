const { run } = require("./programs");
const { bytesOf } = require("./signal");

/** What one of multimon-ng's decoders prints for 8 kHz audio. It takes only 22,050 Hz, which SoX makes, after its `effects`. */
async function multimon(decoder, samples, effects = []) {
  const raw = ["-t", "raw", "-e", "signed", "-b", 16, "-c", 1];
  const input = await run("sox", ["-R", ...raw, "-r", 8000, "-", ...raw, "-r", 22_050, "-", ...effects], {
    input: bytesOf(samples),
  });
  return String(await run("multimon-ng", ["-q", "-a", decoder, "-t", "raw", "-"], { input }));
}

module.exports = { multimon };
