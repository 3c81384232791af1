const { gunzipSync } = require("node:zlib");
const fc = require("fast-check");
const { describing, synthesizing, transcribing } = require("../../../dist/lib/speech/wyoming");
const { EventReader, writeEvent } = require("../../../dist/lib/speech/wyoming-events");
const { fuzzOptions } = require("../../support/hostile");
const { referenceFile } = require("../../support/reference");
const { assertSameSamples, bytesOf, samplesOf, tone } = require("../../support/signal");
const { event, splitEvents } = require("../../support/speech");

const RECORDINGS = [
  ...["whisper-describe", "whisper-transcribe", "whisper-no-audio", "whisper-engine-fails"],
  ...[
    "piper-describe",
    "piper-synthesize",
    "piper-synthesize-stream",
    "piper-empty-text",
    "piper-unknown-voice",
  ],
  "library-transcript-stream",
];
const SOME = tone(440, 60, 16000);

function recording(test, name, side = "server") {
  const file = `wyoming/${name}.${side}.bin`;
  return name === "piper-describe" && side === "server"
    ? gunzipSync(referenceFile(test, `${file}.gz`))
    : referenceFile(test, file);
}

function readAll(...pieces) {
  const reader = new EventReader();
  return pieces.flatMap((piece) => [...reader.read(piece)]);
}

function cutAt(bytes, offsets) {
  const sorted = offsets.map((offset) => offset % (bytes.length + 1)).sort((a, b) => a - b);
  return [0, ...sorted].map((start, i) => bytes.subarray(start, sorted[i]));
}

const flat = (events) =>
  Buffer.concat(
    events.flatMap(({ type, data, payload }) => [
      Buffer.from(JSON.stringify([type, data, payload.length])),
      payload,
    ]),
  );
const audioIn = (bytes) => samplesOf(Buffer.concat(splitEvents(bytes).events.map(({ payload }) => payload)));

describe("Wyoming, against the reference's recordings", () => {
  it("are all tested here", function () {
    Object.keys(JSON.parse(referenceFile(this, "wyoming/index.json")))
      .sort()
      .should.eql([...RECORDINGS].sort());
  });

  for (const name of RECORDINGS) {
    it(`reads ${name}, split at any offset`, function () {
      const index = JSON.parse(referenceFile(this, "wyoming/index.json"))[name];
      for (const side of ["server", "client"]) {
        const bytes = recording(this, name, side);
        const whole = readAll(bytes);
        whole
          .map(({ type, payload }) => [type, payload.length])
          .should.eql(index[side].map(({ type, payloadBytes = 0 }) => [type, payloadBytes]));
        index[side].forEach(({ data }, i) => data && whole[i].data.should.eql(data));
        const expected = flat(splitEvents(bytes).events);
        // A byte at a time is a split at every offset at once. Only the fuzz run parses Piper's list 83,000 times.
        flat(readAll(...Array.from(bytes, (_, i) => bytes.subarray(i, i + 1))))
          .equals(expected)
          .should.be.true();
        const step = bytes.length > 50_000 && !process.env.FUZZ_RUNS ? 499 : 1;
        for (let offset = 0; offset <= bytes.length; offset += offset < 100 ? 1 : step)
          if (!flat(readAll(...cutAt(bytes, [offset]))).equals(expected))
            throw new Error(`${side} split at ${offset}`);
      }
    });
  }

  it("writes the same events, fields and framing as the reference client", function () {
    const audio = audioIn(recording(this, "whisper-transcribe", "client"));
    const exchanges = {
      "whisper-describe": describing(),
      "whisper-transcribe": transcribing(audio, { language: "de" }),
      "library-transcript-stream": transcribing(audio, { language: "en" }),
      "piper-synthesize": synthesizing("Doors closing. Stand clear."),
      "piper-empty-text": synthesizing(""),
      "piper-unknown-voice": synthesizing("Hello.", { name: "nobody" }),
    };
    // Python puts spaces in its JSON, so only the data's length differs.
    const shape = (bytes) => {
      const { events, rest } = splitEvents(bytes);
      rest.should.have.length(0);
      return events.map(({ header, data, payload }) =>
        JSON.stringify([{ ...header, data_length: header.data_length && "some" }, data, payload]),
      );
    };
    for (const [name, { request }] of Object.entries(exchanges))
      shape(request).should.eql(shape(recording(this, name, "client")), name);
  });

  it("understands what the servers answer", function () {
    const whisper = describing().read(recording(this, "whisper-describe"));
    whisper.should.match({
      services: ["captions"],
      models: ["tiny-int8"],
      languages: { length: 25 },
      voices: { length: 0 },
    });
    const piper = describing().read(recording(this, "piper-describe"));
    piper.services.should.eql(["voices"]);
    piper.voices.should
      .containEql({ name: "ar_JO-kareem-low", languages: ["ar_JO"], speakers: [] })
      .and.have.length(163);
    piper.voices.flatMap(({ speakers }) => speakers).should.containEql("benyw-de-pro");

    const transcript = (name) => transcribing(SOME, {}).read(recording(this, name));
    transcript("whisper-transcribe").should.equal(" Grüße, die Tür ist offen.");
    transcript("whisper-no-audio").should.equal("");
    transcript("library-transcript-stream").should.equal("The door is open.");
    (transcript("whisper-engine-fails") === undefined).should.be.true();

    const speech = (name) => synthesizing("x").read(recording(this, name));
    speech("piper-synthesize").sampleRate.should.equal(22050);
    assertSameSamples(speech("piper-synthesize").samples, audioIn(recording(this, "piper-synthesize")));
    (() => speech("piper-empty-text")).should.throw(/^No audio came/);
    (() => speech("piper-unknown-voice")).should.throw("Server error: # channels not specified");
  });
});

describe("Wyoming's events", () => {
  it("have inline data too, which the block overrides", () => {
    const bytes =
      '{"type":"a","data":{"x":1,"y":2},"data_length":7,"payload_length":null}\r\n{"y":3}{"type":"b","data":{"z":"é"}}\n';
    readAll(Buffer.from(bytes))
      .map(({ data }) => data)
      .should.eql([{ x: 1, y: 3 }, { z: "é" }]);
  });

  it("count bytes, not characters, and keep a long text out of the header", () => {
    const text = "ü€😀".repeat(9000);
    const [{ header, data }] = splitEvents(synthesizing(text).request).events;
    header.should.eql({ type: "synthesize", version: "1.9.0", data_length: 81_011 });
    data.should.eql({ text });
  });

  it("have size limits, which hold before the bytes have come", () => {
    const reading = (text) => () => readAll(Buffer.from(text));
    reading(`{"type":"${"a".repeat(65_525)}"}\n`).should.not.throw();
    reading(`{"type":"${"a".repeat(65_528)}`).should.throw(/header is over 65536/);
    reading('{"type":"a","data_length":4194305}\n').should.throw(/data_length is over/);
    reading('{"type":"a","payload_length":16777217}\n').should.throw(/payload_length is over/);
    const wrong = ["\n", "HTTP/1.1 400", "{}\n", '{"type":"a","data_length":2}\n[]'];
    for (const length of ["-1", "1.5", '"4"']) wrong.push(`{"type":"a","payload_length":${length}}\n`);
    for (const text of wrong) reading(text).should.throw(/^Not a Wyoming answer/);
  });

  const anyEvent = fc.record({
    type: fc.oneof(fc.string(), fc.constantFrom("info", "error", "transcript", "audio-chunk", "audio-stop")),
    data: fc.dictionary(
      fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("asr", "tts", "text", "rate")),
      fc.jsonValue({ maxDepth: 2 }),
      { maxKeys: 4 },
    ),
    payload: fc.uint8Array({ maxLength: 40 }),
  });
  const write = (events) =>
    Buffer.concat(events.map(({ type, data, payload }) => writeEvent(type, data, payload)));

  it("come back whole for any events, however they are split", () => {
    const property = fc.property(fc.array(anyEvent), fc.array(fc.nat()), (events, offsets) => {
      const expected = flat(events);
      return (
        flat(readAll(...cutAt(write(events), offsets))).equals(expected) &&
        flat(splitEvents(write(events)).events).equals(expected)
      );
    });
    fc.assert(property, fuzzOptions(100));
  });

  it("give an answer or a named error for any damaged bytes, the same however they are split", () => {
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
    const property = fc.property(
      fc.array(anyEvent, { minLength: 1 }),
      damage,
      fc.array(fc.nat()),
      (events, changes, offsets) => {
        const bytes = write(events);
        for (const [offset, byte] of changes) bytes[offset % bytes.length] = byte;
        const outcome = (exchange, pieces) => {
          try {
            return pieces.reduce((answer, piece) => answer ?? exchange.read(piece), undefined);
          } catch (error) {
            error.code.should.equal("refused", error.stack);
            return error.message;
          }
        };
        for (const start of [describing, () => transcribing(SOME, {}), () => synthesizing("x")])
          [outcome(start(), cutAt(bytes, offsets))].should.eql([outcome(start(), [bytes])]);
      },
    );
    fc.assert(property, fuzzOptions(100));
  });
});

describe("Wyoming's exchanges", () => {
  const format = { rate: 16000, width: 2, channels: 1 };

  it("give no partial text, append chunks, and pass over unknown events", () => {
    const exchange = transcribing(SOME, {});
    const partial = [
      event("ping"),
      event("transcript-chunk", { text: "The" }),
      event("transcript-chunk", { text: " door" }),
    ];
    (exchange.read(Buffer.concat(partial)) === undefined).should.be.true();
    exchange.read(event("transcript-stop")).should.equal("The door");
  });

  it("never send a stop without audio", () => {
    (() => transcribing(new Int16Array(0), {})).should.throw(RangeError);
  });

  it("find voices under the name that the protocol's README gives them", () => {
    describing()
      .read(event("info", { asr: null, tts: [{ models: [{ name: "amy", languages: null }] }] }))
      .voices.should.eql([{ name: "amy", languages: [], speakers: [] }]);
  });

  it("join chunks that split a sample, mix stereo down, and refuse a format that cannot be played", () => {
    const speech = (...chunks) =>
      synthesizing("x").read(
        Buffer.concat([...chunks.map((each) => event("audio-chunk", ...each)), event("audio-stop")]),
      );
    const [stereo, bytes] = [{ ...format, channels: 2 }, bytesOf(Int16Array.of(100, 300, -100, -300))];
    [...speech([stereo, bytes.subarray(0, 3)], [stereo, bytes.subarray(3)]).samples].should.eql([200, -200]);
    (() => speech([{ ...format, rate: 0 }, bytes])).should.throw(/format is unusable/);
    (() => speech([format, bytes], [stereo, bytes])).should.throw(/format changed/);
  });
});
