const { g722 } = require("../../dist/lib/codecs");
const { useFlow } = require("../support/flow");
const { dissect, phonePage } = require("../support/phone");
const { bytesOf, join, toneFile, wavFile } = require("../support/signal");
const { never, recognise, useSpeechServers, voice } = require("../support/speech");
const { readSentText } = require("../support/text");
const { freePort, sleep, until } = require("../support/udp");
const { groupFacing, pageOut } = require("./support");

const MARK = "[not captioned]";
const quiet = (durationMs) => new Int16Array(16 * durationMs);
const phrasesOf = (...numbers) => join(numbers.flatMap((number) => [voice(number, 400), quiet(700)]));
const fileOf = (...numbers) => wavFile(phrasesOf(...numbers), { sampleRate: 16000 });

/** The messages of one stream. */
function streamOf(source, samples, { sampleRate = 16000, end = true, ...more } = {}) {
  const size = sampleRate / 50;
  return Array.from({ length: samples.length / size }, (_, seq) => ({
    topic: "audio",
    payload: bytesOf(samples.slice(seq * size, (seq + 1) * size)),
    sampleRate,
    stream: { id: source, seq, source, end: end && (seq + 1) * size === samples.length },
    ...more,
  }));
}

describe("intercom-caption", () => {
  const flow = useFlow();
  const servers = useSpeechServers();
  const caption = (settings) => ({
    id: "caption",
    type: "intercom-caption",
    server: "server",
    wires: [["lines"]],
    ...settings,
  });
  const sendAll = (messages, id = "caption") => messages.forEach((msg) => flow.send(id, msg));
  const lines = async (count) =>
    (await until(() => flow.at("lines").length >= count && flow.at("lines"))).map(({ payload }) => payload);

  async function load(behaviour, settings) {
    const server = await servers.wyoming(behaviour);
    await flow.load([server.node, caption(settings)]);
    return server;
  }

  async function textOut() {
    const reader = await flow.peer();
    const link = {
      id: "link",
      type: "t140-link",
      host: "127.0.0.1",
      port: reader.port,
      localPort: await freePort(),
      cps: 100,
    };
    const read = () =>
      reader.received
        .flatMap(({ datagram }) => (datagram[0] >> 6 === 2 ? readSentText(datagram).primary : []))
        .join("");
    return { nodes: [link, { id: "text", type: "t140-out", link: "link" }], read };
  }

  it("gives a page as real-time text, with its talker, channel and priority", async () => {
    const [server, phone, text] = [await servers.wyoming(), await flow.peer(), await textOut()];
    const group = await groupFacing(phone);
    const pageIn = { id: "in", type: "polycom-page-in", group: "group", wires: [[], ["caption"]] };
    await flow.load([
      server.node,
      group,
      pageIn,
      caption({ language: "en-US", wires: [["lines", "text"]] }),
      ...text.nodes,
    ]);
    await flow.untilStatus("in", "yellow", /nothing heard/);
    const encoded = g722.createEncoder().encode(voice(4, 500));
    await phone.replay(phonePage(encoded, { codecByte: 9, channel: 50, alerts: 2 }), group.localPort);
    await until(() => text.read().includes("four\u2028"));
    const [line] = flow.at("lines");
    line.should.match({
      topic: "line",
      protocol: "caption",
      source: "Lobby",
      channel: 50,
      priority: "emergency",
      isLost: false,
    });
    line.should.have.properties("trail", "page").and.not.have.property("sampleRate");
    server.heard.should.match([{ language: "en", rate: 16000 }]).and.have.length(1);
  });

  it("keeps talkers apart at any rate, and in order though the server is not", async () => {
    await load({ hear: (samples) => sleep(recognise(samples) === "two" ? 150 : 0, recognise(samples)) });
    const desk = streamOf("Desk", phrasesOf(2, 3), { key: 4 });
    const radio = streamOf("Radio", voice(6, 1400, 8000), { sampleRate: 8000, callId: "c1" });
    sendAll(desk.flatMap((msg, i) => [msg, ...radio.slice(i, i + 1)]));
    (await lines(3)).should.eql(["two", "six", "three"]);
    flow
      .at("lines")
      .should.match([
        { source: "Desk", talkKey: 4 },
        { source: "Radio", callId: "c1", priority: "normal" },
        { source: "Desk" },
      ]);
    flow.at("lines")[0].should.not.have.property("key");
  });

  it("captions a stream that just stops, and raw chunks that split samples", async () => {
    await load();
    sendAll(streamOf("Door", voice(2, 400), { end: false }));
    const bytes = bytesOf(voice(5, 400));
    for (let i = 0; i < bytes.length; i += 333)
      flow.send("caption", { payload: bytes.subarray(i, i + 333), rate: 16000 });
    (await lines(2)).sort().should.eql(["five", "two"]);
  });

  it("captions files in order, each complete after its last line, and sends no chime or silence", async () => {
    const server = await load();
    const many = Array.from({ length: 40 }, (_, i) => 1 + (i % 5));
    sendAll([
      { payload: fileOf(...many), filename: "long.wav" },
      { payload: toneFile(880, 900) },
      { sound: "bell" },
      { topic: "key", payload: true, protocol: "kroma" },
      { topic: "clip", payload: fileOf(7).toString("base64"), source: "Hilltop", language: "de" },
    ]);
    await until(() => flow.at("completed").length === 5);
    (await lines(41)).should.eql([...many, 7].map((number) => recognise(voice(number, 400))));
    flow.at("lines")[1].should.match({ filename: "long.wav", offsetMs: 800, durationMs: 1020 });
    flow.at("lines")[40].source.should.equal("Hilltop");
    server.heard.should.match({ length: 41, 40: { language: "de" } });
    flow.errors().should.eql([]);
  });

  it("joins a file that is read in pieces, and bounds the files that wait", async () => {
    const server = await load();
    const file = fileOf(2, 3, 4);
    const count = Math.ceil(file.length / 9999);
    for (let index = 0; index < count; index++)
      flow.send("caption", {
        payload: file.subarray(index * 9999, (index + 1) * 9999),
        parts: { id: "f", type: "buffer", index, count },
      });
    (await lines(3)).should.eql(["two", "three", "four"]);
    await until(() => flow.at("completed").length === count);
    server.hear = (samples) => (recognise(samples) === "nine" ? "nine" : never());
    const payload = fileOf(1);
    sendAll([
      ...Array.from({ length: 101 }, () => ({ payload })),
      { payload: fileOf(9), priority: "emergency" },
    ]);
    (await lines(4))[3].should.equal("nine");
    flow
      .errors()
      .should.match([/^100 files are waiting/])
      .and.have.length(1);
  });

  it("works with an OpenAI-style server and its key", async () => {
    const server = await servers.openAi();
    await flow.load([{ ...server.node, credentials: { apiKey: "sk-1" } }, caption()]);
    flow.send("caption", { payload: fileOf(3) });
    (await lines(1)).should.eql(["three"]);
    server.requests.at(-1).headers.authorization.should.equal("Bearer sk-1");
  });

  it("marks each phrase that the server fails on, in its place, with one error for the stream", async () => {
    const answers = { one: "one", two: null, three: "three", four: null, five: "", six: "six" };
    await load({ hear: (samples) => answers[recognise(samples)] });
    sendAll(streamOf("Desk", phrasesOf(1, 2, 3, 4, 5, 6)));
    (await lines(5)).should.eql(["one", MARK, "three", MARK, "six"]);
    flow.at("lines")[1].should.match({ isLost: true, source: "Desk" });
    flow
      .errors()
      .should.match([/^Closed with no answer/])
      .and.have.length(1);
  });

  it("shows a server that is down before anyone talks, marks what is said, and goes on when it is back", async () => {
    const gone = await servers.wyoming();
    await gone.close();
    await flow.load([gone.node, caption()]);
    await flow.untilStatus("caption", "red", /^Connection refused/);
    flow.send("caption", { payload: fileOf(1, 1, 1, 1, 1) });
    await until(() => flow.errors().length);
    flow.errors().should.match([/^Connection refused.*The rest of the file is not captioned/]);
    await servers.wyoming({ port: gone.port });
    sendAll(streamOf("Desk", voice(2, 400)));
    (await lines(4)).should.eql([MARK, MARK, MARK, "two"]);
  });

  it("bounds what waits for a server that hangs, and accounts for every phrase", async () => {
    const server = await load({ hear: never }, { timeoutSec: "0.2" });
    const word = voice(2, 200);
    for (let talker = 0; talker < 50; talker++) sendAll(streamOf(`${talker}`, word));
    (await lines(50)).should.eql(Array(50).fill(MARK));
    flow
      .at("lines")
      .map(({ source }) => Number(source))
      .should.eql([...Array(50).keys()]);
    await until(() => flow.errors().length === 50);
    flow
      .errors()
      .should.matchAny(/^No answer in 0.2 s/)
      .and.matchAny(/^The speech server is too slow/);
    await until(() => server.sockets.size === 0);
  });

  it("refuses a 65th talker, but not an emergency", async () => {
    await load();
    for (let talker = 0; talker < 65; talker++) sendAll(streamOf(`${talker}`, quiet(40), { end: false }));
    sendAll(streamOf("Alarm", voice(9, 400), { priority: "emergency" }));
    (await lines(1)).should.eql(["nine"]);
    flow
      .errors()
      .should.match([/^64 talkers/])
      .and.have.length(1);
  });

  it("marks what a deploy cuts off, but not what a reset drops", async () => {
    const server = await load({ hear: never });
    sendAll([{ payload: fileOf(1) }, { payload: fileOf(2) }]);
    await until(() => server.heard.length === 1);
    flow.send("caption", { reset: true });
    await until(() => flow.errors().length === 2);
    flow.errors().should.matchEach(/Stopped by msg.reset/);
    sendAll(streamOf("Desk", join([phrasesOf(3), voice(4, 400)]), { end: false }));
    await until(() => server.heard.length >= 2);
    await flow.deploy([server.node, caption()], "full");
    (await lines(2)).should.eql([MARK, MARK]);
  });

  it("says what is wrong with a message or a setting", async () => {
    const server = await servers.wyoming();
    await flow.load([
      server.node,
      caption(),
      caption({ id: "lonely", server: "" }),
      caption({ id: "swedish", language: "sv" }),
    ]);
    await flow.untilStatus("lonely", "red", /^No speech server is chosen/);
    await flow.untilStatus("swedish", "red", /^No language "sv"/);
    sendAll([{ payload: "Hello" }, { payload: fileOf(1), language: "Deutsch!" }]);
    await until(() => flow.errors().length === 2);
    flow.errors().should.match([/not audio/, /^msg.language must be/]);
  });

  it("is pointed out when it is wired to a source's events in place of its audio", async () => {
    const [server, group] = [await servers.wyoming(), await groupFacing(await flow.peer())];
    await flow.load([
      server.node,
      group,
      { id: "in", type: "polycom-page-in", group: "group", wires: [["caption"], []] },
      caption(),
    ]);
    await flow.untilStatus("in", "yellow", /use output 2/);
  });

  it("does not page its own caption round and round, nor on the channel that it came from", async () => {
    const server = await servers.wyoming({ say: () => voice(3, 300, 22050) });
    const phone = await flow.peer();
    const group = await groupFacing(phone);
    phone.socket.on("message", (datagram) => phone.send(datagram, group.localPort));
    await flow.load([
      server.node,
      group,
      { id: "in", type: "polycom-page-in", group: "group", includeOwn: true, wires: [[], ["caption"]] },
      caption({ wires: [["speak"]] }),
      { id: "speak", type: "intercom-speak", server: "server", timeoutSec: 30, wires: [["out"]] },
      pageOut({ channel: "27" }),
    ]);
    await flow.untilStatus("in", "yellow", /nothing heard/);
    await phone.replay(
      phonePage(g722.createEncoder().encode(voice(4, 300)), { codecByte: 9, alerts: 2, ends: 1 }),
      group.localPort,
    );
    await until(() => flow.errors().length);
    flow.errors().should.match([/^Audio loop/]);
    [26, 27].map((channel) => dissect(phone.received, channel).transmits.length).should.eql([0, 15]);
  });

  it("is what a text sink points to when it is given audio, once for each stream", async () => {
    const text = await textOut();
    await flow.load([...text.nodes, { id: "speak", type: "intercom-speak" }]);
    for (const id of ["text", "speak"])
      sendAll(
        [
          ...streamOf("a", voice(1, 400)),
          ...streamOf("b", voice(1, 400)),
          { payload: fileOf(1) },
          { payload: Buffer.from("Hi") },
        ],
        id,
      );
    await until(() => flow.errors().length + flow.at("completed").length === 84);
    flow
      .errors()
      .should.matchEach(/^This is audio, not text.*intercom-caption/)
      .and.have.length(6);
    await until(() => text.read().includes("Hi"));
  });
});
