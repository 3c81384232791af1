const { pcmu } = require("../../dist/lib/codecs");
const { audioOf, signalsOf } = require("../lib/voter/support");
const { itAtLength } = require("../support/long");
const { Board, SITE_CODES, runBoards, traceSignals } = require("../support/board");
const { dialled } = require("../support/dtmf");
const { useFlow } = require("../support/flow");
const { referenceFile } = require("../support/reference");
const { assertTone, samplesOf, toneFile } = require("../support/signal");
const { freePort, sleep, until } = require("../support/udp");

const RECEIVER = { id: "rx", type: "voter-receiver", host: "host", wires: [["events"], ["audio"]] };
const TRANSMIT = { id: "tx", type: "voter-transmit", host: "host" };

describe("the VOTER nodes", () => {
  const flow = useFlow();
  let port, stopBoards;
  beforeEach(async () => (port = await freePort()));
  afterEach(() => stopBoards?.());

  const host = (voter) => ({
    id: "host",
    type: "voter-host",
    localAddress: "127.0.0.1",
    port,
    voters: [voter],
  });
  const client = (id, settings) => ({
    id,
    type: "voter-client",
    host: "127.0.0.1",
    port,
    wires: [[`${id} events`], [`${id} audio`]],
    ...settings,
  });
  function credentialsFor(
    { sites },
    sitePasswords = Object.fromEntries(sites.map(({ name }) => [name, `pw${name}`])),
  ) {
    return {
      host: { password: "hostpw", sitePasswords: JSON.stringify(sitePasswords) },
      ...Object.fromEntries(
        sites.map(({ name }) => [name, { password: `pw${name}`, hostPassword: "hostpw" }]),
      ),
    };
  }
  const load = (voter, ...nodes) => flow.load([host(voter), ...nodes], credentialsFor(voter));
  const hostWarnings = () =>
    flow.helper.log().args.flatMap(([{ level, id, msg }]) => (level === 30 && id === "host" ? [msg] : []));

  async function startBoards(names) {
    const boards = [];
    for (const name of names) {
      const peer = await flow.peer();
      const board = new Board(`pw${name}`, (datagram) => peer.send(datagram, port));
      peer.socket.on("message", (datagram) => board.receive(datagram));
      boards.push(board);
    }
    stopBoards = runBoards(boards);
    await until(() => boards.every(({ isConnected }) => isConnected));
    return boards;
  }

  itAtLength("make AllStarLink's choice on every frame of a trace, through real sockets", async function () {
    this.timeout(60_000);
    const trace = JSON.parse(referenceFile(this, "voter/vote-linger.json"));
    const voter = { ...trace, bufferMs: 2000, sites: [...trace.sites, { name: "m", master: true }] };
    await load(voter, RECEIVER);
    const boards = await startBoards(voter.sites.map(({ name }) => name));
    await sleep(100);
    // The last frame marks the end of the trace.
    boards[3].play([...Array(trace.rssi.length + 20), { rssi: 1, codes: 0x80 }]);
    trace.sites.forEach((_, index) => boards[index].play(traceSignals(trace, index)));
    await until(() => flow.at("audio").some(({ stream }) => stream.source === "m"), 30_000);

    const levels = [...pcmu.createDecoder().decode(SITE_CODES)];
    const frames = flow.at("audio").filter(({ stream }) => !stream.end && stream.source !== "m");
    const heard = frames
      .map(({ payload }) => levels.indexOf(samplesOf(payload)[80]))
      .join("")
      .replaceAll("-1", " ");
    // A stream ends after 200 ms of silence, so longer pauses leave no frames to compare.
    const essence = (text) => text.trim().replace(/ {9,}/g, "|");
    essence(heard).should.equal(essence(trace.heard.map((site) => site ?? " ").join("")));
    frames[0].should.match({ protocol: "voter", sampleRate: 8000, voter: "1" });
    flow.at("events", "vote")[0].payload.rssi.should.have.keys("north", "east", "south", "m");
  });

  for (const mixMinus of [false, true]) {
    it(`make a repeater${mixMinus ? " with mix-minus" : ""}`, async () => {
      const voter = {
        mixMinus,
        sites: [
          { name: "a", transmit: true },
          { name: "b", transmit: true, adpcm: true },
        ],
      };
      await load(
        voter,
        { ...RECEIVER, wires: [["events"], ["tx"]] },
        TRANSMIT,
        client("a"),
        client("b", { audio: "clip" }),
      );
      await flow.untilStatus("tx", "green", /2 of 2 sites up/);
      flow.send("a", { payload: toneFile(600, 500), rssi: 123 });
      const [clip] = await until(() => flow.at("b audio").length > 0 && flow.at("b audio"));
      assertTone(samplesOf(clip.payload.subarray(44)), 8000, 600, 500, 120, 0.2);
      flow.at("a audio").some(Boolean).should.equal(!mixMinus);
      flow
        .at("events", "vote")
        .map(({ payload }) => [payload.winner, payload.rssi.a])
        .should.eql([
          ["a", 123],
          [null, 0],
        ]);
      flow.at("b events")[0].payload.should.eql({ state: "up", codec: "adpcm", master: false });
      flow.errors().should.eql([]);
    });
  }

  it("answer commands on the same message, and refuse bad ones", async () => {
    await load(
      { name: "2m", sites: [{ name: "a" }, { name: "b" }] },
      RECEIVER,
      client("a", { latitude: 48.5, longitude: -3.25 }),
    );
    await until(() => flow.at("events", "gps").length > 0);
    flow.at("events", "gps")[0].payload.should.eql({ name: "a", lat: 48.5, lon: -3.25, elevationM: null });
    for (const msg of [
      { topic: "lockout", payload: "a" },
      { topic: "command", payload: { command: "priority", site: "b", priority: "3" } },
      { topic: "status", mine: 1 },
      { topic: "ping", payload: { site: "a", count: 1 } },
      { topic: "key", payload: true },
      { topic: "reboot" },
      { topic: "priority", payload: { site: "a" } },
      { topic: "ping", payload: "b" },
    ])
      flow.send("rx", msg);
    await until(() => flow.at("events", "command").length === 4);
    const [lockout, priority, status, ping] = flow.at("events", "command");
    lockout.payload.should.eql({ command: "lockout", site: "a", priority: -1, lockedOut: true });
    priority.payload.priority.should.equal(3);
    status.should.match({
      mine: 1,
      payload: { voter: "2m", sites: [{ state: "up", lockedOut: true }, { state: "down" }] },
    });
    ping.payload.received.should.equal(1);
    flow.errors().should.match([/The command is "reboot"/, /payload.priority must be/, "Site b is not up."]);
  });

  it("take the commands for service, and refuse bad ones", async () => {
    await load({ sites: [{ name: "m", master: true, transmit: true }] }, RECEIVER);
    const [board] = await startBoards(["m"]);
    flow.send("rx", { topic: "tone", payload: { seconds: "0.3", hz: 400 } });
    await until(() => board.heard.length + board.dropped.length === 15);
    assertTone(audioOf({ heard: [...board.dropped, ...board.heard] }), 8000, 400, 300);
    for (const msg of [
      { topic: "txlockout", payload: "m" },
      { topic: "transmitter", payload: "ON" },
      { payload: { command: "transmitter", on: false } },
      { topic: "transmitter", payload: "" },
      { topic: "tone", payload: 1766293200000 },
      { topic: "tone" },
    ])
      flow.send("rx", msg);
    await flow.untilStatus("rx", "yellow", /transmitter off/);
    await until(() => flow.errors().length === 3);
    flow
      .at("events", "command")
      .slice(1)
      .map(({ payload }) => payload)
      .should.eql([
        { command: "txlockout", site: "m", transmitLockedOut: true },
        { command: "transmitter", transmitterOn: true },
        { command: "transmitter", transmitterOn: false },
      ]);
    flow
      .errors()
      .should.match([
        /state must be one of on, off/,
        /seconds must be a number from 0 to 600/,
        /switched off/,
      ]);
  });

  it("give DTMF digits as keys where asked, and release one at a deploy", async () => {
    const voter = { sites: [{ name: "m", master: true }] };
    const deaf = { ...RECEIVER, id: "deaf", wires: [["others"], []] };
    await load(voter, { ...RECEIVER, digits: true }, deaf);
    const [board] = await startBoards(["m"]);
    board.play([...signalsOf(dialled("*")), ...signalsOf(dialled("7", { onMs: 60_000 }))]);
    await until(() => flow.at("events", "key").length === 3);
    await flow.helper.getNode("rx").close();
    await until(() => flow.at("events", "key").length === 4);
    flow
      .at("events", "key")
      .map(({ key, payload }) => `${key} ${payload}`)
      .should.eql(["* true", "* false", "7 true", "7 false"]);
    flow.at("events", "key")[0].should.match({ source: "m", voter: "1", protocol: "voter" });
    flow.at("others", "key").should.eql([]);
  });

  it("admit no site of a voter that no node uses, and log why", async () => {
    const [used, spare] = ["a", "b"].map((name) => ({ name, sites: [{ name }] }));
    const credentials = credentialsFor({ sites: [...used.sites, ...spare.sites] });
    await flow.load(
      [{ ...host(used), voters: [used, spare] }, RECEIVER, client("a"), client("b")],
      credentials,
    );
    await flow.untilStatus("rx", "green", /1 of 1 sites up/);
    await until(() => hostWarnings().length > 0);
    hostWarnings().should.eql(["site b is not let in: no node uses voter b"]);
    flow.at("b events").should.eql([]);
  });

  it("log a site that goes down once, and report it", async () => {
    await load({ sites: [{ name: "m", master: true }] }, RECEIVER);
    await startBoards(["m"]);
    stopBoards();
    await until(() => flow.at("events", "site").length === 2);
    flow.at("events", "site")[1].payload.should.match({ state: "down", name: "m" });
    hostWarnings().should.eql(["site m is down: nothing heard for 3 s"]);
  });

  it("go on transmitting a stream after a deploy that changes the master", async () => {
    const voterLedBy = (master) => ({
      sites: ["a", "b"].map((name) => ({ name, transmit: true, master: name === master })),
    });
    await load(voterLedBy("a"), TRANSMIT);
    const [a, b] = await startBoards(["a", "b"]);
    const chunk = {
      topic: "audio",
      payload: Buffer.alloc(320, 9),
      sampleRate: 8000,
      stream: { id: "endless" },
    };
    const feeder = setInterval(() => flow.helper.getNode("tx")?.receive({ ...chunk }), 20);
    try {
      await until(() => b.heard.length > 5);
      await flow.deploy([host(voterLedBy("b")), TRANSMIT], "nodes", credentialsFor(voterLedBy("b")));
      await until(() => b.flags === 0x0a && a.flags === 0 && a.isConnected);
      a.heard = b.heard = [];
      await until(() => a.heard.length > 20);
    } finally {
      clearInterval(feeder);
    }
  });

  for (const [voter, passwords, problem] of [
    [{ sites: [{ name: "a" }, { name: "b" }] }, { a: "x", b: "x" }, "sites a and b have the same password"],
    [
      { sites: [{ name: "a" }, { name: "b" }] },
      { a: "plumless", b: "buckeroo" },
      "sites a and b have passwords with the same CRC",
    ],
    [{ sites: [{ name: "constructor" }] }, {}, "site constructor has no password"],
    [{ sites: [{ name: "a", master: true, adpcm: true }] }, undefined, "site a: a master cannot use ADPCM"],
    [
      { name: "2m", thresholds: "255;110", sites: [{ name: "a" }] },
      undefined,
      "voter 2m: Thresholds must be",
    ],
    [{ stationId: "K1€", sites: [{ name: "a" }] }, undefined, "voter 1: Station ID must be"],
    [{ sites: [{ name: "a", priority: "high" }] }, undefined, "site a: Priority must be"],
    [{ sites: [{ name: "a" }, { name: "a" }] }, undefined, "two sites are named a"],
    [{ sites: [] }, undefined, "no site is listed"],
    [{ sites: [{ name: "a" }] }, undefined, "voter 1 has no transmit site"],
  ]) {
    it(`show "${problem}"`, async () => {
      await flow.load([host(voter), TRANSMIT], { host: credentialsFor(voter, passwords).host });
      await flow.untilStatus("tx", "red", new RegExp(problem));
    });
  }

  it("name a GPS site that has no master, at both ends", async () => {
    await load({ sites: [{ name: "a" }] }, RECEIVER, client("a", { mode: "gps" }));
    await flow.untilStatus("rx", "red", /site a is GPS-timed, but no site is the master/);
    await flow.untilStatus("a", "red", /needs a master/);
  });
});
