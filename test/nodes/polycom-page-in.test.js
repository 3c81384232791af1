const { pcmu } = require("../../dist/lib/codecs");
const { itAtLength } = require("../support/long");
const { useFlow } = require("../support/flow");
const { header, phonePage } = require("../support/phone");
const { readPcap, referenceFile } = require("../support/reference");
const { assertSameSamples, noise, samplesOf, wavFile } = require("../support/signal");
const { UdpPeer, until } = require("../support/udp");
const { groupFacing, pageIn } = require("./support");

const ENCODED = pcmu.createEncoder().encode(noise(3200));
const EXPECTED = pcmu.createDecoder().decode(ENCODED);
const quickPage = (options) => phonePage(ENCODED, { alerts: 2, ends: 2, ...options });

describe("polycom-page-in", () => {
  const flow = useFlow();
  let phone, group;
  const states = (id = "events") => flow.at(id, "page").map(({ payload }) => payload.state);

  beforeEach(async () => {
    phone = await flow.peer();
    group = await groupFacing(phone);
  });

  async function start(...nodes) {
    await flow.load([group, ...nodes]);
    await flow.untilStatus(nodes[0].id, "yellow", /nothing heard yet/);
  }

  for (const [name, isLost] of [
    ["whole", () => false],
    ["with every fifth transmit packet lost", (n) => n % 5 === 2],
  ]) {
    it(`gives a real phone's page, ${name}, as one start, one end and ffmpeg's audio`, async function () {
      let transmits = 0;
      const packets = readPcap(referenceFile(this, "polycom/phone-page.pcap"));
      await start(pageIn());
      await phone.replay(
        packets.filter(({ datagram }) => datagram[0] !== 0x10 || !isLost(transmits++)),
        group.localPort,
      );

      await until(() => states().length >= 2);
      const page = { channel: 26, callerId: "Reception", serial: "f2000001", priority: "normal" };
      flow
        .at("events")
        .map(({ payload }) => payload)
        .should.eql([
          { state: "start", ...page },
          { state: "end", ...page },
        ]);
      assertSameSamples(flow.audioAt("audio"), samplesOf(referenceFile(this, "polycom/phone-page.s16")));
      flow.at("audio")[0].sampleRate.should.equal(16000);
    });
  }

  it("gives audio messages as the contract has them", async () => {
    await start(pageIn());
    await phone.replay(quickPage(), group.localPort, 4);
    await until(() => flow.streamsEndedAt("audio"));
    flow.at("audio").forEach((msg, seq, all) => {
      const stream = { id: all[0].stream.id, seq, end: seq === all.length - 1, source: "Lobby" };
      msg.should.have.properties({
        topic: "audio",
        protocol: "polycom",
        sampleRate: 8000,
        channels: 1,
        bitDepth: 16,
        stream,
      });
      // It would override the channel of a polycom-page-out.
      msg.should.not.have.property("channel");
      msg.payload.buffer.byteLength.should.equal(msg.payload.length);
    });
  });

  it("gives a WAV clip of the channels that it is set to", async () => {
    await start(pageIn({ audio: "clip", channels: " 26, 49 - 50" }));
    await phone.replay([...quickPage({ channel: 27 }), ...quickPage({ channel: 49 })], group.localPort, 4);
    const [clip] = await until(() => flow.at("audio").length && flow.at("audio"));
    clip.should.match({
      topic: "clip",
      durationMs: 400,
      source: "Lobby",
      page: { channel: 49, priority: "priority" },
    });
    clip.payload.equals(wavFile(EXPECTED, { sampleRate: 8000 })).should.be.true();
    await until(() => states().length === 2);
  });

  it("gets audio from the worker only once a deploy has wired its second output", async () => {
    await start(pageIn({ wires: [["events"], []] }));
    const node = flow.helper.getNode("in");
    await phone.replay(quickPage(), group.localPort, 4);
    await until(() => states().length === 2);
    node.send.args.filter(([outputs]) => outputs[1]).should.be.empty();

    await flow.deploy([group, pageIn()], "nodes");
    flow.helper.getNode("in").should.equal(node);
    await flow.counters("group");
    await phone.replay(quickPage(), group.localPort, 4);
    await until(() => flow.streamsEndedAt("audio"));
    assertSameSamples(flow.audioAt("audio"), EXPECTED);
  });

  it("says that nothing was ever heard, counts rubbish, and turns green with the first page", async () => {
    await start(pageIn());
    phone.send(Buffer.from("rubbish"), group.localPort);
    await flow.untilStatus("in", "yellow", /nothing heard yet on port \d+ \(1 malformed dropped\)/);
    phone.send(header("alert", {}), group.localPort);
    await flow.untilStatus("in", "blue", /^Lobby on channel 26 \(paging group 1\)$/);
    phone.send(header("end", {}), group.localPort);
    await flow.untilStatus("in", "green");
  });

  it("shows a taken port in red, and recovers when it is free", async () => {
    const rival = await flow.peer(group.localPort);
    await flow.load([group, pageIn()]);
    await flow.untilStatus("in", "red", new RegExp(`UDP port ${group.localPort} is in use`));
    await rival.close();
    await flow.untilStatus("in", "yellow", /nothing heard/);
    await phone.replay(quickPage(), group.localPort, 4);
    await until(() => states().length === 2);
  });

  it("shares its unicast port with a second group, and both hear a page", async () => {
    const second = pageIn({ id: "second", group: "twin", wires: [["twin events"], []] });
    await flow.load([group, { ...group, id: "twin" }, pageIn(), second]);
    await flow.untilStatus("second", "yellow", /nothing heard/);
    await phone.replay(quickPage(), group.localPort, 4);
    await until(() => states().length === 2 && flow.at("twin events").length === 2);
  });

  it("names the group that has its port, if their settings differ", async () => {
    const twin = { ...group, id: "twin", ttl: 3 };
    await flow.load([{ ...group, name: "Hall" }, twin, pageIn(), pageIn({ id: "second", group: "twin" })]);
    await flow.untilStatus("second", "red", /is in use by polycom-group "Hall", whose settings differ$/);
    await flow.untilStatus("in", "yellow", /nothing heard/);
  });

  it("keeps working when a partial deploy removes its sibling in mid-page, whose page is ended", async () => {
    const sibling = pageIn({ id: "sibling", wires: [["sibling events"], ["sibling audio"]] });
    const kept = ["sibling events", "sibling audio"].map((id) => ({ id, type: "recorder" }));
    await start(pageIn(), sibling, ...kept);
    const packets = quickPage();
    await phone.replay(packets.slice(0, 10), group.localPort, 100);
    await until(() => flow.at("sibling audio").length === 8);
    await flow.deploy([group, pageIn(), ...kept], "nodes");
    await phone.replay(packets.slice(10), group.localPort, 100);

    await until(() => flow.streamsEndedAt("audio"));
    assertSameSamples(flow.audioAt("audio"), EXPECTED);
    [states("sibling events"), flow.streamsEndedAt("sibling audio")].should.eql([["start", "end"], 1]);
  });

  itAtLength(
    "has its port back after each of 50 redeploys under traffic, and frees it at the end",
    async function () {
      this.timeout(90_000);
      await start(pageIn());
      phone.keepSending(() => header("alert", {}), 5, group.localPort);
      for (let i = 0; i < 50; i++) {
        const heard = states().filter((state) => state === "start").length;
        await flow.deploy([group, pageIn()], "full");
        await until(() => states().filter((state) => state === "start").length > heard);
      }
      flow
        .statuses("in")
        .filter(({ fill }) => fill === "red")
        .should.be.empty();
      await flow.deploy([], "full");
      await (await UdpPeer.open(group.localPort)).close();
    },
  );

  const BAD_SETTINGS = [
    [{ port: "70000" }, {}, /polycom-group: Port must be a whole number from 1 to 65535, not "70000"/],
    [{ address: "224.0.1" }, {}, /Address must be an IPv4 address/],
    [{ serial: "xyz" }, {}, /Serial must be up to 8 hex digits/],
    [{ interface: "nosuch0" }, {}, /interface nosuch0 is missing or down \(found: .*127\.0\.0\.1/],
    [{}, { channels: "26, 51" }, /Channels must be numbers from 1 to 50/],
    [{}, { group: "" }, /no polycom-group is chosen/],
  ];
  for (const [groupSettings, nodeSettings, text] of BAD_SETTINGS) {
    it(`shows ${JSON.stringify({ ...groupSettings, ...nodeSettings })} in red, with the cause`, async () => {
      await flow.load([{ ...group, ...groupSettings }, pageIn(nodeSettings)]);
      await flow.untilStatus("in", "red", text);
    });
  }
});
