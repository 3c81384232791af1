const { callApi } = require("../../support/cleaner");
const { packetize } = require("../../support/doorphone");
const { addLan, needNamespace } = require("../../support/namespace");
const { needPrograms, useTempFolder } = require("../../support/programs");
const {
  BROWSERS,
  CLEANER_IPS,
  DOOR,
  PROXY,
  TOKEN,
  openSipEnd,
  startChain,
} = require("../../support/proxy-chain");
const { rtpPacket } = require("../../support/rtp");
const { doorphoneSdp, portIn, startRtpengine } = require("../../support/rtpengine");
const { UdpPeer, sleep, until } = require("../../support/udp");
const { assertSeen, checksumsOf, encodePictures, launchViewers } = require("../../support/viewer");

const FPS = 15;
const isKeyframeRequest = ({ datagram }) => /81ce0002|84ce0004/.test(datagram.toString("hex"));

describe("a doorphone's call through the manual's Kamailio, timed as the doorphone times it", function () {
  needPrograms("chromium", "rtpengine", "ffmpeg", "kamailio");
  needNamespace();
  const inTemp = useTempFolder();
  const [running, opened] = [[], []];
  let baseline, high, rtpengine, viewers, server, door;
  let [calls, requests, nextPort] = [0, 0, 6000];

  const closing = async (opening) => opened[opened.push(await opening) - 1];
  const encode = async (profile) => {
    const pictures = await encodePictures(1, { count: 300, keyEvery: 10 * FPS, profile });
    return { pictures, sums: await checksumsOf(pictures) };
  };

  /** The doorphone's ports, and what it sends from them. */
  async function openMedia() {
    const [audio, video, rtcp] = await Promise.all(
      [0, 2, 3].map((step) => closing(UdpPeer.open(nextPort + step, DOOR))),
    );
    nextPort += 4;
    return { audio, video, rtcp, sdp: doorphoneSdp(DOOR, audio.port, video.port) };
  }

  /** Sends to where `sdp` says until the test ends. One that `obeys` starts again from its keyframe when it is asked to. */
  function startCamera(media, sdp, { pictures }, { obeys = false, ...options } = {}) {
    const packets = packetize(pictures, options);
    const camera = { media, sdp, next: 0, sentMs: [] };
    let count = 0;
    const send = (medium, datagram) =>
      portIn(camera.sdp, medium) &&
      camera.media[medium].socket.send(datagram, portIn(camera.sdp, medium), CLEANER_IPS[0]);
    const timer = setInterval(() => {
      if (obeys && media.rtcp.received.splice(0).some(isKeyframeRequest)) camera.next = 0;
      const ticks = camera.sentMs.length * (90_000 / FPS);
      send(
        "audio",
        rtpPacket(Buffer.alloc(160, 0xff), { ssrc: 7, sequence: camera.sentMs.length, timestamp: ticks }),
      );
      for (const { datagram } of packets.filter(({ picture }) => picture === camera.next)) {
        const copy = Buffer.from(datagram);
        copy.writeUInt16BE(count++, 2);
        copy.writeUInt32BE(ticks, 4);
        send("video", copy);
      }
      camera.sentMs.push(Date.now());
      camera.next++;
    }, 1000 / FPS);
    opened.unshift({ close: () => clearInterval(timer) });
    return camera;
  }

  /** `end` sends an INVITE, in the call that `answered` has begun if there is one. Resolves with what the other end hears. */
  async function invite(end, sdp, answered) {
    const [from, to, other] = end === door ? [DOOR, BROWSERS, server] : [BROWSERS, DOOR, door];
    const number = ++requests;
    const inCall = answered && [
      ...answered.linesOf("To"),
      `Route: ${answered.valueOf("Record-Route") ?? `<sip:${PROXY};lr>`}`,
    ];
    end.sendSip(
      [
        `INVITE sip:other@${to}:5060 SIP/2.0`,
        `Via: SIP/2.0/UDP ${from};branch=z9hG4bK${number}`,
        ...[`From: <sip:caller@${from}>;tag=caller`, `Contact: <sip:caller@${from}>`],
        ...[`Call-ID: call${calls}`, `CSeq: ${number} INVITE`, ...(inCall ?? [`To: <sip:other@${to}>`])],
      ],
      sdp,
    );
    const request = await until(() => other.heard(new RegExp(`^INVITE.* ${number} INVITE`)));
    const answer = (status, tag, body) => {
      other.reply(request, status, tag, body);
      const isIt = (reply) => reply?.valueOf("To").endsWith(tag) && reply;
      return until(() => isIt(end.heard(new RegExp(`${status} ${number} INVITE`))));
    };
    return { request, sdp: request.body, answer };
  }

  async function answerInBrowser(call, viewer, status = "200 OK", tag = "flat") {
    return call.answer(status, tag, await viewer.answer(call.sdp));
  }

  /** The browser comes to show what the camera is sending now, with no wrong picture and no lag. */
  async function assertLive(viewer, camera, { sums }) {
    await viewer.connected();
    await sleep(2000);
    const [last, sentMs] = [camera.next - 1, camera.sentMs.at(-1)];
    const seen = await viewer.watch(sums, last + 3);
    const shown = seen.numbers.find((number) => number >= last);
    assertSeen(seen, shown ?? last, FPS);
    const firstAfterMs = seen.firstAtMs - Math.max(seen.connectedMs, camera.sentMs[0]);
    const lagMs = seen.lastAtMs - sentMs - ((seen.numbers.at(-1) - last) * 1000) / FPS;
    firstAfterMs.should.be.below(1000);
    lagMs.should.be.below(1000);
    if (portIn(camera.sdp, "audio")) (await viewer.statsOf("audio")).packetsReceived.should.be.above(FPS);
  }

  const start = (settings) =>
    startChain({
      rtpengine,
      folder: inTemp(),
      keep: (program) => running[running.push(program) - 1],
      settings,
    });
  const session = async () =>
    (await callApi(8080, "GET", `/v1/sessions?access_token=${TOKEN}`)).body.sessions[0];

  before(async () => {
    addLan(PROXY, BROWSERS, DOOR, ...CLEANER_IPS);
    [baseline, high] = [await encode("baseline"), await encode("high")];
    [rtpengine, viewers] = [await startRtpengine(PROXY), await launchViewers()];
    await start();
  });
  beforeEach(async () => {
    calls++;
    [server, door] = [await closing(openSipEnd(BROWSERS, 5060)), await closing(openSipEnd(DOOR, 5060))];
  });
  afterEach(async function () {
    if (this.currentTest.state === "failed") console.error(...running.map(({ log }) => log.slice(-1500)));
    await Promise.all(opened.splice(0).map((each) => each.close()));
  });
  after(() => Promise.all([rtpengine, viewers, ...running].map((each) => each?.stop())));

  /** The video starts at the 200 OK, and the browser connects half a second later. */
  async function plainCall(source, options, changeSdp = (sdp) => sdp) {
    const [media, viewer] = [await openMedia(), await closing(viewers.open())];
    const answered = await answerInBrowser(await invite(door, changeSdp(media.sdp)), viewer);
    const camera = startCamera(media, answered.body, source, options);
    await sleep(500);
    await viewer.connect();
    await assertLive(viewer, camera, source);
    return { viewer, answered, camera };
  }

  it("passes the browser's request for a keyframe to a doorphone that obeys it", async () => {
    await plainCall(baseline, { obeys: true }, (sdp) => `${sdp}a=rtcp:${portIn(sdp, "video") + 1}\r\n`);
    (await session()).video_faults.should.not.have.property("keyframe_replayed");
  });

  it("shows a doorphone that ignores RTCP within a second, too", () =>
    plainCall(baseline, { markers: "none" }));

  it("shows a High-profile doorphone", async () => {
    const { answered } = await plainCall(high, {}, (sdp) => sdp.replace("42e01f", "640028"));
    answered.body.should.match(/m=video \d+ RTP\/AVP 96[^]*profile-level-id=640028/);
  });

  it("shows video that began while it rang, with SPS and PPS only once", async () => {
    const [media, viewer] = [await openMedia(), await closing(viewers.open())];
    const call = await invite(door, media.sdp);
    server.reply(call.request, "180 Ringing", "flat");
    const { audio, video } = await session();
    const early = doorphoneSdp(CLEANER_IPS[0], audio.a_port, video.a_port);
    const camera = startCamera(media, early, baseline, { omitSets: (picture) => picture > 0 });
    await until(() => camera.next > 12 * FPS, 30_000);
    await answerInBrowser(call, viewer);
    await sleep(500);
    await viewer.connect();
    await assertLive(viewer, camera, baseline);
  });

  it("follows a re-INVITE that moves the doorphone's ports after the learning window", async () => {
    const { viewer, answered, camera } = await plainCall(baseline);
    await until(() => camera.next > 11 * FPS, 30_000);
    const media = await openMedia();
    const again = await answerInBrowser(
      await invite(door, media.sdp.replace(" 1 1 ", " 1 2 "), answered),
      viewer,
    );
    await viewer.connect();
    Object.assign(camera, { media, sdp: again.body });
    await assertLive(viewer, camera, baseline);
  });

  for (const media of [["video"], ["audio", "video"]])
    it(`takes an offer whose ports for ${media.join(" and ")} are 0 at first`, async () => {
      const [ports, viewer] = [await openMedia(), await closing(viewers.open())];
      const first = media.reduce(
        (sdp, medium) => sdp.replace(new RegExp(`m=${medium} \\d+`), `m=${medium} 0`),
        ports.sdp,
      );
      const answered = await answerInBrowser(await invite(door, first), viewer);
      await viewer.connect();
      media.map((medium) => portIn(answered.body, medium)).should.matchEach(0);
      const again = await answerInBrowser(
        await invite(door, ports.sdp.replace(" 1 1 ", " 1 2 "), answered),
        viewer,
      );
      const camera = startCamera(ports, again.body, baseline);
      await viewer.connect();
      await assertLive(viewer, camera, baseline);
    });

  it("shows the video of an offer whose port for audio is 0", async () => {
    const [media, viewer] = [await openMedia(), await closing(viewers.open())];
    const answered = await answerInBrowser(
      await invite(door, media.sdp.replace(/m=audio \d+/, "m=audio 0")),
      viewer,
    );
    const camera = startCamera(media, answered.body, baseline);
    await viewer.connect();
    await assertLive(viewer, camera, baseline);
  });

  for (const kinds of [["audio"], ["audio", "video"]])
    it(`gives the sound of a doorphone that answers with video that was ${kinds[1] ? "offered with port 0" : "not offered"}`, async () => {
      const [media, viewer] = [await openMedia(), await closing(viewers.open())];
      const call = await invite(server, (await viewer.offer(kinds)).replace("m=video 9", "m=video 0"));
      call.sdp.should.match(/m=audio \d+ RTP\/AVP /);
      const answered = await call.answer("200 OK", "door", media.sdp);
      startCamera(media, `${call.sdp}m=video 0`, baseline);
      await viewer.connect();
      await viewer.accept("answer", answered.body);
      await until(async () => (await viewer.statsOf("audio")).packetsReceived > FPS, 8000);
    });

  for (const taker of [0, 1])
    it(`shows a call with early video that is forked to two browsers, when the ${["first", "second"][taker]} answers`, async () => {
      const [media, ...both] = [
        await openMedia(),
        await closing(viewers.open()),
        await closing(viewers.open()),
      ];
      const call = await invite(door, media.sdp);
      const sdps = await Promise.all(both.map((viewer) => viewer.answer(call.sdp)));
      for (const [i, viewer] of both.entries()) {
        (await call.answer("183 Progress", `flat${i}`, sdps[i])).body.should.equal("");
        await viewer.connect();
        await sleep(1000);
      }
      const camera = startCamera(
        media,
        (await call.answer("200 OK", `flat${taker}`, sdps[taker])).body,
        baseline,
      );
      await both[1 - taker].close();
      await assertLive(both[taker], camera, baseline);
    });

  it("with PREVIEW, shows the doorphone while it rings", async () => {
    await Promise.all(running.splice(0).map((program) => program.stop()));
    await start(["PREVIEW=1"]);
    const [media, viewer] = [await openMedia(), await closing(viewers.open())];
    const early = await answerInBrowser(await invite(door, media.sdp), viewer, "183 Progress");
    const camera = startCamera(media, early.body, baseline);
    await viewer.connect();
    await assertLive(viewer, camera, baseline);
  });
});
