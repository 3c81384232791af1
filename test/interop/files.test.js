const fs = require("node:fs");
const fc = require("fast-check");
const { decodeFile, loudnessLufs, speak, writeWav } = require("../../dist/lib/audio");
const { pcmu } = require("../../dist/lib/codecs");
const { IntercomError } = require("../../dist/lib/engine");
const { groupFacing, pageOut } = require("../nodes/support");
const { useFlow } = require("../support/flow");
const { setPath } = require("../support/formats");
const { dissect } = require("../support/phone");
const { ffmpeg, needPrograms, run, useTempFolder } = require("../support/programs");
const {
  assertSameSamples,
  assertTone,
  bytesOf,
  fitTone,
  noise,
  samplesOf,
  toneFile,
} = require("../support/signal");
const { until } = require("../support/udp");

describe("files as ffmpeg and sox write them", () => {
  needPrograms("ffmpeg", "sox");
  const inTemp = useTempFolder();
  const flow = useFlow();
  const SOURCE = toneFile(700, 1000, 48000);
  const decode = (bytes) => decodeFile({ bytes, sampleRate: 8000 });

  /** `command` is the program, its output options, and the output's name; "-" is a pipe. */
  async function convert(command) {
    const [program, ...options] = command.split(" ");
    const name = options.pop();
    const output = name === "-" ? name : inTemp(name);
    const piped =
      program === "ffmpeg"
        ? await ffmpeg(["-i", "-", ...options, output], SOURCE)
        : await run("sox", [..."-V1 -t s16 -r 48000 -c 1 -".split(" "), ...options, output], {
            input: SOURCE.subarray(44),
          });
    return name === "-" ? piped : fs.readFileSync(output);
  }

  const FORMS = [
    ..."u8 s16le s24le s32le f32le f64le mulaw alaw"
      .split(" ")
      .map((codec) => `ffmpeg -c:a pcm_${codec} a.wav`),
    ...[8000, 11025, 22050, 44100, 96000, 192000].map((rate) => `ffmpeg -ar ${rate} -ac 2 a.wav`),
    "ffmpeg -af pan=7.1|c0=c0|c1=c0|c2=c0|c3=c0|c4=c0|c5=c0|c6=c0|c7=c0 a.wav",
    "ffmpeg -c:a adpcm_ima_wav -ar 8000 a.wav",
    "ffmpeg -c:a adpcm_ima_wav -ac 2 -f wav -",
    "ffmpeg -rf64 always -write_bext 1 -write_peak on -metadata title=Bell a.wav",
    "ffmpeg -rf64 always -f wav -",
    "ffmpeg -f wav -",
    "ffmpeg -c:a libmp3lame a.wav",
    ...["-b 8", "-b 24 -c 3", "-b 32", "-e float", "-e u-law -r 8000", "-e a-law -r 8000"].map(
      (options) => `sox ${options} a.wav`,
    ),
    "sox -e ima-adpcm -r 8000 a.wav",
    "sox -e ima-adpcm -c 2 a.wav",
    "sox -t wav -",
    "sox -e ima-adpcm -t wav -",
    "ffmpeg -b:a 128k -ar 44100 -ac 2 a.mp3",
    "ffmpeg -q:a 2 -ac 2 -id3v2_version 3 -write_id3v1 1 -metadata title=Bell a.mp3",
    "ffmpeg -q:a 5 -ar 22050 -id3v2_version 0 a.mp3",
    "ffmpeg -ar 24000 -b:a 32k -id3v2_version 0 -f mp3 -",
    "ffmpeg -ar 8000 a.mp3",
    "ffmpeg -f mp2 -",
  ];

  it(`page the same tone for the same length, in ${FORMS.length} forms`, async () => {
    const files = [];
    for (const form of FORMS) files.push(await convert(form));
    const phone = await flow.peer();
    await flow.load([
      await groupFacing(phone, { priorityChannels: "49", emergencyChannels: "50" }),
      pageOut(),
    ]);
    files.forEach((payload, i) => flow.send("out", { topic: "any", payload, channel: i + 1 }));
    await until(
      () => FORMS.every((_, i) => dissect(phone.received, i + 1).ends.length) || flow.errors().length,
      60_000,
    );
    flow.errors().should.be.empty();

    FORMS.forEach((form, i) => {
      const heard = pcmu.createDecoder().decode(dissect(phone.received, i + 1).encoded);
      try {
        assertTone(heard, 8000, 700, 1000, 5);
        // These do not say how much of the last block or frame is padding.
        (heard.length / 8).should.be.within(
          1000,
          /mp[23] -$|lame|adpcm_ima|adpcm.* -$/.test(form) ? 1100 : 1020,
        );
        fitTone(heard.subarray(1600, 7200), 700, 8000).should.match({
          amplitude: (amplitude) => amplitude.should.be.within(5000, 8200),
          snrDb: (snrDb) => snrDb.should.be.above(20),
        });
      } catch (error) {
        throw new Error(`${form}: ${error.message}`, { cause: error });
      }
    });
  });

  it("decode IMA ADPCM sample for sample as sox does", async () => {
    const file = await convert("sox -e ima-adpcm -r 8000 a.wav");
    const theirs = samplesOf(await run("sox", ["-V1", inTemp("a.wav"), "-t", "s16", "-"]));
    assertSameSamples(await decode(file), theirs.subarray(0, 8000));
  });

  it("play MP3 files that were joined, cut or given a picture", async () => {
    const [one, other] = [
      await convert("ffmpeg -id3v2_version 0 a.mp3"),
      await convert("ffmpeg -ar 22050 -ac 2 a.mp3"),
    ];
    const tagWithPicture = Buffer.concat([
      Buffer.from("49443303000000100000", "hex"),
      bytesOf(noise(131_072, 1, 32767)),
    ]);
    (await decode(Buffer.concat([one, one, other]))).length.should.be.approximately(24_000, 8);
    (await decode(Buffer.concat([tagWithPicture, Buffer.alloc(500), one]))).length.should.equal(8000);
    (await decode(one.subarray(1000, -1000))).length.should.be.within(5000, 7000);
    await decode(tagWithPicture).should.be.rejectedWith(/tag with no audio/);
  });

  it("refuse an MP3 of over an hour without decoding it", async () => {
    const second = await convert("ffmpeg -ar 8000 -b:a 8k -id3v2_version 0 -f mp3 -");
    await decode(Buffer.concat(Array(3600).fill(second))).should.be.rejectedWith(/minutes; the limit is 60/);
  });

  it("answer any damage to an MP3 or ADPCM file with audio or with our own error", async () => {
    const files = [
      await convert("ffmpeg -q:a 5 -ac 2 a.mp3"),
      await convert("sox -e ima-adpcm -r 8000 -c 2 a.wav"),
    ];
    const damage = fc.array(fc.tuple(fc.oneof(fc.nat(60), fc.nat(400), fc.nat()), fc.nat(255)), {
      maxLength: 60,
      size: "max",
    });
    const property = fc.asyncProperty(fc.constantFrom(...files), damage, async (whole, changes) => {
      const file = Buffer.from(whole);
      for (const [offset, byte] of changes) file[offset % file.length] = byte;
      const result = await decode(file).catch((error) => error);
      return result instanceof Int16Array || result instanceof IntercomError;
    });
    // Starting ffmpeg for each would take minutes.
    const restorePath = setPath();
    await fc
      .assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 400) })
      .finally(restorePath);
  });

  it("say what anything else is, and what to do", async () => {
    const mp3 = await convert("ffmpeg -id3v2_version 0 a.mp3");
    const MISTAKES = [
      [Buffer.from("#EXTM3U\nbell.mp3\n"), /a playlist, not audio/],
      [Buffer.from("<!DOCTYPE html><title>404</title>"), /a web page.*check the URL/],
      [Buffer.from("401: Unauthorized"), /a server's answer.*login/],
      ["/media/bell.mp3", /a file's name.*read file/],
      ...[SOURCE, mp3, mp3.subarray(192 * 3), await convert("ffmpeg a.mp3")].map((file) => [
        file.toString(),
        /read as text.*Buffer/,
      ]),
    ];
    await flow.load([await groupFacing(await flow.peer()), pageOut()]);
    for (const [index, [payload, expected]] of MISTAKES.entries()) {
      flow.send("out", { payload });
      (await until(() => flow.errors()[index])).should.match(expected);
    }
  });

  it("have the loudness that ffmpeg measures", async () => {
    const speech = await speak({
      text: "The library closes in ten minutes. Please bring your books to the desk.",
      voice: "en",
      wordsPerMinute: 160,
    });
    const meter = "ebur128=metadata=1,ametadata=print:key=lavfi.r128.I:file=-";
    const measure = async (samples, sampleRate) => {
      const log = await ffmpeg(["-i", "-", "-af", meter, "-f", "null", "-"], writeWav([samples], sampleRate));
      return Number(/=(\S+)\s*$/.exec(log)[1]);
    };
    loudnessLufs(speech, 22050).should.be.approximately(await measure(speech, 22050), 0.2);
    const quiet = writeWav([speech.map((sample) => sample / 10)], 22050);
    const levelled = await decodeFile({ bytes: quiet, sampleRate: 8000, effects: { levelling: true } });
    (await measure(levelled, 8000)).should.be.approximately(-18, 0.7);
  });
});
