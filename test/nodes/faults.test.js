const { itAtLength } = require("../support/long");
const { useFlow } = require("../support/flow");
const { HOPS, buildHop, doorphone } = require("../support/hops");
const { bytesOf, tone, toneFile } = require("../support/signal");
const { UdpPeer, freePort, sleep, until } = require("../support/udp");
const { useWorkers } = require("../support/workers");
const { pageIn, pageOut, rtpIn, rtpOut } = require("./support");

const NAMES = Object.keys(HOPS);
const chunk = (id, seq, end = false) => ({
  topic: "audio",
  payload: bytesOf(tone(600, 20, 8000, 8000, 160 * seq)),
  sampleRate: 8000,
  stream: { id, seq, end },
});

describe("under faults", () => {
  const flow = useFlow();
  const workers = useWorkers();
  const toEverySink = (msg) => NAMES.forEach((name) => flow.send(`${name} sink`, { ...msg }));
  const allEnded = () => NAMES.every((name) => flow.at(name).at(-1)?.stream.end);

  async function loadHops(...others) {
    const nodes = [
      ...(await Promise.all(NAMES.map((name) => buildHop(HOPS[name], name, [name])))).flat(),
      ...others,
    ];
    await flow.load(nodes);
    for (const { id, type } of nodes)
      if (/^(kroma-panel|voter-client)/.test(type)) await flow.untilStatus(id, "green");
    return nodes;
  }

  itAtLength("50 full and partial deploys under traffic leave no socket, thread or timer", async function () {
    this.timeout(100_000);
    const resources = () =>
      process.getActiveResourcesInfo().filter((kind) => /Timeout|UDP|TCP/.test(kind)).length;
    await sleep(0);
    const before = resources();
    const text = [
      {
        id: "text link",
        type: "t140-link",
        host: "127.0.0.1",
        port: await freePort(),
        localPort: await freePort(),
      },
      { id: "text", type: "t140-out", link: "text link" },
    ];
    const nodes = await loadHops(...text, ...(await buildHop(doorphone, "door", ["door"])));
    let seq = 0;
    const traffic = setInterval(() => {
      for (const name of [...NAMES, "door"]) flow.helper.getNode(`${name} sink`)?.receive(chunk("live", seq));
      flow.helper.getNode("text")?.receive({ payload: "a" });
      seq++;
    }, 20);
    try {
      for (let i = 0; i < 50; i++) {
        flow.send("door source", { topic: "create", payload: { call_id: `call ${i}` } });
        const changed = nodes.map((node, index) =>
          index % 7 === i % 7 ? { ...node, name: `deploy ${i}` } : node,
        );
        await flow.deploy(changed, i % 5 === 0 ? "full" : "nodes");
        await sleep(60);
      }
      flow.records.RTP = [];
      await until(() => flow.at("RTP").length > 5);
    } finally {
      clearInterval(traffic);
    }
    await flow.deploy([], "full");
    await until(() => workers.running().length === 0 && resources() <= before);
    for (const { localPort, port } of nodes)
      if (localPort ?? port) await (await UdpPeer.open(localPort ?? port)).close();
  });

  it("a source that stops without ending its stream leaves nothing keyed", async () => {
    await loadHops();
    for (let seq = 0; seq < 15; seq++) toEverySink(chunk("cut off", seq));
    await until(allEnded);
    for (const name of NAMES) await flow.untilStatus(`${name} sink`, "green");
  });

  itAtLength(
    "a producer far faster than real time is told what was dropped, and can be stopped",
    async () => {
      await loadHops();
      for (let seq = 0; seq < 4000; seq++) toEverySink(chunk("flood", seq));
      const told = () => new Set(flow.at("errors").map(({ error }) => error.source.id));
      await until(() => told().size === NAMES.length && NAMES.every((name) => flow.at(name).length > 0));
      flow
        .errors()
        .should.match(NAMES.map(() => /the oldest was dropped/))
        .and.have.length(NAMES.length);
      toEverySink({ reset: true });
      await until(allEnded);
    },
  );

  it("a flow that pages what it hears does not answer its own page", async () => {
    const port = await freePort();
    const group = { id: "group", type: "polycom-group", address: "127.0.0.1", interface: "127.0.0.1", port };
    await flow.load([
      group,
      pageIn({ wires: [["out"], ["out"]] }),
      pageOut({ wires: [["out", "progress"]] }),
    ]);
    flow.send("out", { payload: toneFile(600, 200) });
    await until(() => flow.at("progress").length === 2);
    await sleep(1000);
    flow.at("progress").should.have.length(2);
  });

  it("RTP that is wired back into itself is refused with the cause, and ends", async () => {
    const port = await freePort();
    await flow.load([rtpIn(port, { idleMs: 200, wires: [[], ["rtp out", "audio"]] }), rtpOut(port)]);
    flow.send("rtp out", { payload: toneFile(600, 200) });
    await until(() => flow.streamsEndedAt("audio") === 1, 5000);
    flow.errors().should.match([/its own audio/]);
  });
});
