const { execFileSync } = require("node:child_process");
const { pcma } = require("../../dist/lib/codecs");
const { callApi } = require("../support/cleaner");
const { madeUpPictures, packetize, picturesOf } = require("../support/doorphone");
const { useFlow } = require("../support/flow");
const { rtpBurst, rtpDigit, rtpPacket } = require("../support/rtp");
const { assertTone, tone } = require("../support/signal");
const { UdpPeer, freePort, until } = require("../support/udp");
const { useWorkers } = require("../support/workers");

describe("the cleaner's nodes", () => {
  const flow = useFlow();
  const workers = useWorkers();
  let port;
  beforeEach(async () => (port = await freePort()));

  const nodes = (settings) => [
    {
      id: "cleaner",
      type: "rtp-cleaner",
      publicIp: "127.0.0.1",
      apiListen: `127.0.0.1:${port}`,
      ...settings,
    },
    {
      id: "calls",
      type: "rtp-cleaner-session",
      cleaner: "cleaner",
      audio: "stream",
      wires: [["events"], ["audio"]],
    },
  ];
  const states = () =>
    flow.at("events", "session").map(({ payload }) => [payload.state, payload.reason].join(" ").trim());
  const start = async (...args) => {
    await flow.load(nodes(), ...args);
    await flow.untilStatus("calls", "green", /0 calls, API on 127.0.0.1/);
  };
  const createCall = async (body) =>
    (await callApi(port, "POST", "/v1/session", { call_id: "door", ...body })).body;

  async function ask(msg) {
    const before = flow.at("events", msg.topic).length;
    flow.send("calls", msg);
    return until(() => flow.at("events", msg.topic)[before]);
  }

  it("give whole pictures of a broken stream that has no receiver yet", async () => {
    const [cleaner, calls] = nodes();
    await flow.load([cleaner, { ...calls, video: "stream" }]);
    await flow.untilStatus("calls", "green");
    const { id, video } = await createCall({ caller: "Gate", video: { enable: true } });
    const pictures = madeUpPictures({ count: 4 });
    const packets = packetize(pictures, { markers: "none", clock: "constant" });
    const padding = rtpPacket([], { type: 97, ssrc: 9 });
    await (await flow.peer()).replay(packets.toSpliced(5, 0, { atMs: 0, datagram: padding }), video.a_port);
    await until(() => flow.at("audio", "video").length === 4);
    await ask({ topic: "delete", sessionId: id });
    await until(() => flow.at("audio", "video").at(-1).stream.end);
    const given = flow.at("audio", "video").slice(0, -1);
    given.should.matchEach({
      sessionId: id,
      callId: "door",
      protocol: "cleaner",
      stream: { source: "Gate" },
    });
    picturesOf(Buffer.concat(given.map(({ payload }) => payload))).should.eql(pictures);
  });

  it("answer each operation on its own message", async () => {
    await start();
    const created = await ask({ topic: "create", payload: { call_id: "door" }, mine: 1 });
    created.should.match({ mine: 1, protocol: "cleaner", sessionId: created.payload.id });
    const { sessionId } = created;
    const updated = await ask({
      topic: "update",
      sessionId,
      payload: '{"audio": {"rtpengine_dest": "127.0.0.1:9"}}',
    });
    updated.payload.audio.rtpengine_dest.should.equal("127.0.0.1:9");
    (await ask({ topic: "get", sessionId })).payload.call_id.should.equal("door");
    (await ask({ topic: "list" })).payload.sessions.should.have.length(1);
    await ask({ topic: "delete", sessionId });
    states().should.eql(["created", "updated", "removed deleted"]);
    for (const msg of [
      { topic: "get" },
      { topic: "open" },
      { topic: "key" },
      { topic: "alert", payload: "Fire" },
      { topic: "get", sessionId },
    ])
      flow.send("calls", msg);
    await until(() => flow.errors().length === 4);
    flow
      .errors()
      .should.match([
        /msg.sessionId is nothing/,
        /The topic is "open"/,
        /The topic is "alert"/,
        /There is no session/,
      ]);
  });

  it("give the audio and digits of a call that came through the API", async () => {
    await start();
    const { id, audio } = await createCall({ caller: "Gate" });
    const voice = rtpBurst(pcma.createEncoder().encode(tone(600, 600, 8000)), { type: 8 });
    await (await flow.peer()).replay([...voice, ...rtpDigit(5, { sequence: 27, atMs: 600 })], audio.a_port);
    await until(() => flow.streamsEndedAt("audio") === 1);
    assertTone(flow.audioAt("audio"), 8000, 600, 600);
    flow.at("audio")[0].should.match({ protocol: "cleaner", sessionId: id, stream: { source: "Gate" } });
    flow
      .at("events", "key")
      .map(({ key, payload, sessionId }) => [key, payload, sessionId])
      .should.eql([
        ["5", true, id],
        ["5", false, id],
      ]);
  });

  it("take the token from the credentials, and answer while Node-RED's thread is blocked", async () => {
    await start({ cleaner: { token: "secret" } });
    const script = `for (const token of ["", "secret"]) console.log((await fetch("http://127.0.0.1:${port}/v1/health?access_token=" + token)).status)`;
    execFileSync(process.execPath, ["--input-type=module", "-e", script])
      .toString()
      .should.equal("401\n200\n");
  });

  it("keep a call through full and partial deploys, and end it when the cleaner changes", async () => {
    await start();
    const [door, engine] = [await flow.peer(), await flow.peer()];
    const { audio } = await createCall({ audio: { rtpengine_dest: `127.0.0.1:${engine.port}` } });
    let sent = 0;
    door.keepSending(() => rtpPacket(Buffer.alloc(160), { sequence: sent++ }), 20, audio.a_port);
    await until(() => states().length === 2);
    for (const type of ["full", "nodes", "full"])
      await flow.deploy([...nodes(), { id: `note ${sent}`, type: "catch" }], type);
    const sentByThen = sent;
    await until(() => sent > sentByThen + 2);
    door.stop();
    await until(() => engine.received.length === sent);
    workers.all.should.have.length(1);

    await flow.deploy(nodes({ maxFrameWaitMs: 100 }), "full");
    await until(() => states().length === 3);
    states().should.eql(["created", "peer-learned", "removed restart"]);
    await until(() => createCall().catch(() => false));
  });

  it("free everything when the cleaner is deleted, disabled or stopped", async () => {
    await start();
    for (const stop of [
      () => flow.deploy([], "full"),
      () => flow.deploy(nodes({ d: true }), "full"),
      () => flow.helper.unload(),
    ]) {
      await flow.deploy(nodes(), "full");
      const { video } = await until(() => createCall().catch(() => false));
      await stop();
      await until(() => workers.running().length === 0);
      await (await UdpPeer.open(video.b_port)).close();
    }
  });

  it("report the calls of a worker that died as removed, and serve again", async () => {
    await start();
    await createCall();
    await until(() => states().length === 1);
    await workers.running()[0].terminate();
    await until(() => states().length === 2);
    states().should.eql(["created", "removed restart"]);
    await until(() => createCall().catch(() => false));
  });

  it("say that the public address is missing", async () => {
    await flow.load(nodes({ publicIp: "" }));
    await flow.untilStatus("calls", "red", /Public address is missing/);
  });
});
