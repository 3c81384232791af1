const { loadResampler } = require("../../../dist/lib/audio");
const { g722, pcma, pcmu } = require("../../../dist/lib/codecs");
const { ToneListener } = require("../../../dist/lib/sip/tone-listener");
const { PPS, SPS, STREAMS, madeUpPictures, packetize } = require("../../support/doorphone");
const { dialled } = require("../../support/dtmf");
const { readPcap, referenceFile } = require("../../support/reference");
const { payloadsOf, rtpBurst, rtpDigit } = require("../../support/rtp");
const { assertTone, fitTone, tone } = require("../../support/signal");
const { VirtualNetwork } = require("../../support/virtual");
const {
  DOOR,
  VIDEO_LINES,
  addAccount,
  assertAtRest,
  audioLines,
  scene,
  sceneInCall,
  sdp,
} = require("./support");

const ROUTE = { ringSec: 30 };

/** Two accounts, the second of which answers by itself. */
function pair(callerSettings, calleeSettings = callerSettings, listener = {}) {
  const network = new VirtualNetwork();
  const caller = addAccount(network, { address: "192.0.2.2", listener, ...callerSettings });
  const callee = addAccount(network, {
    address: "192.0.2.3",
    listener: { answer: "auto", ...listener },
    ...calleeSettings,
  });
  return { network, caller, callee, dial: () => caller.ask("dial", { to: "192.0.2.3" }) };
}

describe("the audio of a SIP call", () => {
  before(loadResampler);

  for (const [type, codec] of [
    [0, pcmu],
    [8, pcma],
    [9, g722],
  ])
    it(`goes both ways as payload type ${type}`, () => {
      const { account, door, network, call } = sceneInCall({
        invite: { body: sdp(DOOR, [`m=audio 4000 RTP/AVP 18 ${type}`]) },
      });
      door.stream(
        rtpBurst(codec.createEncoder().encode(tone(700, 600, codec.sampleRate)), { type }),
        call.port(),
      );
      const id = account.playClip(tone(500, 800, 16_000), ROUTE, 2);
      network.advance(2000);
      assertTone(account.audio(), codec.sampleRate, 700, 600);
      assertTone(codec.createDecoder().decode(payloadsOf(door.rtp(type))), codec.sampleRate, 500, 800);
      account.outcome(id).should.equal("played");
      account
        .eventsOf("audio")
        .at(-1)
        .should.match({ end: true, source: "Gate", details: { callId: account.calls()[0].callId } });
    });

  it("goes to the port that the far end sends from", () => {
    const { door, network, call } = sceneInCall();
    door.stream(rtpBurst(Buffer.alloc(1600, 0xff)), call.port(), 4004);
    network.advance(20);
    door.media = [];
    network.advance(200);
    door.media
      .filter(({ port }) => port % 2 === 0)
      .map(({ port }) => port)
      .should.eql(Array(10).fill(4004));
  });

  it("is reported on by RTCP, which ends with a BYE", () => {
    const { account, door, network, call } = sceneInCall();
    door.stream(
      rtpBurst(Buffer.alloc(8000, 0xff)).filter((_, i) => i !== 20),
      call.port(),
    );
    network.advance(8000);
    account.ask("hangup");
    network.advance(10);
    const last = door.media.findLast(({ port }) => port === 4001).datagram;
    [last[1], last.readUInt32BE(20), last.readUInt32BE(28), last.readUIntBE(33, 3), last.at(-7)].should.eql([
      200,
      door.rtp().length,
      0x1234,
      1,
      203,
    ]);
  });
});

describe("the digits of a SIP call", () => {
  before(loadResampler);

  it("are heard in the audio, and told once when they also come as events", () => {
    const { account, door, network, call } = sceneInCall();
    const audio = rtpBurst(pcmu.createEncoder().encode(dialled("1559#")), { sequence: 0 });
    door.stream(
      [...audio.slice(0, 50), ...rtpDigit(11, { sequence: 50, atMs: 1000, timestamp: 7000 })],
      call.port(),
    );
    network.advance(3000);
    account
      .eventsOf("key")
      .map(({ digit, isPressed }) => (isPressed ? digit : "^"))
      .join("")
      .should.equal("1^5^5^9^#^");
  });

  it("are all heard at the limits of length, level, twist, pitch and noise, in packets of any size", () => {
    const limits = [
      { onMs: 45, offMs: 45 },
      { amplitude: 300 },
      { twistDb: -8 },
      { twistDb: 4 },
      { errors: [0.015, -0.015] },
      { errors: [-0.015, 0.015] },
      { snrDb: 15 },
    ];
    for (const options of limits)
      for (const [sampleRate, packetMs] of [
        [8000, 10],
        [8000, 30],
        [16_000, 20],
        [16_000, 60],
      ]) {
        let heard = "";
        const listener = new ToneListener(
          sampleRate,
          (digit, isPressed) => (heard += isPressed ? digit : ""),
        );
        const [audio, size] = [
          dialled("1123A456B789C*0#DD", { sampleRate, ...options }),
          (sampleRate * packetMs) / 1000,
        ];
        for (let offset = 0; offset < audio.length; offset += size)
          listener.push(audio.subarray(offset, offset + size));
        heard.should.equal("1123A456B789C*0#DD", JSON.stringify([heard, options, sampleRate, packetMs]));
      }
  });

  it("are released when the call ends", () => {
    const { account, door, network, call } = sceneInCall();
    door.stream(rtpDigit(3).slice(0, 2), call.port());
    network.advance(50);
    call.inCall("BYE");
    account.events
      .slice(-3)
      .map((event) => event.isPressed ?? event.payload.state)
      .should.eql([true, false, "ended"]);
  });

  for (const method of ["auto", "info", "audio"])
    it(`are sent by the method ${method}, before a hang-up that follows them at once`, () => {
      const { network, caller, callee, dial } = pair();
      dial();
      const outcome = caller.ask("digits", { digits: "*11,0D#", method });
      network.advance(20);
      caller.ask("hangup");
      network.advance(3000);
      callee.digits().should.equal("*110D#");
      outcome().should.equal("done");
      callee.states().should.eql(["ringing", "answered", "hangup"]);
    });

  it("go by INFO to a device that has no events, and fail if it refuses", () => {
    const { account, door, network } = sceneInCall({
      invite: { body: sdp(DOOR, ["m=audio 4000 RTP/AVP 0"]) },
    });
    door.onRequest = (request) => door.respond(request, "415 No");
    const outcome = account.ask("digits", { digits: "12" });
    network.advance(2000);
    door
      .requests("INFO")
      .map(({ body }) => body)
      .should.eql(["Signal=1\r\nDuration=100\r\n"]);
    outcome().message.should.equal("Digits by INFO are refused: 415 No.");
  });

  it("do not wait for a call that rings, unless it is being answered", () => {
    const { account, door, network } = scene();
    door.ring();
    account.ask("digits", { digits: "1" })().message.should.startWith("The call is not answered");
    const outcomes = [account.ask("answer"), account.ask("digits", { digits: "2" }), account.ask("hangup")];
    network.advance(2000);
    outcomes.map((outcome) => outcome()).should.eql(["done", "done", "done"]);
    [...new Set(door.rtp(101).map(({ datagram }) => datagram[12]))].should.eql([2]);
  });
});

describe("the video of a SIP call", () => {
  const watching = (lines = VIDEO_LINES) =>
    sceneInCall({ listener: { wantsVideo: true }, invite: { body: sdp(DOOR, audioLines(), lines) } });
  const annexB = (units) => Buffer.concat(units.flatMap((unit) => [Buffer.from([0, 0, 0, 1]), unit]));
  const slicesOf = (bytes) =>
    Buffer.from(bytes)
      .toString("latin1")
      .split("\0\0\0\x01")
      .filter((unit) => [1, 5].includes(unit.charCodeAt(0) & 31));
  before(loadResampler);

  for (const [name, options, slices] of STREAMS)
    it(`gives whole pictures of a stream that is: ${name}`, () => {
      const { account, door, network, call } = watching();
      const pictures = madeUpPictures({ count: 40, slices, keyBytes: 4000, bytes: 1500 });
      door.stream(packetize(pictures, options), call.port("video"), 4002);
      network.advance(4000);
      const events = account.eventsOf("video");
      events.length.should.be.within(39, 40);
      events
        .map(({ bytes }) => slicesOf(bytes).join())
        .join("|")
        .should.equal(
          pictures
            .slice(0, events.length)
            .map((units) => slicesOf(annexB(units)).join())
            .join("|"),
        );
      const keyframes = events.filter(({ isKeyframe }) => isKeyframe);
      keyframes.map(({ bytes }) => Buffer.from(bytes).indexOf(annexB([SPS, PPS]))).should.eql([0, 0]);
    });

  for (const name of [
    "healthy",
    "sets-between-slices",
    "second-ssrc",
    "first-two-swapped",
    "empty-last-fragment",
    "marked-sets-with-prefix-nal",
  ])
    it(`gives all 60 pictures of the capture ${name}`, function () {
      const { account, door, network, call } = watching();
      door.stream(readPcap(referenceFile(this, `h264/${name}.pcap`)), call.port("video"), 4002);
      network.advance(5000);
      account.eventsOf("video").should.have.length(60);
    });

  it("asks for a keyframe after a loss, by RTCP and INFO, and gives no picture until it comes", () => {
    const { account, door, network, call } = watching();
    const packets = packetize(madeUpPictures({ count: 40 }));
    packets.splice(packets.findIndex(({ picture }) => picture === 10) + 1, 1);
    door.acceptAll().stream(packets, call.port("video"), 4002);
    network.advance(4000);
    const pictureLoss = Buffer.from("81ce0002", "hex");
    const asks = door.media.filter(({ port, datagram }) => port === 4003 && datagram.includes(pictureLoss));
    asks[0].atMs.should.be.within(700, 1100);
    asks.at(-1).atMs.should.be.below(2100);
    door.requests("INFO")[0].body.should.containEql("picture_fast_update");
    call.inCall("BYE");
    account
      .eventsOf("video")
      .map(({ isKeyframe, end }) => (end ? "end" : isKeyframe ? "K" : "."))
      .join("")
      .should.equal("K.........K.........end");
  });

  it("takes the SPS and PPS from the SDP when the stream has none", () => {
    const sets = [SPS, PPS].map((unit) => unit.toString("base64"));
    const { account, door, network, call } = watching([
      ...VIDEO_LINES,
      `a=fmtp:96 sprop-parameter-sets=${sets}`,
    ]);
    const pictures = madeUpPictures({ count: 3 });
    door.stream(packetize(pictures, { omitSets: () => true }), call.port("video"), 4002);
    network.advance(1000);
    Buffer.from(account.eventsOf("video")[0].bytes).should.eql(annexB(pictures[0]));
  });
});

describe("two SIP accounts", () => {
  const textAt = (account) =>
    account
      .eventsOf("typed")
      .map(({ event }) => event.text ?? "")
      .join("");
  before(loadResampler);

  it("type to each other, or say why they cannot", () => {
    const { network, caller, callee, dial } = pair({}, {}, { wantsText: true });
    dial();
    const outcome = caller.ask("text", { text: "Hjälp!\n" });
    network.advance(100);
    callee.ask("text", { text: "Coming" });
    network.advance(2000);
    [textAt(callee), textAt(caller), outcome()].should.eql(["Hjälp!\n", "Coming", "done"]);
    sceneInCall()
      .account.ask("text", { text: "a" })()
      .message.should.startWith("The call has no text stream");
  });

  for (const [ours, theirs, media] of [
    ["offer", "accept", "G722, SRTP"],
    ["require", "accept", "G722, SRTP"],
    ["offer", "require", "G722, SRTP"],
    ["accept", "offer", "G722"],
    ["accept", "require", undefined],
  ])
    it(`with SRTP set to ${ours} and ${theirs} have ${media ?? "no call"}`, () => {
      const { network, caller, callee, dial } = pair({ srtp: ours }, { srtp: theirs });
      const outcome = dial();
      network.advance(100);
      if (!media) return outcome().message.should.startWith("Codecs or SRTP do not match");
      caller.playClip(tone(500, 400, 16_000), ROUTE, 2);
      network.advance(1000);
      assertTone(callee.audio(), 16_000, 500, 400);
      caller.machine.snapshot(network.nowMs).calls[0].media.should.equal(media);
      caller.sent
        .findLast(({ datagram }) => datagram[1] === 9)
        .datagram.should.have.length(media === "G722" ? 172 : 182);
    });

  it("register, call, talk, key and hang up though the first copy of every SIP datagram is lost", () => {
    const network = new VirtualNetwork();
    const seen = new Set();
    network.route = (datagram, _from, { port }) =>
      port !== 5060 || seen.size === seen.add(String(datagram)).size ? [1] : [];
    const server = addAccount(network, {
      allow: [],
      devices: { door: "secret" },
      listener: { answer: "auto" },
    });
    const device = addAccount(network, {
      address: DOOR,
      server: { host: server.address },
      user: "door",
      password: "secret",
      listener: { answer: "auto" },
    });
    network.advance(10_000);
    for (const [caller, callee, to] of [
      [device, server, "100"],
      [server, device, "door"],
    ]) {
      [caller.events, callee.events] = [[], []];
      const outcome = caller.ask("dial", { to });
      network.advance(5000);
      outcome().should.equal("done");
      caller.playClip(tone(500, 400, 16_000), ROUTE, 2);
      caller.ask("digits", { digits: "42", method: "info" });
      caller.ask("hangup");
      network.advance(10_000);
      callee.digits().should.equal("42");
      assertTone(callee.audio(), 16_000, 500, 400);
      [caller.states(), callee.states()].should.eql([
        ["ringing", "answered", "local"],
        ["ringing", "answered", "hangup"],
      ]);
    }
    [server, device].forEach(assertAtRest);
  });

  it("keep ten calls apart", () => {
    const { network, caller, callee, dial } = pair({ codecs: ["pcmu"] });
    for (let i = 0; i < 10; i++) dial();
    network.advance(100);
    const idsAt = (account) => [...new Set(account.calls().map(({ callId }) => callId))];
    idsAt(caller).forEach((callId, i) =>
      caller.playClip(tone(400 + 100 * i, 400, 16_000), { ...ROUTE, callId }, 2),
    );
    network.advance(300);
    idsAt(callee).forEach((callId, i) => {
      const { samples } = callee.eventsOf("audio").findLast(({ details }) => details.callId === callId);
      fitTone(samples, 400 + 100 * i, 8000).snrDb.should.be.above(25);
    });
  });
});
