const fs = require("node:fs");
const should = require("should");
const { decodeFile } = require("../../dist/lib/audio");
const { GrowingFile, wholeFile } = require("../../dist/lib/audio/file-source");
const { JobRunner } = require("../../dist/lib/engine/job-thread");
const {
  BUILT_IN_FORMS,
  FFMPEG_FORMS,
  PACKAGED_FORMS,
  SOURCE,
  assertLike,
  makeFile,
  setPath,
} = require("../support/formats");
const { AMR_FILE, assertCostsOneFile, drain, useBareInstall } = require("../support/jobs");
const { ffmpeg, needPrograms, run, useTempFolder } = require("../support/programs");
const { assertSameSamples, random, samplesOf } = require("../support/signal");
const { sleep, until } = require("../support/udp");
const { useWorkers } = require("../support/workers");

describe("audio files of every format", function () {
  this.timeout(120_000);
  needPrograms("ffmpeg", "sox", "flac", "oggenc", "opusenc", "arecord");
  const inTemp = useTempFolder();
  const files = new Map();
  let jobs;
  before(() => (jobs = new JobRunner()));
  after(() => jobs?.close());

  async function fileOf(form) {
    if (!files.has(form)) files.set(form, await makeFile(form, inTemp));
    return files.get(form);
  }
  const decode = (bytes, options) => decodeFile({ bytes, sampleRate: 16000, ...options });
  const decodeInThread = (source) => drain(jobs.open("decodeFile", { sampleRate: 16000 }, { source }));
  const withoutFfmpeg = (work) => {
    const restore = setPath();
    return work().finally(restore);
  };

  for (const form of [...BUILT_IN_FORMS, ...PACKAGED_FORMS]) {
    it(`plays with no ffmpeg on the path: ${form}`, async () => {
      const { bytes, expected } = await fileOf(form);
      assertLike(await withoutFfmpeg(() => decode(bytes)), expected, form);
    });
  }

  for (const form of FFMPEG_FORMS) {
    it(`asks for ffmpeg, and plays with it: ${form}`, async () => {
      const { bytes, expected } = await fileOf(form);
      await withoutFfmpeg(() => decode(bytes)).should.be.rejectedWith(/ffmpeg/);
      assertLike(await decode(bytes), expected, form);
    });
  }

  /** One of each reader. */
  const SAMPLES = [
    "ffmpeg a.wav",
    "ffmpeg a.aiff",
    "ffmpeg a.mp3",
    "ffmpeg a.m4a",
    "ffmpeg -movflags +faststart a.m4a",
    "ffmpeg -c:a alac -movflags +faststart a.m4a",
    "ffmpeg a.aac",
    "ffmpeg a.opus",
    "ffmpeg a.ogg",
    "ffmpeg a.webm",
    "ffmpeg a.flac",
    "ffmpeg a.wma",
    "sox -r 8000 -c 1 -C 7 a.amr-nb",
  ];

  for (const form of SAMPLES) {
    it(`is the same when it comes in pieces of any size: ${form}`, async () => {
      const { bytes } = await fileOf(form);
      const [source, next] = [new GrowingFile(), random(1)];
      const decoded = decodeInThread(source);
      for (let start = 0, end; start < bytes.length; start = end) {
        end = start + Math.ceil((next() ** 3 * bytes.length) / 20);
        source.append(bytes.subarray(start, end));
        await new Promise((resolve) => setTimeout(resolve, 1));
      }
      source.end();
      const { samples, failure } = await decoded;
      should.not.exist(failure);
      assertSameSamples(samples, await decode(bytes));
    });

    it(`gives what there is, and an error, when it is cut short: ${form}`, async () => {
      const { bytes } = await fileOf(form);
      const cut = (length) => decodeInThread(wholeFile(bytes.subarray(0, length)));
      const { samples, failure } = await cut(Math.floor(0.7 * bytes.length) | 1);
      failure.message.should.startWith("The file is cut short");
      // With its index last, an M4A file has nothing that can be played.
      if (form !== "ffmpeg a.m4a") samples.length.should.be.within(15_000, 40_000);
      (await cut(30)).failure.message.should.match(/cut short|ends before|no whole|no audio/);
    });

    it(`answers damage with audio or a clear error: ${form}`, async () => {
      const { bytes } = await fileOf(form);
      const next = random(2);
      for (let round = 0; round < Number(process.env.FUZZ_RUNS ?? 60) / 20; round++) {
        const damaged = Buffer.from(bytes);
        for (let i = 0; i < 20; i++)
          damaged[16 + Math.floor(next() ** 4 * (bytes.length - 16))] = 256 * next();
        const { samples, failure } = await decodeInThread(wholeFile(damaged));
        if (failure) failure.message.should.match(/^(Got an? |The (\w+ )?file)/);
        else samples.length.should.be.above(0);
      }
    });
  }

  for (const [encoding, rate, format, codec] of [
    ["gsm", 8000, "gsm", "libgsm"],
    ["g722", 16000, "g722", "g722"],
  ]) {
    it(`decodes headerless ${encoding} sample for sample as ffmpeg does`, async () => {
      const bytes = await ffmpeg(
        ["-i", "-", "-ar", rate, "-ac", 1, "-c:a", codec, "-f", format, "-"],
        SOURCE,
      );
      const theirs = samplesOf(
        await ffmpeg(["-f", format, "-c:a", codec, "-i", "-", "-f", "s16le", "-"], bytes),
      );
      assertSameSamples(await decode(bytes, { rawFormat: { encoding }, sampleRate: rate }), theirs);
    });
  }

  it("reads 24 bits in 4 bytes as arecord writes them", async () => {
    const { expected } = await fileOf("ffmpeg a.wav");
    const wide = await ffmpeg(["-i", "-", "-f", "s32le", "-"], SOURCE);
    fs.writeFileSync(
      inTemp("input.raw"),
      new Int32Array(new Uint8Array(wide).buffer).map((sample) => sample >> 8),
    );
    const microphone = `pcm.mic { type file slave.pcm { type null } file "/dev/null" infile "${inTemp("input.raw")}" }`;
    fs.writeFileSync(inTemp("alsa.conf"), microphone);
    const env = { ...process.env, ALSA_CONFIG_PATH: inTemp("alsa.conf") };
    await run("arecord", [..."-D mic -f S24_LE -r 48000 -c 2 -d 3".split(" "), inTemp("recorded.wav")], {
      env,
    });
    const bytes = fs.readFileSync(inTemp("recorded.wav"));
    [bytes.readUInt16LE(32), bytes.readUInt16LE(34)].should.eql([8, 24]);
    assertLike(await decode(bytes), expected, "arecord");
  });

  it("lets ffmpeg open no file that a playlist names", async () => {
    fs.writeFileSync(inTemp("named.wav"), SOURCE);
    const list = `ffconcat version 1.0\nfile 'file:${inTemp("named.wav")}'\n${"# padding\n".repeat(400)}`;
    await decode(Buffer.from(list)).should.be.rejectedWith(/a playlist, not audio/);
    // Behind a tag it is not known as one, and gets as far as ffmpeg.
    const tag = Buffer.from("49443303000000000000", "hex");
    await decode(Buffer.concat([tag, Buffer.from(list)])).should.be.rejected();
  });
});

describe("the thread that stands by for files", () => {
  const workers = useWorkers();
  const install = useBareInstall();

  it("stays after a WAV file, and is renewed after a decoder's package, with its successor first", async () => {
    install.addDependencies();
    install.jobs.standByForFiles();
    await drain(install.open(wholeFile(SOURCE)));
    await sleep(13_000);
    workers.running().should.eql(workers.all).and.have.length(1);
    await drain(install.open(wholeFile(AMR_FILE)));
    await until(() => workers.all.length === 2, 25_000);
    workers.running().should.have.length(2);
    await until(() => workers.running().length === 1);
    workers.running()[0].should.equal(workers.all[1]);
  });
});

describe("a decoder that hangs", () => {
  const install = useBareInstall();

  it("costs its own file alone", () =>
    assertCostsOneFile(install, "() => { for (;;); }", /decoder stopped \(it gave nothing for 10 s/));
});
