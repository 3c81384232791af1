const fs = require("node:fs");
const { pcmu } = require("../../../dist/lib/codecs");
const { callApi } = require("../../support/cleaner");
const { packetize } = require("../../support/doorphone");
const { addLan, needNamespace } = require("../../support/namespace");
const { needPrograms, startProgram, useTempFolder } = require("../../support/programs");
const {
  BROWSERS,
  CLEANER_IPS,
  DOOR,
  PROXY,
  TOKEN,
  openSipEnd,
  startChain,
} = require("../../support/proxy-chain");
const { rtpBurst } = require("../../support/rtp");
const { startRtpengine } = require("../../support/rtpengine");
const { tone } = require("../../support/signal");
const { answeringDoorphone, callingDoorphone, parseSip, writePcap } = require("../../support/sip");
const { UdpPeer, until } = require("../../support/udp");
const { assertSeen, checksumsOf, encodePictures, launchViewers } = require("../../support/viewer");

const BROKEN = { markers: "all", clock: "constant", oldSetTimestamps: true };
const VOICE = rtpBurst(pcmu.createEncoder().encode(tone(600, 1500, 8000)), { ssrc: 0x77 });

describe("a real call through Kamailio, the cleaner, rtpengine and Chromium", function () {
  needPrograms("chromium", "rtpengine", "ffmpeg", "kamailio", "sipp", "tshark");
  needNamespace();
  const inTemp = useTempFolder();
  const running = [];
  let pictures, sums, rtpengine, viewers, server, calls, declines;

  const keep = (program) => (running.push(program), program);
  const start = (count, listed) => startChain({ rtpengine, folder: inTemp(), keep, count, listed });
  const sessionsOf = async (index) =>
    (await callApi(8080 + index, "GET", `/v1/sessions?access_token=${TOKEN}`)).body.sessions;

  /** Stands for the browsers' SIP server: each call is answered by a connection of its own in Chromium. */
  async function serve(datagram) {
    const request = parseSip(datagram);
    const [[method], callId] = [request.start.split(" "), request.valueOf("Call-ID")];
    if (method === "ACK") await (await calls.get(callId))?.connect();
    if (method === "BYE") server.reply(request, "200 OK");
    if (method !== "INVITE" || calls.has(callId)) return;
    if (declines) return server.reply(request, "486 Busy Here", "flat");
    calls.set(callId, viewers.open());
    server.reply(request, "200 OK", "flat", await (await calls.get(callId)).answer(request.body));
  }

  /** Each calling `index` is used once: it makes the Call-ID, which rtpengine remembers for 30 s after a call. */
  function startDoorphone(writeScenario, video, { index = 0, args = [PROXY] } = {}) {
    const captures = { audio: inTemp(`audio${index}.pcap`), video: inTemp(`video${index}.pcap`) };
    writePcap(captures.audio, VOICE);
    writePcap(captures.video, packetize(pictures, video));
    fs.writeFileSync(inTemp(`door${index}.xml`), writeScenario(captures));
    const places = ["-i", DOOR, "-p", 5070 + index, "-mi", DOOR, "-mp", 6000 + 10 * index];
    const options = [
      "-sf",
      inTemp(`door${index}.xml`),
      "-m",
      1,
      "-nostdin",
      "-cid_str",
      `door-"${index}"@gate`,
    ];
    return keep(startProgram("sipp", [...options, ...places, ...args], { cwd: inTemp() }));
  }

  async function assertSeenInFull(viewer) {
    assertSeen(await viewer.watch(sums), 89);
    await until(async () => (await viewer.statsOf("audio")).packetsReceived === VOICE.length);
  }

  before(async () => {
    addLan(PROXY, BROWSERS, DOOR, ...CLEANER_IPS);
    [pictures, rtpengine, viewers] = [
      await encodePictures(1, { keyEvery: 150 }),
      await startRtpengine(PROXY),
      await launchViewers(),
    ];
    sums = await checksumsOf(pictures);
  });
  beforeEach(async () => {
    [calls, declines, server] = [new Map(), false, await openSipEnd(BROWSERS, 5060)];
    server.socket.on("message", serve);
  });
  afterEach(async function () {
    if (this.currentTest.state === "failed")
      for (const { log } of running) console.error(log.replace(/^[0-9a-f]+\n/gm, "").slice(0, 1500));
    await Promise.all([server.close(), ...running.splice(0).map((program) => program.stop())]);
  });
  after(() => Promise.all([rtpengine?.stop(), viewers?.stop()]));

  it("decodes broken video in full, leaves the audio byte for byte, and frees the ports at BYE", async () => {
    const [cleaner] = await start(1);
    const filter = `udp and src host ${CLEANER_IPS[0]} and src port 30002 and dst host ${PROXY}`;
    const capture = await keep(
      startProgram("tshark", ["-n", "-l", "-i", "lo", "-f", filter, "-T", "fields", "-e", "udp.payload"]),
    ).until(/Capturing on/);
    const door = startDoorphone(callingDoorphone, BROKEN, { index: 4 });
    const [{ audio, video }] = await until(async () => (await sessionsOf(0)).length > 0 && sessionsOf(0));
    (await door.exited).should.equal(0);
    await assertSeenInFull(await [...calls.values()][0]);
    capture.log.match(/^[0-9a-f]+$/gm).should.eql(VOICE.map(({ datagram }) => datagram.toString("hex")));
    cleaner.log.should.match(/removed, deleted/);
    for (const port of [audio.a_port, audio.b_port, video.a_port, video.b_port])
      await (await UdpPeer.open(port, CLEANER_IPS[0])).close();
  });

  it("spreads calls over two cleaners, and passes on SPS and PPS from the SDP", async () => {
    const cleaners = await start(2);
    const sprop = `;sprop-parameter-sets=${pictures[0].slice(0, 2).map((unit) => unit.toString("base64"))}`;
    const doors = [0, 1, 2, 3].map((index) =>
      startDoorphone(
        (captures) => callingDoorphone(captures, sprop),
        { ...BROKEN, omitSets: () => true },
        { index },
      ),
    );
    (await Promise.all(doors.map(({ exited }) => exited))).should.eql([0, 0, 0, 0]);
    calls.size.should.equal(4);
    for (const viewer of calls.values()) await assertSeenInFull(await viewer);
    for (const { log } of cleaners) log.should.match(/first video[^]*removed, deleted/);
    (await Promise.all([0, 1].map(sessionsOf))).should.eql([[], []]);
  });

  it("goes round a cleaner that is down, and frees the sessions of calls that are declined", async () => {
    const [cleaner] = await start(1, 2);
    declines = true;
    await Promise.all([5, 6, 7, 8].map((index) => startDoorphone(callingDoorphone, {}, { index }).exited));
    await until(() => cleaner.log.match(/removed, deleted/g)?.length === 4);
    running.some(({ log }) => log.includes("8081/v1/session did not create")).should.be.true();
  });

  it("lets the browser call the doorphone", async () => {
    await start(1);
    const viewer = await viewers.open();
    const offer = await viewer.offer();
    const type = Number(/a=fmtp:(\d+) .*packetization-mode=1;profile-level-id=42e01f/.exec(offer)[1]);
    const door = startDoorphone(
      (captures) => answeringDoorphone(captures, type),
      { ...BROKEN, type },
      { args: [] },
    );
    const request = (method, uri, number, lines, sdp) => {
      const via = `Via: SIP/2.0/UDP ${BROWSERS};branch=z9hG4bK${method}`;
      const dialog = [`From: <sip:flat@${BROWSERS}>;tag=flat`, "Call-ID: look", `CSeq: ${number} ${method}`];
      server.sendSip([`${method} ${uri} SIP/2.0`, via, ...dialog, ...lines], sdp);
    };
    request(
      "INVITE",
      `sip:gate@${DOOR}:5070`,
      1,
      [`To: <sip:gate@${DOOR}>`, `Contact: <sip:flat@${BROWSERS}>`],
      offer,
    );
    const { body, valueOf, linesOf } = await until(() => server.heard(/200.*INVITE/));
    const inCall = (method, number) =>
      request(method, valueOf("Contact").slice(1, -1), number, [
        ...linesOf("To"),
        `Route: ${valueOf("Record-Route")}`,
      ]);
    inCall("ACK", 1);
    await viewer.connect();
    await viewer.accept("answer", body);
    await until(async () => (await sessionsOf(0))[0].video_frames_flushed === 90, 30_000);
    await assertSeenInFull(viewer);
    inCall("BYE", 2);
    (await door.exited).should.equal(0);
    (await sessionsOf(0)).should.be.empty();
  });
});
