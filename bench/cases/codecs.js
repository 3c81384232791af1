// CPU time for the same speech, the best of three passes on each side. A peer's start-up time is measured and taken off.

const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { decodeFile, speak, writeWav } = require("../../dist/lib/audio");
const { g722, speex } = require("../../dist/lib/codecs");
const { buildNativeCodecs } = require("../../test/support/native-codecs");
const { bytesOf, join, noise } = require("../../test/support/signal");

const best = (measure) => Math.min(measure(), measure(), measure());

function ourMs(create, input, frameLength) {
  return best(() => {
    const [code, start] = [create(), process.cpuUsage()];
    for (let i = 0; i + frameLength <= input.length; i += frameLength)
      code(input.subarray(i, i + frameLength));
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000;
  });
}

function peerMs(command, input, file) {
  const timeOn = (bytes) => {
    fs.writeFileSync(file, bytes);
    return best(() => {
      const script = 'TIMEFORMAT="%3U %3S"; time "$@" <"$0" >/dev/null';
      const { status, stderr } = spawnSync("bash", ["-c", script, file, ...command], { encoding: "utf8" });
      if (status !== 0) throw new Error(stderr);
      return stderr.split(" ").reduce((sum, seconds) => sum + 1000 * Number(seconds), 0);
    });
  };
  return timeOn(bytesOf(input)) - timeOn(bytesOf(input.subarray(0, 3200)));
}

function row(work, max, peer, input, sampleRate, ours, theirs) {
  const speed = Math.round((1000 * input.length) / sampleRate / ours);
  return {
    work,
    figures: [
      { value: ours / theirs, unit: `× ${peer}`, max },
      { value: speed, unit: "× real time" },
    ],
  };
}

module.exports = async () => {
  const spoken = await speak({
    text: "Camera two, stand by. We are live in five. ".repeat(10),
    voice: "en",
    wordsPerMinute: 160,
  });
  const hiss = noise(480_000, 1, 60);
  const speech = (await decodeFile({ bytes: writeWav([spoken], 22050), sampleRate: 16000 }))
    .subarray(0, hiss.length)
    .map((sample, i) => 0.7 * sample + hiss[i]);
  const long = join(Array(20).fill(speech));
  const codes = g722.createEncoder().encode(long);
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "intercom-"));
  const [file, native] = [path.join(folder, "input"), path.join(folder, "codecs")];
  await buildNativeCodecs(native);
  const ffmpeg = (options) => `ffmpeg -v error -threads 1 ${options} -`.split(" ");
  const encoderOf = (codec) => () => {
    const encoder = codec.createEncoder();
    return (frame) => encoder.encode(frame);
  };
  const g722Decoder = () => {
    const decoder = g722.createDecoder();
    return (frame) => decoder.decode(frame);
  };
  try {
    return [
      row(
        "G.722 encoding",
        1.2,
        "ffmpeg",
        long,
        16000,
        ourMs(encoderOf(g722), long, 320),
        peerMs(ffmpeg("-f s16le -ar 16000 -i - -f g722"), long, file),
      ),
      row(
        "G.722 decoding",
        1.2,
        "ffmpeg",
        long,
        16000,
        ourMs(g722Decoder, codes, 160),
        peerMs(ffmpeg("-f g722 -i - -f s16le"), codes, file),
      ),
      row(
        "Speex encoding",
        1.5,
        "libspeex",
        speech,
        16000,
        ourMs(encoderOf(speex), speech, 320),
        peerMs([native, "speex-encode"], speech, file),
      ),
    ];
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
};
