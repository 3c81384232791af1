const fc = require("fast-check");
const { fuzzOptions } = require("../../support/hostile");
const { usePath } = require("../../support/formats");
const { decodeFile, loudnessLufs, writeWav } = require("../../../dist/lib/audio");
const { IntercomError } = require("../../../dist/lib/core/errors");
const {
  assertSameSamples,
  assertTone,
  join,
  noise,
  riffChunk,
  rms,
  toneFile,
  wavFile,
} = require("../../support/signal");

const decode = (bytes, sampleRate = 8000) => decodeFile({ bytes, sampleRate });
const AUDIO = noise(801);

describe("decodeFile", () => {
  usePath();

  it("resamples a file to the sink's rate", async () => {
    assertTone(await decode(toneFile(440, 2500, 44100), 8333), 8333, 440, 2500, 2);
  });

  const ENCODINGS = {
    "8-bit": [Uint8Array.of(128, 192, 0), { bits: 8 }, [0, 16384, -32768]],
    "24-bit": [Uint8Array.of(0, 0, 0x40, 0, 0, 0x80), { bits: 24 }, [16384, -32768]],
    "32-bit": [Int32Array.of(2 ** 30, -(2 ** 31), 2 ** 31 - 1), { bits: 32 }, [16384, -32768, 32767]],
    "float, clipped": [Float32Array.of(0.5, -2, NaN), { bits: 32, tag: 3 }, [16384, -32768, 0]],
    double: [Float64Array.of(-0.25), { bits: 64, tag: 3 }, [-8192]],
    "µ-law": [Uint8Array.of(0x80, 0xff), { bits: 8, tag: 7 }, [32124, 0]],
    "A-law": [Uint8Array.of(0xaa, 0xd5), { bits: 8, tag: 6 }, [32256, 8]],
    stereo: [Int16Array.of(1000, 3000, -400, 0), { channels: 2 }, [2000, -200]],
  };
  for (const [name, [data, format, expected]] of Object.entries(ENCODINGS)) {
    it(`reads ${name}`, async () => {
      [...(await decode(wavFile(data, { sampleRate: 8000, ...format })))].should.eql(expected);
    });
  }

  const SLOTS = {
    "at the low end, as arecord writes": (sample) => (sample << 8) + 1,
    "at the low end, from a 16-bit microphone": (sample) => sample << 8,
    "at the low end, with no sign above": (sample) => (sample << 8) & 0xffffff,
    "at the high end": (sample) => sample << 16,
  };
  for (const [name, widen] of Object.entries(SLOTS)) {
    it(`reads 24 bits in 4 bytes ${name}`, async () => {
      const audio = join([noise(8000, 1, 50), AUDIO]);
      const file = wavFile(Int32Array.from(audio, widen), { sampleRate: 8000, bits: 32 });
      file.writeUInt16LE(24, 34);
      assertSameSamples(await decode(file), audio);
    });
  }

  it("is not misled by an alignment that is merely wrong", async () => {
    const file = wavFile(AUDIO, { sampleRate: 8000 });
    file.writeUInt16LE(4, 32);
    assertSameSamples(await decode(file), AUDIO);
  });

  const LAYOUTS = {
    "an odd-sized chunk before the audio": { before: [riffChunk("LIST", Buffer.from("INFOx"))] },
    "an odd-sized chunk with no padding": {
      before: [riffChunk("LIST", Buffer.from("INFOx")).subarray(0, 13)],
    },
    "a chunk after the audio": { after: [riffChunk("id3 ", Buffer.alloc(100, 0x7f))] },
    "a cue chunk that claims two billion points": {
      before: [riffChunk("cue ", Buffer.from("ffffff7f", "hex"))],
    },
    "a data size of FFFFFFFF": { dataSize: 0xffffffff },
    "a data size of 0": { dataSize: 0 },
  };
  for (const [name, layout] of Object.entries(LAYOUTS)) {
    it(`reads a file with ${name}`, async () => {
      assertSameSamples(await decode(wavFile(AUDIO, { sampleRate: 8000, ...layout })), AUDIO);
    });
  }

  const REFUSALS = {
    "no audio": [wavFile(new Int16Array(0), { sampleRate: 8000 }), /holds no audio/],
    "only a header": [toneFile(440, 10).subarray(0, 36), /ends before its audio/],
    "a rate of 0": [wavFile(AUDIO, { sampleRate: 0 }), /rate is 0 Hz/],
    "no channels": [wavFile(AUDIO, { sampleRate: 8000, channels: 0 }), /has 0 channels/],
    "G.726": [wavFile(AUDIO, { sampleRate: 8000, tag: 0x45 }), /format 69, which needs ffmpeg.*apt install/],
    "over an hour": [
      wavFile(new Uint8Array(4000 * 3601), { sampleRate: 4000, bits: 8 }),
      /61 minutes; the limit is 60/,
    ],
    "over 256 MB": [Buffer.alloc(2 ** 28 + 1), /limit is 256 MB/],
    nothing: [Buffer.alloc(0), /empty Buffer/],
  };
  for (const [name, [bytes, message]] of Object.entries(REFUSALS)) {
    it(`refuses a file with ${name}, and says so`, () => decode(bytes).should.be.rejectedWith(message));
  }

  it("answers any damage to a header with audio or with its own error", async () => {
    const damage = fc.array(fc.tuple(fc.nat(47), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(damage, async (changes) => {
      const file = wavFile(AUDIO, { sampleRate: 8000 });
      for (const [offset, byte] of changes) file[offset] = byte;
      const result = await decode(file).catch((error) => error);
      return result instanceof Int16Array || result instanceof IntercomError;
    });
    await fc.assert(property, fuzzOptions(500));
  });
});

describe("a built-in sound", () => {
  const DURATIONS_MS = { ding: 800, "ding-dong": 1100, rising: 1400, bell: 4000, alarm: 5000 };
  const play = (sound, sampleRate) => decodeFile({ bytes: Buffer.alloc(0), sound, sampleRate });

  for (const [sound, durationMs] of Object.entries(DURATIONS_MS)) {
    it(`"${sound}" is loud, whole at a telephone's rate, and starts and ends in silence`, async () => {
      const [narrow, wide] = [await play(sound, 8000), await play(sound, 48000)];
      narrow.length.should.equal(8 * durationMs);
      loudnessLufs(narrow, 8000).should.be.within(-22, -6);
      (rms(narrow) / rms(wide)).should.be.approximately(1, 0.02);
      wide.every((sample) => Math.abs(sample) < 29_000).should.be.true();
      [wide[0], wide.at(-1)].should.matchEach((sample) => Math.abs(sample).should.be.below(200));
    });
  }
});

describe("writeWav", () => {
  it("writes the canonical header into a Buffer that owns exactly its bytes", () => {
    const file = writeWav([AUDIO.subarray(0, 100), AUDIO.subarray(100)], 8333);
    file.equals(wavFile(AUDIO, { sampleRate: 8333 })).should.be.true();
    file.buffer.byteLength.should.equal(file.length);
  });
});
