const fs = require("node:fs");
const { ffmpeg, run } = require("./programs");
const { bytesOf, rms, samplesOf, wavFile } = require("./signal");

const RATE = 48000;

/** Three seconds in which no two moments are alike, and the channels differ: a shift or a lost channel shows. */
const SOURCE = wavFile(
  Int16Array.from({ length: 2 * 3 * RATE }, (_, i) => {
    const sec = (i >> 1) / RATE;
    const phase = 2 * Math.PI * (200 * sec + 60 * sec ** 2);
    return (
      (1.2 + Math.sin(9 * sec)) *
      4000 *
      (i & 1 ? Math.sin(phase) : Math.sin(phase) / 2 + Math.sin(2 * phase) / 2)
    );
  }),
  { sampleRate: RATE, channels: 2 },
);

const VIDEO = "-f lavfi -i testsrc=d=3:s=64x48:r=10";
const inLayouts = (options, name, layouts) =>
  layouts.split(" ").map((layout) => `ffmpeg ${options} -ar ${layout.replace("x", " -ac ")} ${name}`);

/** What needs no optional package. A form is a program, its output options, and the output's name; "-" is a pipe. */
const BUILT_IN_FORMS = [
  ...inLayouts("-c:a adpcm_ms", "a.wav", "8000x1 22050x2 44100x2"),
  ...["-e ms-adpcm -r 11025", "-e ms-adpcm -c 1", "-e gsm-full-rate -r 8000 -c 1"].map(
    (how) => `sox ${how} a.wav`,
  ),
  ...inLayouts("-c:a libgsm_ms", "a.wav", "8000x1"),
  ...inLayouts("-c:a g722", "a.wav", "16000x1"),
  ...inLayouts("-c:a pcm_s16be", "a.aiff", "8000x1 44100x2 48000x6"),
  ..."s8 u8 s16le s24be s32be f32be f64be mulaw alaw"
    .split(" ")
    .map((codec) => `ffmpeg -c:a pcm_${codec} a.aiff`),
  ...["sox -b 24 -r 22050 a.aiff", "sox a.aifc", "sox -B a.wav", "sox -B -e float a.wav"],
  ...inLayouts("-c:a libmp3lame", "a.mp3", "22050x1 44100x2"),
];

const PACKAGED_FORMS = [
  ...inLayouts("-c:a aac", "a.m4a", "8000x1 16000x1 22050x2 44100x1 44100x2 48000x6 96000x2"),
  "ffmpeg -movflags +faststart a.m4a",
  "ffmpeg -c:a aac -movflags frag_keyframe+empty_moov -frag_duration 500000 -f mp4 -",
  ...[`ffmpeg ${VIDEO} -c:v mpeg4 a.mp4`, `ffmpeg ${VIDEO} -c:v mpeg4 -c:a pcm_s16le a.mov`],
  ...inLayouts("-c:a alac", "a.m4a", "8000x1 44100x2 48000x6"),
  "ffmpeg -c:a alac -sample_fmt s32p -ar 96000 a.m4a",
  ...inLayouts("-write_id3v2 1", "a.aac", "16000x1 44100x2 48000x6"),
  ...inLayouts("-c:a libopus", "a.opus", "16000x1 48000x2 48000x6"),
  ...inLayouts("-c:a libvorbis", "a.ogg", "8000x1 22050x1 44100x2 48000x6"),
  ...["opusenc --bitrate 24 a.opus", "oggenc -q 2 a.ogg", `ffmpeg ${VIDEO} a.ogv`],
  ...inLayouts("-c:a libopus", "a.webm", "48000x1 48000x2"),
  ...inLayouts("-c:a libvorbis", "a.webm", "22050x1 44100x2"),
  ...["ffmpeg -c:a libopus -live 1 -f webm -", "ffmpeg -c:a aac a.mka", `ffmpeg ${VIDEO} -c:v libvpx a.webm`],
  ...inLayouts("-c:a flac", "a.flac", "8000x1 44100x2 48000x6 192000x2"),
  ...["sox -b 24 a.flac", "flac -8 a.flac", "flac --ogg a.oga", "ffmpeg -f flac -"],
  ...["sox -r 8000 -c 1 -C 7 a.amr-nb", "sox -r 8000 -c 1 -C 4 a.amr-nb"],
  ...inLayouts("-c:a wmav2", "a.wma", "8000x1 22050x1 44100x2 48000x2"),
  ...["ffmpeg -c:a wmav1 -ar 32000 a.wma", "ffmpeg -c:a wmav2 -f asf -"],
];

const FFMPEG_FORMS = [
  `ffmpeg ${VIDEO} a.wmv`,
  ...["ffmpeg a.caf", "sox a.au", "sox a.w64", "ffmpeg a.wv", "ffmpeg a.ac3", "ffmpeg a.tta"],
  ...[
    "ffmpeg -c:a libspeex -ar 16000 -ac 1 a.ogg",
    "ffmpeg -c:a adpcm_ima_qt a.aiff",
    "ffmpeg -c:a mp2 a.mka",
  ],
  ...["ffmpeg -c:a g726 -ar 8000 -ac 1 a.wav", "ffmpeg -c:a adpcm_ima_qt a.mov", "ffmpeg -c:a aac a.ts"],
];

/** Makes a file in the folder of `inTemp`, and decodes it with ffmpeg to the mean of its channels at 16 kHz. */
async function makeFile(form, inTemp) {
  const [program, ...options] = form.split(" ");
  const name = options.pop();
  const [source, file] = [inTemp("source.wav"), inTemp(name === "-" ? "piped" : name)];
  const output = name === "-" ? name : file;
  fs.writeFileSync(source, SOURCE);
  fs.rmSync(file, { force: true });
  const args = {
    ffmpeg: ["-v", "error", "-i", source, ...options, output],
    sox: ["-V1", source, ...options, output],
    opusenc: [...options, source, output],
  }[program] ?? [...options, "-o", output, source];
  const piped = await run(program, args);
  if (name === "-") fs.writeFileSync(file, piped);
  const mean = "pan=mono|c0<c0+c1+c2+c3+c4+c5";
  // ffmpeg 5 reads a big-endian WAV file as noise, and its AMR decoder does not keep the standard's waveform.
  const expected = /-B|amr/.test(form)
    ? await run("sox", ["-V1", "-D", file, ..."-t s16 -L -c 1 -r 16000 -".split(" ")])
    : await ffmpeg(["-i", file, "-af", `aformat=flt,${mean}`, "-ar", 16000, "-f", "s16le", "-"]);
  return { bytes: fs.readFileSync(file), expected: samplesOf(bytesOf(expected)) };
}

/** How far `expected` stands above its difference from `actual`, at the best shift within `maxShift` samples. */
function likenessDb(actual, expected, maxShift) {
  const middle = expected.subarray(maxShift, Math.min(actual.length, expected.length) - maxShift - 2);
  function errorAt(shift, step) {
    const [start, share] = [maxShift + Math.floor(shift), shift - Math.floor(shift)];
    let sum = 0;
    for (let i = 0; i < middle.length; i += step)
      sum += (middle[i] - (1 - share) * actual[start + i] - share * actual[start + i + 1]) ** 2;
    return Math.sqrt((sum * step) / middle.length);
  }
  const errors = Array.from({ length: 2 * maxShift - 1 }, (_, i) => errorAt(i + 1 - maxShift, 97));
  const best = errors.indexOf(Math.min(...errors)) + 1 - maxShift;
  // A shift of whole samples at the file's rate is part of a sample at ours.
  const nearby = Array.from({ length: 21 }, (_, i) => errorAt(best + (i - 10) / 20, 1));
  return 20 * Math.log10(rms(middle) / Math.min(...nearby));
}

/** Both are at 16 kHz. ffmpeg plays the silence that an encoder pads with, which may be left out; no audio may. */
function assertLike(actual, expected, form) {
  const [actualMs, expectedMs] = [actual.length / 16, expected.length / 16];
  actualMs.should.be.within(Math.min(expectedMs, 3000) - 1, expectedMs + 1, `${form} lasts ${actualMs} ms`);
  const db = likenessDb(actual, expected, 1100);
  db.should.be.above(35, `${form} is only ${db} dB above its difference from the reference`);
}

/** Until the function that it returns is called, the path has only `folder`: by default, one with no ffmpeg. */
function setPath(folder = __dirname) {
  const { PATH } = process.env;
  process.env.PATH = folder;
  return () => void (process.env.PATH = PATH);
}

/** The tests of one `describe` find no ffmpeg, whatever the machine has. */
function usePath() {
  let restore;
  beforeEach(() => void (restore = setPath()));
  afterEach(() => restore());
}

module.exports = {
  BUILT_IN_FORMS,
  FFMPEG_FORMS,
  PACKAGED_FORMS,
  SOURCE,
  assertLike,
  makeFile,
  setPath,
  usePath,
};
