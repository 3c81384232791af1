const { pcmu } = require("../../dist/lib/codecs");
const { useFlow } = require("../support/flow");
const { dissect, header } = require("../support/phone");
const {
  assertSameSamples,
  assertTone,
  bytesOf,
  noise,
  tone,
  toneFile,
  wavFile,
} = require("../support/signal");
const { until } = require("../support/udp");
const { groupFacing, pageOut } = require("./support");

describe("polycom-page-out", () => {
  const flow = useFlow();
  let phone, group;
  const page = (channel) => dissect(phone.received, channel);
  const untilEnded = (channel) => until(() => page(channel).ends.length >= 12);
  const heard = (channel) => pcmu.createDecoder().decode(page(channel).encoded);

  async function start(settings, groupSettings) {
    phone = await flow.peer();
    group = await groupFacing(phone, groupSettings);
    await flow.load([group, pageOut(settings)]);
  }

  it("pages a file sent right after the deploy, and completes when it has been played", async () => {
    await start({ channel: "", frameMs: "", callerId: " " }, { serial: "00:04:F2:11:15:11" });
    const samples = noise(1600);
    const file = wavFile(samples, { sampleRate: 8000 });
    const original = Buffer.from(file);
    flow.send("out", { topic: "key", payload: file });
    await until(() => flow.at("completed").length);
    await untilEnded();

    page().alerts[0].datagram.should.eql(header("alert", { serial: 0xf2111511, callerId: "Node-RED" }));
    page().alerts[0].from.port.should.equal(group.localPort);
    assertSameSamples(page().encoded, pcmu.createEncoder().encode(samples));
    flow
      .at("progress")
      .map(({ payload }) => payload.state)
      .should.eql(["start", "end"]);
    file.equals(original).should.be.true();
    await flow.untilStatus("out", "green", /ready for channel 26 \(paging group 1\)/);
  });

  it("takes every form of audio in the contract", async () => {
    await start();
    const pcm = bytesOf(tone(600, 300, 16000));
    const throughJson = (msg) => JSON.parse(JSON.stringify(msg));
    const stream = (channel) =>
      [pcm.subarray(0, 4000), pcm.subarray(4000), Buffer.alloc(0)].map((payload, seq) => ({
        topic: "audio",
        payload,
        sampleRate: 16000,
        channel,
        stream: { id: `s${channel}`, seq, end: seq === 2, source: "Gate" },
      }));
    const stereo = Int16Array.from(
      { length: 2 * 13230 },
      (_, i) => 8000 * Math.sin((2 * Math.PI * 600 * (i >> 1)) / 44100),
    );
    const forms = [
      stream(1),
      stream(2).map(throughJson),
      stream(3).map((msg) => ({ topic: "site/audio", payload: throughJson(msg) })),
      stream(4).map((msg) => ({ topic: "site/audio", payload: JSON.stringify(msg) })),
      [{ topic: "clip", payload: toneFile(600, 300, 48000), source: "Recorder", channel: 5 }],
      [throughJson({ payload: toneFile(600, 300), channel: "6" })],
      // Cut in the middle of a sample, as a pipe does.
      [pcm.subarray(0, 3001), pcm.subarray(3001)].map((payload) => ({
        payload,
        rate: "16000",
        bits: 16,
        channel: 7,
      })),
      [
        {
          payload: bytesOf(stereo),
          sampleRate: 44100,
          channels: 2,
          channel: [8, 9],
          callerId: "A very long name",
        },
      ],
    ];
    for (const msg of forms.flat()) flow.send("out", msg);
    for (let channel = 1; channel <= 9; channel++) {
      await untilEnded(channel);
      assertTone(heard(channel), 8000, 600, 300, 3);
    }
    [1, 5, 6, 8]
      .map((channel) => page(channel).callerId)
      .should.eql(["Gate", "Recorder", "Node-RED", "A very long n"]);
    flow.errors().should.be.empty();
  });

  it("passes over the contract's other topics", async () => {
    await start();
    const payloads = { key: true, led: "red", text: "x", page: {}, link: {}, alert: {} };
    for (const [topic, payload] of Object.entries(payloads)) flow.send("out", { topic, payload });
    await until(() => flow.at("completed").length === 6);
    [flow.errors(), phone.received].should.eql([[], []]);
  });

  it("says what is wrong with each message that it cannot use, and plays the next", async () => {
    await start();
    const BAD = [
      [{ payload: 1700000000 }, /^Got 1700000000, not audio/],
      [{}, /^Got nothing, not audio/],
      [{ payload: "Fire drill" }, /the text "Fire drill"/],
      [{ payload: "/sounds/bell.wav" }, /file's name.*read file/],
      [{ payload: toneFile(600, 100).toString() }, /read as text/],
      [{ payload: Buffer.from("<!DOCTYPE html><title>404</title>") }, /web page/],
      [{ payload: Buffer.alloc(100, 1) }, /set msg.sampleRate/],
      [{ payload: Buffer.alloc(100), sampleRate: 16 }, /msg.sampleRate must be .* not 16/],
      [
        { payload: Buffer.alloc(100), sampleRate: 8000, bitDepth: 12 },
        /msg.bitDepth must be one of 8, 16, 24, 32/,
      ],
      [{ payload: toneFile(600, 100), channel: 51 }, /msg.channel must be numbers from 1 to 50/],
      [{ payload: toneFile(600, 100).subarray(0, 30) }, /no whole format chunk/],
    ];
    for (const [msg] of BAD) flow.send("out", msg);
    flow.send("out", { payload: toneFile(600, 100) });
    await untilEnded();
    flow
      .errors()
      .should.match(BAD.map(([, text]) => text))
      .and.have.length(BAD.length);
    page().alerts.should.have.length(31);
  });

  it("reports a bad stream once, not for each frame", async () => {
    await start();
    for (const id of ["a", "b"]) {
      for (let seq = 0; seq < 20; seq++)
        flow.send("out", { topic: "audio", payload: Buffer.alloc(320), stream: { id, seq } });
    }
    await until(() => flow.at("completed").length === 38);
    flow.errors().should.have.length(2);
  });

  it("tells the flow of a delay, and of a refusal by a catchable error too", async () => {
    await start();
    await flow.untilStatus("out", "green");
    phone.keepSending(() => header("alert", {}), 30, group.localPort);
    await until(async () => (await flow.counters("group")).pagesHeard);
    for (let number = 0; number < 18; number++) flow.send("out", { payload: toneFile(600, 20), number });
    await until(() => flow.errors().length);
    flow
      .at("errors")
      .should.match([{ number: 17, error: { message: /16 pages are already waiting.* was refused/ } }]);
    flow
      .at("progress", "alert")
      .map(({ payload }) => payload.kind)
      .should.eql([...Array(17).fill("delayed"), "refused"]);
    phone.received.should.be.empty();
  });

  it("stops on msg.reset, with end packets and without completing the clips", async () => {
    await start();
    for (let i = 0; i < 2; i++) flow.send("out", { payload: toneFile(600, 60_000) });
    await until(() => page().transmits.length);
    flow.send("out", { reset: true, payload: 123 });
    await untilEnded();
    await until(() => flow.errors().length === 2);
    flow.errors().should.matchEach(/Stopped by msg.reset/);
    flow
      .at("completed")
      .should.match([{ reset: true }])
      .and.have.length(1);
  });

  it("sends the end packets when a deploy closes it in mid-page", async () => {
    await start();
    flow.send("out", { payload: toneFile(600, 60_000) });
    await until(() => page().transmits.length);
    await flow.deploy([], "full");
    await untilEnded();
  });

  it("keeps its serial across deploys, and differs from another group", async () => {
    await start();
    const serials = [];
    for (const id of ["group", "group", "other"]) {
      await flow.deploy([{ ...group, id }, pageOut({ group: id })], "full");
      serials.push(flow.helper.getNode(id).use().settings.serial);
    }
    serials[1].should.equal(serials[0]).and.not.equal(serials[2]);
  });

  it("refuses input with the cause while a setting is bad or the interface is missing", async () => {
    await start({ frameMs: 25 });
    flow.send("out", { payload: toneFile(600, 20) });
    await until(() => flow.errors().length);
    await flow.deploy([{ ...group, interface: "nosuch0" }, pageOut()], "full");
    flow.send("out", { payload: toneFile(600, 20) });
    await until(() => flow.errors().length === 2);
    flow
      .errors()
      .should.match([
        /Frame length must be one of 20, 30, not 25/,
        /^Interface nosuch0 is missing.* was refused/,
      ]);
  });
});
