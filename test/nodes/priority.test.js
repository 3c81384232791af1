const { useFlow } = require("../support/flow");
const { HOPS, VISITED_HOPS, buildHop, relayBetween } = require("../support/hops");
const { dissect } = require("../support/phone");
const { bytesOf, tone, toneFile, tonesHeard } = require("../support/signal");
const { useStations } = require("../support/station");
const { freePort, until } = require("../support/udp");
const { groupFacing, pageIn, pageOut, rtpIn, rtpOut } = require("./support");

const ALL_HOPS = { ...HOPS, ...VISITED_HOPS };
const NAMES = Object.keys(ALL_HOPS);

describe("priority", () => {
  const flow = useFlow();
  const stations = useStations(flow);
  const orderAt = (id) =>
    tonesHeard(flow.audioAt(id), flow.at(id)[0]?.sampleRate ?? 8000, [400, 700, 1000, 1300]).map(
      ({ hz }) => hz,
    );
  const statesAt = (id) => flow.at(id, "page").map(({ payload, key }) => `${payload.state} ${key}`);
  const codesAt = (id) =>
    flow.at("errors").flatMap(({ error }) => (error.source.id === id ? [error.message] : []));
  const forEverySink = (scenario) => Promise.all(NAMES.map(scenario));

  async function loadHops() {
    const nodes = (await Promise.all(NAMES.map((name) => buildHop(ALL_HOPS[name], name, [name])))).flat();
    for (const node of nodes) if (node.id.endsWith(" sink")) node.wires = [[`${node.id} output`]];
    await flow.load(nodes);
    for (const { id, type } of nodes)
      if (/^(kroma-panel|voter-client)/.test(type)) await flow.untilStatus(id, "green");
    await relayBetween(stations, "station");
  }

  it("pauses background, cuts a file and keeps the turn of the next in every sink, whose output says so", async () => {
    await loadHops();
    await forEverySink(async (name) => {
      const send = (msg) => flow.send(`${name} sink`, msg);
      send({ payload: toneFile(400, 2500), priority: "Background", key: 1 });
      await until(() => orderAt(name).includes("400"));
      send({ payload: toneFile(700, 12_000), priority: 5, key: 2 });
      send({ payload: toneFile(1300, 300), key: 3 });
      await until(() => orderAt(name).includes("700"));
      send({ payload: toneFile(1000, 300), priority: "EMERGENCY", key: 4 });
      await until(() => statesAt(`${name} sink output`).length === 10 && orderAt(name).length >= 5, 25_000);
      orderAt(name).should.eql(["400", "700", "1000", "1300", "400"], name);
      statesAt(`${name} sink output`).should.eql(
        [1, 2, 4, 3, 1].flatMap((key) => [`start ${key}`, `end ${key}`]),
        name,
      );
      codesAt(`${name} sink`)
        .should.match([/^Error: (Cut by an|Our) emergency/])
        .and.have.length(1);
    });
  });

  it("silences live audio in every sink, and lets it return", async () => {
    await loadHops();
    const chunk = {
      topic: "audio",
      payload: bytesOf(tone(400, 20, 8000)),
      sampleRate: 8000,
      stream: { id: "talk" },
    };
    const talk = setInterval(() => NAMES.forEach((name) => flow.send(`${name} sink`, { ...chunk })), 20);
    try {
      await forEverySink(async (name) => {
        await until(() => orderAt(name).includes("400"));
        flow.send(`${name} sink`, { payload: toneFile(1000, 500), priority: "priority" });
        await until(() => orderAt(name).length >= 3);
        orderAt(name).should.eql(["400", "1000", "400"], name);
      });
    } finally {
      clearInterval(talk);
    }
    flow.errors().should.be.empty();
  });

  it("gives one speaker one stream from two RTP nodes, in which an alarm is alone", async () => {
    const port = await freePort();
    await flow.load([
      rtpIn(port),
      rtpOut(port),
      rtpOut(port, { id: "alarm", priority: "emergency", gainDb: 1 }),
    ]);
    flow.send("rtp out", { payload: toneFile(400, 12_000) });
    await until(() => flow.at("audio").length > 10);
    flow.send("alarm", { payload: toneFile(1000, 300) });
    await until(() => flow.streamsEndedAt("audio"));
    orderAt("audio").should.eql(["400", "1000"]);
    new Set(flow.at("audio").map(({ ssrc }) => ssrc)).size.should.equal(1);
    flow.errors().should.eql(["Cut by an emergency."]);
  });

  it("lets an alarm cut a bell that has a Polycom group of its own", async () => {
    const phone = await flow.peer();
    const groups = [await groupFacing(phone), await groupFacing(phone, { id: "other" })];
    await flow.load([...groups, pageOut(), pageOut({ id: "alarm", group: "other", channel: 50 })]);
    flow.send("out", { payload: toneFile(400, 12_000) });
    await until(() => dissect(phone.received).transmits.length > 5);
    flow.send("alarm", { payload: toneFile(1000, 200) });
    await until(() => flow.at("completed").length);
    const firstAlert = phone.received.indexOf(dissect(phone.received, 50).alerts[0]);
    dissect(phone.received.slice(firstAlert)).transmits.length.should.be.belowOrEqual(1);
    flow.errors().should.match([/^Our emergency page on channel 50.* was cut/]);
  });

  it("is kept by an emergency page that is relayed as a clip", async () => {
    const [port, speakers] = [await freePort(), await freePort()];
    const group = { id: "group", type: "polycom-group", address: "127.0.0.1", interface: "127.0.0.1", port };
    const listener = pageIn({ audio: "clip", includeOwn: true, wires: [[], ["rtp out"]] });
    await flow.load([group, listener, pageOut({ channel: 50 }), rtpOut(speakers), rtpIn(speakers)]);
    flow.send("rtp out", { payload: toneFile(400, 12_000) });
    flow.send("out", { payload: toneFile(1000, 300) });
    await until(() => flow.streamsEndedAt("audio"));
    orderAt("audio").should.eql(["400", "1000"]);
  });
});
