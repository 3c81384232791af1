const { pcmu } = require("../../dist/lib/codecs");
const { useFlow } = require("../support/flow");
const { HOPS, buildHop, doorphone } = require("../support/hops");
const { dissect } = require("../support/phone");
const { payloadsOf, rtpBurst } = require("../support/rtp");
const { assertSameSamples, bytesOf, noise, samplesOf, tone, toneFile } = require("../support/signal");
const { freePort, sleep, until } = require("../support/udp");
const { groupFacing, linkPair, pageIn, pageOut, rtpIn, rtpOut } = require("./support");

const SPEECH = pcmu.createEncoder().encode(noise(3200));
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

describe("a wire", () => {
  const flow = useFlow();

  for (const [name, define] of Object.entries({
    RTP: HOPS.RTP,
    "a doorphone, in its own thread": doorphone,
  })) {
    it(`from ${name} carries a whole burst through a junction while Node-RED is blocked, and only once`, async () => {
      const speaker = await flow.peer();
      await flow.load([
        ...(await buildHop(define, "first", ["junction"])),
        { id: "junction", type: "junction", wires: [["rtp out", "audio"]] },
        rtpOut(speaker.port, { wires: [["progress"]] }),
      ]);
      if (define === doorphone) {
        flow.send("first source", { topic: "create", payload: { call_id: "door" } });
        await until(() => flow.at("completed").length);
      }
      // The silence lets this thread block before the sound starts.
      const clip = Buffer.concat([Buffer.alloc(2 * 8000), bytesOf(tone(600, 400, 8000))]);
      flow.send("first sink", { topic: "clip", payload: clip, sampleRate: 8000 });
      await until(() => speaker.received.length);
      block(2500);
      const unblockedMs = performance.now();
      await until(() => flow.streamsEndedAt("audio") && flow.at("progress").length === 2);
      const loudMs = (packets) =>
        pcmu
          .createDecoder()
          .decode(payloadsOf(packets))
          .filter((x) => Math.abs(x) > 500).length / 8;
      await sleep(1500);
      loudMs(speaker.received).should.be.approximately(380, 30);
      // By message, the sound would only now begin, after its second of silence.
      loudMs(speaker.received.filter(({ atMs }) => atMs > unblockedMs + 700)).should.equal(0);
      flow.at("completed").length.should.be.aboveOrEqual(flow.at("audio").length);
      flow.errors().should.be.empty();
    });
  }

  it("that is patched gives the talker's name to a page, and its fault to a Catch node with the message", async () => {
    const [phone, talker, port] = [await flow.peer(), await flow.peer(), await freePort()];
    const broken = await groupFacing(phone, { id: "broken", interface: "nowhere0" });
    const sinks = [pageOut(), pageOut({ id: "lost", group: "broken" })];
    await flow.load([
      await groupFacing(phone),
      broken,
      ...sinks,
      rtpIn(port, { wires: [[], ["out", "lost"]] }),
    ]);
    await flow.untilStatus("rtp in", "yellow", /nothing heard/);
    await talker.replay(rtpBurst(SPEECH), port);
    await until(() => dissect(phone.received).ends.length);
    dissect(phone.received).callerId.should.equal("127.0.0.1");
    const decode = (codes) => pcmu.createDecoder().decode(codes.subarray(0, SPEECH.length));
    assertSameSamples(decode(dissect(phone.received).encoded), decode(SPEECH));
    flow
      .at("errors")
      .should.match([{ topic: "audio", ssrc: 0x1234, error: { message: /nowhere0/ } }])
      .and.have.length(1);
  });

  it("that a deploy takes away carries nothing more", async () => {
    const [speaker, talker, port] = [await flow.peer(), await flow.peer(), await freePort()];
    const nodes = (targets) => [
      rtpIn(port, { wires: [[], ["junction", "audio"]] }),
      { id: "junction", type: "junction", wires: [targets] },
      rtpOut(speaker.port),
    ];
    await flow.load(nodes(["rtp out"]));
    await flow.untilStatus("rtp in", "yellow", /nothing heard/);
    await flow.deploy(nodes([]), "nodes");
    await talker.replay(rtpBurst(SPEECH), port);
    await until(() => flow.streamsEndedAt("audio"));
    speaker.received.should.be.empty();
  });

  it("from page in to page out, each with its own group, plays a page once and names the loop", async () => {
    const group = {
      id: "group",
      type: "polycom-group",
      address: "127.0.0.1",
      interface: "127.0.0.1",
      port: await freePort(),
    };
    await flow.load([
      group,
      { ...group, id: "other" },
      pageIn({ group: "other", wires: [["events"], ["out"]] }),
      pageOut(),
    ]);
    flow.send("out", { payload: toneFile(600, 200) });
    await until(() => flow.at("progress", "page").length === 2);
    await sleep(300);
    flow.at("events", "page").should.have.length(2);
    flow
      .errors()
      .should.match([/^Audio loop: .* channel 26 \(paging group 1\) at 127.0.0.1/])
      .and.have.length(1);
  });

  it("that carries clips round a ring is refused too", async () => {
    const port = await freePort();
    await flow.load([rtpIn(port, { audio: "clip", idleMs: 100, wires: [[], ["rtp out"]] }), rtpOut(port)]);
    flow.send("rtp out", { payload: toneFile(600, 100) });
    await until(() => flow.errors().length);
    flow.errors().should.match([/^Audio loop/]);
  });

  it("from output 1 to an audio sink shows in the status, until output 2 is wired", async () => {
    const port = await freePort();
    const nodes = (wires, audio) => [rtpIn(port, { wires, audio }), rtpOut(9)];
    await flow.load(nodes([["rtp out"], []]));
    await flow.untilStatus("rtp in", "yellow", /audio is not wired: use output 2/);
    await flow.deploy(nodes([[], ["rtp out"]]), "nodes");
    await flow.untilStatus("rtp in", "yellow", /nothing heard/);
    await flow.deploy(nodes([[], ["rtp out"]], "off"), "nodes");
    await flow.untilStatus("rtp in", "yellow", /Audio is off/);
  });

  it("gives each source node on one endpoint bytes of its own", async () => {
    const [talker, port] = [await flow.peer(), await freePort()];
    await flow.load([rtpIn(port), rtpIn(port, { id: "second", wires: [[], ["other"]] })]);
    await flow.untilStatus("second", "yellow", /nothing heard/);
    await talker.replay(rtpBurst(SPEECH), port, 4);
    await until(() => flow.at("other").length === 20);
    for (const { payload } of flow.at("audio")) payload.fill(0);
    assertSameSamples(flow.audioAt("other"), pcmu.createDecoder().decode(SPEECH));
    samplesOf(flow.at("audio")[0].payload).should.matchEach(0);
  });

  it("gives an error for each of five recordings to a link that is down", async () => {
    const [link] = await linkPair();
    await flow.load([link, { id: "out", type: "kroma-panel-out", link: link.id }]);
    for (let i = 0; i < 5; i++) {
      flow.send("out", { topic: "clip", payload: bytesOf(noise(800)), sampleRate: 8000 });
      flow.send("out", { topic: "audio", payload: toneFile(600, 100) });
    }
    await until(() => flow.errors().length === 10);
    flow.errors().should.matchEach(/link is down/);
    flow.at("completed").should.be.empty();
  });

  it("from a sink's output lights the key that is talking, and the talk follows the held key", async () => {
    const phone = await flow.peer();
    await flow.load([
      ...(await linkPair()),
      await groupFacing(phone),
      { id: "in", type: "kroma-panel-in", link: "matrix link", wires: [[], ["zone"]] },
      {
        id: "zone",
        type: "change",
        rules: [{ t: "set", p: "channel", pt: "msg", to: "26 + key", tot: "jsonata" }],
        wires: [["out"]],
      },
      pageOut({ wires: [["lights"]] }),
      { id: "lights", type: "kroma-panel-out", link: "matrix link" },
      { id: "keys", type: "kroma-panel-out", link: "panel link" },
      { id: "display", type: "kroma-panel-in", link: "panel link", wires: [["shown"], []] },
    ]);
    await flow.untilStatus("keys", "green");
    const lit = () => flow.at("shown", "led").map(({ key, payload }) => `${key} ${payload.green}`);
    const press = (key, payload) => flow.send("keys", { topic: "key", key, payload });
    press(1, true);
    await until(() => lit().length === 1);
    press(2, true);
    press(1, false);
    await until(() => lit().length === 3 && dissect(phone.received, 28).transmits.length);
    lit().should.eql(["1 on", "2 on", "1 off"]);
    [27, 28].map((channel) => dissect(phone.received, channel).ends.length).should.eql([12, 0]);
  });
});
