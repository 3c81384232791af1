const { readCleanerSettings } = require("../../../dist/lib/cleaner");
const { openApiWarning } = require("../../../dist/lib/cleaner/settings");
const { pcmu } = require("../../../dist/lib/codecs");
const { madeUpPictures, packetize } = require("../../support/doorphone");
const { rtpBurst, rtpDigit, rtpPacket } = require("../../support/rtp");
const { assertTone, join, tone } = require("../../support/signal");
const { DOOR, ENGINE, TO_ENGINE, createRig } = require("./rig");
const { assertPictures } = require("./support");

const VOICE = rtpPacket(Buffer.alloc(160, 0x55), {});
const RTCP = Buffer.from("80c9000100001234", "hex");
const STUN = Buffer.from("000100002112a442000102030405060708090a0b", "hex");

const portsOf = ({ audio, video }) => [audio.a_port, audio.b_port, video.a_port, video.b_port];

describe("the cleaner's sessions", () => {
  it("get four even ports each and the next for RTCP, skipping taken ones, and a freed port rests", async () => {
    const rig = createRig({}, [30002, 30007]);
    const first = await rig.create();
    first.id.should.match(/^S-[0-9a-f]{12}$/);
    portsOf(first).should.eql([30000, 30004, 30008, 30010]);
    [...rig.ports.keys()].should.eql(portsOf(first).flatMap((port) => [port, port + 1]));
    await rig.cleaner.perform("delete", first.id);
    rig.ports.size.should.equal(0);
    portsOf(await rig.create()).should.eql([30012, 30014, 30016, 30018]);
  });

  it("use every port of a small range, and hold none of a session that did not fit", async () => {
    const rig = createRig({ portMax: 30009 });
    const results = await Promise.allSettled([rig.create(), rig.create(), rig.create()]);
    new Set(results.slice(0, 2).flatMap(({ value }) => portsOf(value))).size.should.equal(8);
    results[2].reason.should.match({ httpStatus: 503, message: /No UDP ports are free from 30000 to 30009/ });
    rig.ports.size.should.equal(10);
    for (const { value } of results.slice(0, 2)) await rig.cleaner.perform("delete", value.id);
    rig.ports.size.should.equal(0);
    (await rig.create()).video.b_rtcp_port.should.be.above(0);
  });

  it("are bounded", async () => {
    const rig = createRig({ maxSessions: 1 });
    await rig.create();
    await rig.create().should.be.rejectedWith({ httpStatus: 503 });
  });

  it("relay audio untouched both ways, each leg from its listening port", async () => {
    const rig = createRig();
    const session = await rig.create(TO_ENGINE);
    rig.receive(30002, VOICE, ENGINE);
    rig.receive(30000, VOICE);
    rig.receive(30002, VOICE, { ...ENGINE, port: 9 });
    rig.receive(30002, VOICE, { ...ENGINE, address: "10.0.0.6" });
    rig.sent.should.eql([
      { from: 30002, to: ENGINE, datagram: VOICE },
      { from: 30000, to: DOOR, datagram: VOICE },
    ]);
    (await rig.get(session)).should.containDeep({
      state: "active",
      audio: { doorphone_peer: "198.51.100.7:4000", dropped: { wrong_source: 1, nowhere_to_send: 1 } },
      audio_a_in_pkts: 1,
      audio_b_out_bytes: 172,
      audio_b_in_pkts: 2,
      audio_a_out_pkts: 1,
    });
  });

  it("follow a doorphone that moves only within the learning window", async () => {
    const rig = createRig();
    const session = await rig.create(TO_ENGINE);
    for (const [atMs, port] of [
      [30_000, 1],
      [39_999, 2],
      [40_000, 3],
    ]) {
      rig.runTo(atMs);
      rig.receive(30000, VOICE, { ...DOOR, port });
    }
    (await rig.get(session)).audio.should.containDeep({
      doorphone_peer: "198.51.100.7:2",
      dropped: { wrong_source: 1 },
    });
    rig.sent.should.have.length(2);
  });

  it("learn the doorphone again after an update, as for a re-INVITE that moves its port", async () => {
    for (const peerLearningWindowSec of [10, 0]) {
      const rig = createRig({ peerLearningWindowSec });
      const session = await rig.create(TO_ENGINE);
      const sendFrom = (port, atMs) => (rig.runTo(atMs), rig.receive(30000, VOICE, { ...DOOR, port }));
      sendFrom(1, 0);
      sendFrom(2, 20_000);
      await rig.update(session, TO_ENGINE);
      sendFrom(1, 20_010);
      sendFrom(2, 20_500);
      sendFrom(3, 31_000);
      (await rig.get(session)).audio.should.containDeep({
        doorphone_peer: "198.51.100.7:2",
        dropped: { wrong_source: 2 },
      });
    }
  });

  it("serve clients of the original server: no negative count, and time-outs of 0", async () => {
    const rig = createRig({ idleTimeoutSec: "0", maxFrameWaitMs: "0" });
    const session = await rig.create(TO_ENGINE);
    const pictures = madeUpPictures({ count: 10 });
    const packets = packetize(pictures, { markers: "all", filler: true });
    rig.replay(30004, packets);
    assertPictures(rig.sent, pictures);
    rig.runTo(10 * 86_400_000);
    // The filler of every picture but the first is dropped, and that of the last comes after all that was sent.
    (await rig.get(session)).video_seq_delta_current.should.equal(65_536 - 8);
  });

  it("learn no peer from STUN, RTCP or junk, and relay the first two as they are", async () => {
    const rig = createRig();
    const session = await rig.create(TO_ENGINE);
    const sendAll = () =>
      [STUN, RTCP, Buffer.from("junk")].forEach((datagram) => rig.receive(30004, datagram));
    sendAll();
    (await rig.get(session)).should.match({ state: "created", video: { doorphone_peer: "" } });
    rig.receive(30004, VOICE);
    sendAll();
    rig.sent.map(({ datagram }) => datagram).should.eql([VOICE, STUN, RTCP]);
  });

  it("tell of few peers in a flood from made-up addresses", async () => {
    const rig = createRig();
    await rig.create();
    for (let port = 1; port < 5000; port++) rig.receive(30000, VOICE, { ...DOOR, port });
    rig.news().length.should.be.below(10);
  });

  it("are switched off by port 0, and on again by a real port", async () => {
    const rig = createRig();
    const session = await rig.create(TO_ENGINE);
    const off = await rig.update(session, { audio: { rtpengine_dest: "0.0.0.0:0" } });
    off.should.match({
      audio: { enabled: false, disabled_reason: "rtpengine_port_0" },
      video: { enabled: true },
    });
    rig.receive(30000, VOICE);
    (await rig.update(session, TO_ENGINE)).audio.should.match({ enabled: true, disabled_reason: "" });
    rig.receive(30000, VOICE);
    rig.sent.should.have.length(1);
  });

  it("refuse a destination that is one of our ports, and never take a destination's port", async () => {
    const rig = createRig();
    const session = await rig.create({ audio: { rtpengine_dest: "127.0.0.1:30002" } });
    portsOf(session).should.not.containEql(30002);
    for (const address of ["127.0.0.1", "203.0.113.1", "10.0.0.10"])
      await rig
        .update(session, { video: { rtpengine_dest: `${address}:30000` } })
        .should.be.rejectedWith(/own ports/);
    await rig.update(session, { video: { rtpengine_dest: "10.0.0.5:30000" } });
  });

  it("are removed after a minute with no RTP", async () => {
    const rig = createRig();
    const session = await rig.create();
    rig.runTo(50_000);
    rig.receive(30000, VOICE);
    rig.runTo(109_999);
    rig.receive(30000, RTCP);
    (await rig.get(session)).last_activity.should.equal("2026-01-01T00:00:50.000Z");
    rig.runTo(110_000);
    await rig.get(session).should.be.rejectedWith({ httpStatus: 404 });
    rig.news().at(-1).should.match({ state: "removed", reason: "idle" });
    rig.ports.size.should.equal(0);
  });

  it("repair video unless fix is false, and report each fault once", async () => {
    const pictures = madeUpPictures({ count: 10 });
    const packets = packetize(pictures, { markers: "none" });
    const [fixing, plain] = [createRig(), createRig()];
    const session = await fixing.create(TO_ENGINE);
    await plain.create({ video: { ...TO_ENGINE.video, fix: false } });
    for (const rig of [fixing, plain]) rig.replay(30004, packets);
    assertPictures(fixing.sent, pictures);
    plain.sent.map(({ datagram }) => datagram).should.eql(packets.map(({ datagram }) => datagram));
    fixing
      .news()
      .map(({ state }) => state)
      .should.eql(["created", "peer-learned", "first-video", "fault"]);
    (await fixing.get(session)).video_faults.should.match({ missing_marker: { count: 10, repaired: true } });
  });

  it("give flows the visitor's voice and digits, before any destination is set", async () => {
    const rig = createRig();
    await rig.create({ caller: "Gate" });
    const voice = rtpBurst(pcmu.createEncoder().encode(tone(600, 600, 8000)));
    rig.replay(30000, [...voice, ...rtpDigit(11, { sequence: 27, atMs: 600 })]);
    const audio = rig.events.filter(({ type }) => type === "audio");
    assertTone(join(audio.map(({ samples }) => samples)), 8000, 600, 600);
    audio.at(-1).should.match({ end: true, source: "Gate" });
    rig.events
      .filter(({ type }) => type === "key")
      .map(({ digit, isPressed }) => [digit, isPressed])
      .should.eql([
        ["#", true],
        ["#", false],
      ]);
  });
});

describe("the cleaner's settings", () => {
  const read = (given, environment) =>
    readCleanerSettings(given, { PUBLIC_IP: "203.0.113.1", ...environment });

  it("come from the node, then the environment, then the defaults", () => {
    const environment = { RTP_PORT_MIN: "31000", RTP_PORT_MAX: "32000", VIDEO_INJECT_CACHED_SPS_PPS: "1" };
    read({ portMin: "31500", portMax: " " }, environment).should.match({
      portMin: 31500,
      portMax: 32000,
      internalIp: "203.0.113.1",
      injectCachedSpsPps: true,
      idleTimeoutSec: 60,
    });
  });

  it("keep the API on loopback with no token and no address", () => {
    const cases = [
      [{}],
      [{ apiListen: 81 }],
      [{ token: "x" }],
      [{}, { API_LISTEN_ADDR: ":82" }],
      [{ apiListen: "[::1]:83" }],
    ];
    cases
      .map((each) => Object.values(read(...each).api).join(" "))
      .should.eql(["127.0.0.1 8080", "127.0.0.1 81", "0.0.0.0 8080", "0.0.0.0 82", "::1 83"]);
  });

  it("warn of an open API on another address", () => {
    openApiWarning(read({ apiListen: "0.0.0.0:81" })).should.match(/0.0.0.0:81 has no token/);
    [{}, { token: "x" }].map((given) => openApiWarning(read(given))).should.eql([undefined, undefined]);
  });

  it("name what is wrong, and where it came from", () => {
    (() => readCleanerSettings({})).should.throw(/Public address is missing.*PUBLIC_IP/);
    (() => read({}, { IDLE_TIMEOUT_SEC: "1m" })).should.throw(/^IDLE_TIMEOUT_SEC must be a whole number/);
    (() => read({ portMin: 41000 })).should.throw(/fewer than the 4 of one session/);
  });
});
