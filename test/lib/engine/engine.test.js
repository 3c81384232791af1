const { Endpoint } = require("../../../dist/lib/engine");
const { Backlog } = require("../../../dist/lib/engine/channel");
const { EndpointRunner } = require("../../../dist/lib/engine/endpoint-runner");
const { Outbox } = require("../../../dist/lib/engine/outbox");
const { Switchboard } = require("../../../dist/lib/engine/switchboard");
const { Scheduler } = require("../../../dist/lib/engine/scheduler");
const { header } = require("../../support/phone");
const { UdpPeer, freePort, until } = require("../../support/udp");
const { useWorkers } = require("../../support/workers");

describe("Endpoint", () => {
  const workers = useWorkers();
  const endpoints = [];
  const LISTEN = { listen: { channels: [26], wantsAudio: false } };
  let peer;

  beforeEach(async () => (peer = await UdpPeer.open()));
  afterEach(() => Promise.all([peer, ...endpoints.splice(0)].map((each) => each.close())));

  async function open() {
    const localPort = await freePort();
    const address = "127.0.0.1";
    const settings = {
      address,
      interface: address,
      port: peer.port,
      localPort,
      ttl: 64,
      serial: 1,
      priorityChannels: [],
      emergencyChannels: [],
    };
    const endpoint = new Endpoint("polycom", settings);
    endpoints.push(endpoint);
    await endpoint.counters();
    return { endpoint, localPort };
  }

  it("refuses a command from a client that has been detached", async () => {
    const attachment = (await open()).endpoint.attach({}, { event() {} });
    attachment.detach();
    (() => attachment.send({ type: "reset" })).should.throw({ code: "stopped", message: /detached/ });
  });

  it("shares one worker, which stops with the last endpoint", async () => {
    const [first, second] = [await open(), await open()];
    await first.endpoint.close();
    await (await UdpPeer.open(first.localPort)).close();
    workers.running().should.have.length(1);
    await second.endpoint.close();
    [workers.all.length, workers.running().length].should.eql([1, 0]);
  });

  it("keeps a machine's exception to its own endpoint, and reopens that", async () => {
    const [broken, healthy] = [await open(), await open()];
    const [crashes, events] = [[], []];
    healthy.endpoint.attach({}, { event() {}, crash: (reason) => crashes.push(`healthy: ${reason}`) });
    const attachment = broken.endpoint.attach(LISTEN, {
      event: (event) => events.push(event),
      crash: (reason) => crashes.push(reason),
    });
    attachment.send({ type: "reserve", id: "no route" });
    await until(() => crashes.length);
    (() => attachment.send({ type: "reset" })).should.throw(/restarting/);
    peer.keepSending(() => header("alert", {}), 20, broken.localPort);
    await until(() => events.length);
    crashes.should.match([/^the media engine stopped \(Cannot read/]).and.have.length(1);
  });

  it("survives a listener that throws", async () => {
    const { endpoint, localPort } = await open();
    const errors = [];
    const event = () => {
      throw new Error("a bug in a node");
    };
    endpoint.attach(LISTEN, { event, error: ({ message }) => errors.push(message) });
    peer.keepSending(() => header("alert", {}), 20, localPort);
    await until(() => errors.length);
    errors.should.eql(["a bug in a node"]);
  });
});

describe("the queue towards a stalled main thread", () => {
  it("drops audio first, then events, never answers, and reports the loss when there is room", async () => {
    const backlog = new Backlog();
    const posted = [];
    const outbox = new Outbox(backlog, (batch) => posted.push(...batch.map(({ body }) => body)));
    const switchboard = new Switchboard("media", "a test");
    const runner = new EndpointRunner(new Scheduler(), switchboard, (report) => outbox.post(0, report));
    const localPort = await freePort();
    const idle = {
      setNetwork() {},
      tick() {},
      shutDown() {},
      nextDeadlineMs: () => Infinity,
      status: () => ({ state: "ok", text: "" }),
    };
    await runner.open({
      socketPlan: () => ({ localPort, interface: "127.0.0.1" }),
      createMachine: async (_settings, output) => ({
        ...idle,
        command() {
          const second = { type: "audio", sampleRate: 16000, samples: new Int16Array(16000) };
          for (let i = 0; i < 1000; i++) output.emit(0, second);
          for (let i = 0; i < 20_000; i++) output.emit(0, { type: "key" });
          output.emit(0, { type: "playback" });
        },
      }),
    });
    runner.request({ type: "command", client: 0, command: { type: "flood" } });
    const count = (type) => posted.filter(({ event }) => event?.type === type).length;
    try {
      await until(() => count("playback"));
      backlog.bytes.should.be.within(12 * 2 ** 20, 12 * 2 ** 20 + 1024);
      count("audio").should.be.approximately(260, 2);

      posted.forEach((report) => backlog.taken(report));
      const { loss } = await until(() => posted.find(({ type }) => type === "loss"));
      loss.should.eql({ audioMs: (1000 - count("audio")) * 1000, events: 20_000 - count("key") });
    } finally {
      runner.request({ type: "close" });
    }
  });
});
