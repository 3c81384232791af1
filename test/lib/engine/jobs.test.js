const fs = require("node:fs");
const path = require("node:path");
const { GrowingFile, wholeFile } = require("../../../dist/lib/audio/file-source");
const { Turns } = require("../../../dist/lib/engine/job-turns");
const { setPath } = require("../../support/formats");
const { AMR_FILE, assertCostsOneFile, drain, useBareInstall } = require("../../support/jobs");
const { assertSameSamples, noise, wavFile } = require("../../support/signal");
const { until } = require("../../support/udp");
const { useWorkers } = require("../../support/workers");

const AUDIO = noise(80_000);
const FILE = wavFile(AUDIO, { sampleRate: 8000 });

describe("turns", () => {
  it("go to the highest priority, and round among equals", async () => {
    const [turns, steps] = [new Turns(), []];
    async function work(name, priority, onStep) {
      for (let i = 0; i < 3; i++) {
        await turns.wait(priority);
        steps.push(name);
        if (i === 0) onStep?.();
      }
    }
    await Promise.all([work("a", 0, () => work("E", 3)), work("b", 0)]);
    steps.join("").should.equal("aEEEbabab");
  });
});

describe("jobs", () => {
  const workers = useWorkers();
  const install = useBareInstall();
  const { open } = install;

  it("read no more of a file than the audio that is asked for", async () => {
    const file = wholeFile(wavFile(new Int16Array(8000 * 600), { sampleRate: 8000 }));
    let furthest = 0;
    const job = open({ size: file.size, read: (offset, count) => file.read((furthest = offset), count) });
    (await job.next(8000)).should.match({ hasMore: true, samples: { length: 8000 } });
    job.cancel();
    await install.jobs.close();
    furthest.should.be.below(2 ** 18);
    workers.running().should.be.empty();
  });

  it("keep a thread ready for the first file, until their last user has gone", async () => {
    install.addDependencies();
    install.jobs.standByForFiles();
    await until(() => workers.all.length);
    assertSameSamples((await drain(open(wholeFile(FILE)))).samples, AUDIO);
    await install.jobs.close();
    [workers.all.length, workers.running().length].should.eql([1, 0]);
  });

  it("start no thread for an alarm, even while the warm one is at work", async () => {
    const long = wholeFile(wavFile(noise(8000 * 600), { sampleRate: 8000 }));
    const music = install.jobs.open("decodeFile", { sampleRate: 48000 }, { source: long });
    await music.next(1);
    void music.next(48000 * 600);
    assertSameSamples((await drain(open(wholeFile(FILE), { priority: 3 }))).samples, AUDIO);
    workers.all.should.have.length(1);
  });

  it("stop while they wait for more of a file", async () => {
    const job = open(new GrowingFile());
    const asked = job.next(1);
    job.cancel();
    (await asked).should.match({ hasMore: false, failure: { code: "stopped" } });
  });

  it("share four threads, in which an emergency goes ahead of a long levelling", async () => {
    const long = wholeFile(wavFile(noise(8000 * 1200), { sampleRate: 8000 }));
    const input = { sampleRate: 48000, effects: { levelling: true } };
    const lower = Array.from({ length: 8 }, () =>
      install.jobs.open("decodeFile", input, { source: long }).next(1),
    );
    const urgent = drain(open(wholeFile(FILE), { priority: 3 }));
    assertSameSamples((await Promise.race([urgent, ...lower])).samples, AUDIO);
    workers.all.should.have.length(4);
  });

  it("name a decoder that is missing, and use it once it is installed", async () => {
    const restore = setPath();
    const { failure } = await drain(open(wholeFile(AMR_FILE))).finally(restore);
    failure.message.should.match(/^The decoder for AMR is not installed.*npm install @audio\/decode-amr$/);
    install.addAmrDecoder("() => ({ channelData: [new Float32Array(80).fill(0.5)], sampleRate: 8000 })");
    (await drain(open(wholeFile(AMR_FILE)))).samples[0].should.equal(16384);
  });

  it("lose one file alone when its decoder crashes", () =>
    assertCostsOneFile(install, "() => process.exit(1)", /decoder stopped \(its thread ended/));

  it("ask for a restart after an upgrade in place", async () => {
    fs.appendFileSync(path.join(install.folder, "dist/lib/engine/jobs.js"), "// The next release.\n");
    (await drain(open(wholeFile(FILE)))).failure.message.should.match(/^Restart Node-RED/);
  });

  it("have the media thread ask for that restart too", async () => {
    const { MediaThread } = require(path.join(install.folder, "dist/lib/engine/media-thread"));
    install.addDependencies();
    fs.appendFileSync(path.join(install.folder, "package.json"), "\n");
    const report = await new Promise((resolve) => MediaThread.lease("media", 1, resolve));
    report.should.match({ type: "closed", crash: /^Restart Node-RED/ });
  });
});
