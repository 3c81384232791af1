const fs = require("node:fs");
const path = require("node:path");
const should = require("should");
const { wholeFile } = require("../../dist/lib/audio/file-source");
const { ROOT } = require("../../scripts/project");
const { useTempFolder } = require("./programs");
const { assertSameSamples, join, noise, wavFile } = require("./signal");

const AMR_FILE = Buffer.from("#!AMR\n|||||");
const RESAMPLER = "node_modules/@echogarden/speex-resampler-wasm";

/** All that a job gives, and its failure if it has one. */
async function drain(job) {
  const parts = [];
  for (;;) {
    const { samples, hasMore, failure } = await job.next(2 ** 14);
    parts.push(samples);
    if (!hasMore) return { samples: join(parts), failure };
  }
}

/** For each test, a copy of the library with no optional package, in which it can install and upgrade. */
function useBareInstall() {
  const inTemp = useTempFolder();
  let count = 0;
  const install = {
    open: (source, options) => install.jobs.open("decodeFile", { sampleRate: 8000 }, { source, ...options }),
    addDependencies: () =>
      fs.symlinkSync(path.join(ROOT, "node_modules"), path.join(install.folder, "dist/node_modules")),
    /** `decode` is the source of the function that stands in for the real one. */
    addAmrDecoder(decode) {
      const home = path.join(install.folder, "node_modules/@audio/decode-amr");
      const decoder = `{ decode: ${decode}, flush: () => ({ channelData: [] }), free() {} }`;
      fs.mkdirSync(home, { recursive: true });
      fs.writeFileSync(path.join(home, "package.json"), '{ "type": "module", "exports": "./index.js" }');
      fs.writeFileSync(path.join(home, "index.js"), `export const decoder = async () => (${decoder});`);
    },
  };
  beforeEach(() => {
    const folder = (install.folder = inTemp(`install ${count++}`));
    for (const name of ["package.json", "dist/lib"])
      fs.cpSync(path.join(ROOT, name), path.join(folder, name), { recursive: true });
    fs.mkdirSync(path.dirname(path.join(folder, RESAMPLER)), { recursive: true });
    fs.symlinkSync(path.join(ROOT, RESAMPLER), path.join(folder, RESAMPLER));
    install.jobs = new (require(path.join(folder, "dist/lib/engine/job-thread")).JobRunner)();
  });
  afterEach(() => install.jobs.close());
  return install;
}

/** A file is half played in each of the four threads, so that the bad one must share with one of them. */
async function assertCostsOneFile(install, badDecode, message) {
  const audio = noise(80_000);
  install.addAmrDecoder(badDecode);
  const others = Array.from({ length: 4 }, () =>
    install.open(wholeFile(wavFile(audio, { sampleRate: 8000 }))),
  );
  const starts = await Promise.all(others.map((job) => job.next(8000)));
  (await drain(install.open(wholeFile(AMR_FILE)))).failure.message.should.match(message);
  for (const [i, job] of others.entries()) {
    const { samples, failure } = await drain(job);
    should.not.exist(failure);
    assertSameSamples(join([starts[i].samples, samples]), audio);
  }
}

module.exports = { AMR_FILE, assertCostsOneFile, drain, useBareInstall };
