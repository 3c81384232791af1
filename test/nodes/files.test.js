const { pcma, pcmu } = require("../../dist/lib/codecs");
const { useFlow } = require("../support/flow");
const { payloadsOf } = require("../support/rtp");
const { assertTone, bytesOf, frequencyOf, tone, toneFile } = require("../support/signal");
const { until } = require("../support/udp");
const { rtpOut } = require("./support");

describe("a sink, given files", () => {
  const flow = useFlow();
  const FILE = toneFile(600, 400);
  let speaker;
  beforeEach(async () => {
    speaker = await flow.peer();
    await flow.load([rtpOut(speaker.port)]);
  });

  const send = (msg) => flow.send("rtp out", msg);
  const piecesOf = (bytes, size) =>
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
      bytes.subarray(i * size, (i + 1) * size),
    );

  /** Sends the messages, and gives what has been heard when the first is complete. */
  async function hear(first, ...others) {
    const mark = Math.random();
    speaker.received.length = 0;
    for (const msg of [first, ...others]) send({ ...msg, mark });
    const isOver = () => flow.at("completed").filter((msg) => msg.mark === mark).length > others.length;
    await until(() => isOver() || flow.errors().length);
    flow.errors().should.eql([]);
    speaker.received.filter(({ datagram }) => datagram[1] & 0x80).length.should.be.belowOrEqual(1);
    return pcmu.createDecoder().decode(payloadsOf(speaker.received));
  }
  const assertHears = async (...messages) => assertTone(await hear(...messages), 8000, 600, 400, 21);

  it("plays telephone files by msg.encoding or by their extension", async () => {
    const narrow = tone(600, 400, 8000);
    const ulaw = Buffer.from(pcmu.createEncoder().encode(narrow));
    await assertHears({ payload: pcma.createEncoder().encode(narrow), filename: "C:\\Sounds\\Hello.ALAW" });
    await assertHears({ payload: bytesOf(tone(600, 400, 16000)), responseUrl: "http://pbx/hello.sln16?v=2" });
    // A Complete node that repeats a message keeps its id.
    for (let i = 0; i < 2; i++) await assertHears({ _msgid: "again", payload: ulaw, encoding: "ulaw" });
  });

  it("goes by the content where the extension is wrong", () =>
    assertHears({ payload: FILE, filename: "a.ulaw" }));

  it("plays base64 and data: strings", async () => {
    await assertHears({ payload: FILE.toString("base64").replace(/.{76}/g, "$&\r\n") });
    await assertHears({ payload: `data:audio/wav;base64,${FILE.toString("base64")}` });
  });

  it("joins numbered pieces, pieces with one id, and pieces with nothing in common but their time", async () => {
    const pieces = piecesOf(FILE, 1001);
    const partsOf = (index) => ({ id: "f", type: "buffer", index, ...(index === 12 && { count: 13 }) });
    await assertHears(...pieces.map((payload, index) => ({ payload, parts: partsOf(index) })));
    await assertHears(...pieces.map((payload) => ({ payload, _msgid: "exec" })));
    await assertHears(...pieces.map((payload) => ({ payload })));
  });

  it("drops the pieces that come after a reset, with no more errors", async () => {
    const [first, ...rest] = piecesOf(toneFile(600, 4000), 32_000);
    send({ payload: first, _msgid: "exec" });
    await until(() => speaker.received.length);
    send({ reset: true });
    for (const payload of rest) send({ payload, _msgid: "exec" });
    await until(() => flow.at("completed").length > rest.length && flow.errors().length);
    flow
      .errors()
      .should.match([/Stopped by msg.reset/])
      .and.have.length(1);
  });

  it("gives one error for many pieces of what is no audio", async () => {
    for (let i = 0; i < 20; i++) send({ payload: Buffer.alloc(4000, 1), _msgid: "exec" });
    await until(() => flow.at("completed").length >= 19 && flow.errors().length);
    flow
      .errors()
      .should.match([/no audio file of a known kind/])
      .and.have.length(1);
  });

  it("plays what there is of a file that is cut short, and then says so", async () => {
    send({ topic: "clip", payload: toneFile(600, 2000).subarray(0, FILE.length) });
    await until(() => flow.errors().length && speaker.received.length >= 20);
    flow.errors().should.match([/^The file is cut short/]);
    assertTone(pcmu.createDecoder().decode(payloadsOf(speaker.received)), 8000, 600, 400, 21);
  });

  it("refuses more than 512 MB, but not to an emergency", async () => {
    const payload = Buffer.alloc(200 * 2 ** 20);
    for (let i = 0; i < 3; i++) send({ topic: "clip", payload, sampleRate: 48000 });
    await until(() => flow.errors().length && speaker.received.length);
    send({ topic: "clip", payload, sampleRate: 48000, priority: "emergency" });
    await until(() => flow.errors().length > 1);
    flow.errors().should.match([/^512 MB of audio would be waiting/, /^Cut by an emergency/]);
  });

  it("plays a built-in sound alone, and names the sounds that there are", async () => {
    const ding = await hear({ sound: "ding", payload: Date.now() });
    [ding.length, Math.round(frequencyOf(ding.subarray(0, 4000), 8000) / 20)].should.eql([6400, 44]);
    send({ sound: "gong" });
    (await until(() => flow.errors()[0])).should.match(/msg.sound must be one of ding, .*bell, alarm/);
  });
});
