const threads = require("node:worker_threads");
const { useFlow } = require("../support/flow");
const { dissect } = require("../support/phone");
const { payloadsOf, rtpBurst } = require("../support/rtp");
const { toneFile } = require("../support/signal");
const { freePort, until } = require("../support/udp");
const { useWorkers } = require("../support/workers");
const { groupFacing, linkPair, pageOut, rtpIn, rtpOut } = require("./support");

describe("when the media worker dies", () => {
  const flow = useFlow();
  const workers = useWorkers();

  it("a page fails with the cause, the node shows it, and the next page plays", async () => {
    const phone = await flow.peer();
    await flow.load([await groupFacing(phone), pageOut()]);
    flow.send("out", { payload: toneFile(600, 60_000) });
    await until(() => dissect(phone.received).transmits.length);
    await workers.all[0].terminate();

    await until(() => flow.errors().length);
    flow.errors().should.match([/^The media engine stopped.* was cut/]);
    flow
      .at("progress")
      .map(({ payload }) => payload.state)
      .should.eql(["start", "end"]);
    await flow.untilStatus("out", "red", /media engine stopped/);
    await flow.untilStatus("out", "green");
    flow.send("out", { payload: toneFile(600, 20) });
    await until(() => flow.at("completed").length);

    await flow.deploy([], "full");
    workers.running().should.be.empty();
  });

  it("or hangs, it is replaced, and its patch cords work again", async () => {
    const { Worker } = threads;
    const execArgv = ["--require", require.resolve("../support/hang-on-request")];
    threads.Worker = class extends Worker {
      constructor(file, options) {
        super(file, { ...options, execArgv });
      }
    };
    const [speaker, port] = [await flow.peer(), await freePort()];
    try {
      await flow.load([rtpIn(port, { wires: [[], ["rtp out"]] }), rtpOut(speaker.port)]);
    } finally {
      threads.Worker = Worker;
    }
    await flow.untilStatus("rtp out", "green");
    const channel = new threads.BroadcastChannel("hang");
    channel.postMessage("now");
    channel.close();
    await flow.untilStatus("rtp out", "red", /its thread hung/);
    await flow.untilStatus("rtp out", "green");
    await flow.untilStatus("rtp in", "yellow", /nothing heard/);
    await speaker.replay(rtpBurst(Buffer.alloc(800, 0x55)), port);
    await until(() => payloadsOf(speaker.received).filter((code) => code === 0x55).length > 700);
  });

  it("held keys are released, streams end, and the panel gets its label again", async () => {
    await flow.load([
      ...(await linkPair()),
      { id: "in", type: "kroma-panel-in", link: "matrix link", wires: [["events"], ["audio"]] },
      { id: "display", type: "kroma-panel-in", link: "panel link", wires: [["shown"], []] },
      { id: "keys", type: "kroma-panel-out", link: "panel link" },
      { id: "labels", type: "kroma-panel-out", link: "matrix link" },
    ]);
    flow.send("labels", { topic: "label", payload: "CAM" });
    flow.send("keys", { topic: "key", payload: true });
    await until(() => flow.at("audio").length && flow.at("shown", "label").length);
    await workers.all[0].terminate();

    await until(() => flow.at("shown", "label").length === 2);
    flow
      .at("events", "key")
      .map(({ payload }) => payload)
      .should.eql([true, false]);
    flow
      .at("events", "link")
      .map(({ payload }) => payload.state)
      .should.eql(["up", "down", "up"]);
    flow.streamsEndedAt("audio").should.equal(1);
  });
});
