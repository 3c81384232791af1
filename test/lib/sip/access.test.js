const { loadResampler } = require("../../../dist/lib/audio");
const { pcmu } = require("../../../dist/lib/codecs");
const { rtpBurst, rtpDigit } = require("../../support/rtp");
const { tone } = require("../../support/signal");
const { DOOR, Device, STRANGER, US, authorization, scene, sceneInCall, sdp } = require("./support");

const CLOSED = { allow: [], devices: { door: "secret", desk: "other" } };

describe("a SIP account's devices", () => {
  before(loadResampler);

  it("register with their password, call and are called, and go down when they stop", () => {
    const { account, door, network } = scene(CLOSED);
    account.status().should.eql({ state: "waiting", text: "port 5060, 0 of 2 registered" });
    door
      .register("door", "secret", { headers: ["Expires: 60", "User-Agent: VTO"] })
      .last()
      .valueOf("Contact")
      .should.equal(`${door.contact};expires=60`);
    door.ring({ from: "<sip:desk@x>;tag=1" }).cancel();
    account.calls()[0].user.should.equal("door");
    door.acceptAll();
    const outcomes = ["door", "desk"].map((to) => account.ask("dial", { to }));
    network.advance(71_000);
    outcomes
      .map((outcome) => outcome().message ?? outcome())
      .should.eql(["done", 'Not registered: the device "desk".']);
    door.register("door", "secret");
    door.register("door", "secret", { headers: ["Expires: 0"] });
    account
      .eventsOf("site")
      .map(({ payload }) => payload.reason ?? payload.state)
      .should.eql(["up", "expired", "up", "unregistered"]);
    account.eventsOf("site")[0].payload.should.match({ name: "door", address: `${DOOR}:5060`, agent: "VTO" });
  });

  it("may call without registering, if they answer the challenge", () => {
    const { account, door } = scene(CLOSED);
    const challenge = door.ring().last();
    challenge.status.should.equal(401);
    door
      .ring({ headers: [authorization(challenge, "door", "secret", "INVITE")] })
      .statuses()
      .should.eql([180]);
    account.states().should.eql(["ringing"]);
  });

  it("cannot register as one another", () => {
    const { account, door } = scene(CLOSED);
    door
      .register("door", "secret", { to: `<sip:desk@${US}>` })
      .statuses()
      .should.eql([403]);
    account.eventsOf("site").should.be.empty();
  });

  it("are slowed after five wrong passwords, without locking out the real one", () => {
    const { account, door, network } = scene(CLOSED);
    const other = new Device(network, STRANGER);
    const tries = Array.from(
      { length: 7 },
      (_, i) => other.register("door", i < 6 ? `guess ${i}` : "secret").last().status,
    );
    tries.should.eql([403, 403, 403, 403, 403, 503, 503]);
    account.status().text.should.equal(`refused ${STRANGER}: wrong password for "door"`);
    door.register("door", "secret").statuses().should.eql([200]);
    network.advance(30_000);
    other.register("door", "secret").statuses().should.eql([200]);
  });

  it("have logins that cannot be replayed, from here or elsewhere", () => {
    const { account, door, network } = scene(CLOSED);
    const headers = door.register("door", "secret").text.match(/Authorization:.*/g);
    for (const device of [door, new Device(network, STRANGER)])
      device
        .request("REGISTER", { to: `<sip:door@${US}>`, contact: "<sip:x@203.0.113.9>", headers })
        .statuses()
        .should.eql([401]);
    account.eventsOf("site").should.have.length(1);
  });
});

describe("a SIP account, being closed", () => {
  before(loadResampler);

  it("refuses a stranger, and names its address for a while", () => {
    const { account, network } = scene();
    const stranger = new Device(network, STRANGER);
    for (const method of ["OPTIONS", "INVITE", "MESSAGE", "REGISTER", "NOTIFY"])
      stranger.request(method).statuses().should.eql([403]);
    account.events.should.be.empty();
    account
      .status()
      .should.eql({ state: "fault", text: `refused ${STRANGER}: add it to Allow if it may call` });
    network.advance(30_000);
    account.status().should.eql({ state: "ok", text: "port 5060" });
    stranger.messages.should.have.length(5);
  });

  it("lets no one end or change a call without both of its tags", () => {
    const { account, network, call } = sceneInCall();
    const stranger = new Device(network, STRANGER);
    const { from, callId } = call;
    for (const method of ["BYE", "INVITE", "INFO", "CANCEL"])
      stranger
        .request(method, { from, callId, sequence: 1, to: "<sip:flat@x>;tag=guess" })
        .statuses()
        .should.eql([481]);
    account.states().should.eql(["ringing", "answered"]);
  });

  it("takes no audio or digits from a stranger, nor sends it any", () => {
    const { account, network, call } = sceneInCall();
    const stranger = new Device(network, STRANGER);
    stranger.stream(
      [...rtpBurst(pcmu.createEncoder().encode(tone(600, 400, 8000))), ...rtpDigit(1, { atMs: 400 })],
      call.port(),
    );
    network.advance(31_000);
    [account.eventsOf("audio"), account.eventsOf("key"), stranger.media].should.eql([[], [], []]);
    account.status().text.should.startWith(`audio came from ${STRANGER}`);
  });

  it("places and forwards no call, whatever a caller asks", () => {
    const { door, network, call, account } = sceneInCall({
      invite: {
        uri: `sip:900@${STRANGER}`,
        contact: `<sip:x@${STRANGER}>`,
        headers: [`Route: <sip:${STRANGER};lr>`],
      },
    });
    const third = new Device(network, STRANGER);
    call
      .inCall("REFER", { headers: [`Refer-To: <sip:900@${STRANGER}>`] })
      .statuses()
      .should.eql([405]);
    door
      .ring({ headers: ["Require: replaces", `Replaces: ${call.callId}`] })
      .last()
      .status.should.equal(420);
    account.ask("hangup");
    network.advance(1000);
    third.messages.should.be.empty();
  });

  it("gives its login to no one but its server", () => {
    const { account, door, network } = scene({ user: "flat", password: "secret" });
    door.onRequest = (request) =>
      request.method === "INVITE" &&
      door.respond(request, 401, { headers: ['WWW-Authenticate: Digest realm="a", nonce="b"'] });
    const outcome = account.ask("dial", { to: DOOR });
    network.advance(100);
    door.requests("INVITE").should.have.length(1);
    outcome().message.should.startWith("Login refused");
  });

  it("lets no name or text from a flow add a header", () => {
    const added = "\r\nX-Added: 1";
    const { account, door, network } = scene({ displayName: `A"${added}`, user: `b${added}` });
    account.ask("dial", { to: `sip:a%0D%0AX-Added:1@${DOOR}`, autoAnswer: { alertInfo: `c${added}` } });
    account.ask("message", { to: DOOR, text: `\r\n${added}`, contentType: `text/plain${added}` });
    account
      .ask("dial", { to: `a@${DOOR}${added}` })()
      .message.should.match(/cannot be dialled/);
    network.advance(10);
    door.messages.map((message) => message.linesOf("X-Added")).should.eql([[], []]);
  });

  it("shows its last messages without logins, keys or digits", () => {
    const { account, door, network } = scene({ ...CLOSED, listener: { answer: "auto" } });
    const response = /response="(\w+)"/.exec(door.register("door", "secret").text)[1];
    const key = Buffer.alloc(30, 7).toString("base64");
    const call = door
      .ring({
        body: sdp(DOOR, ["m=audio 4000 RTP/SAVP 0", `a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${key}`]),
      })
      .ack();
    call.inCall("INFO", { type: "application/dtmf-relay", body: "Signal=7\r\n" });
    const shown = account.machine
      .snapshot(network.nowMs)
      .messages.map(({ text }) => text)
      .join("");
    shown.should.match(/REGISTER sip:[^]*username="door"[^]*INVITE sip:[^]*INFO sip:/);
    for (const secret of [
      response,
      key,
      /inline:(\S+)/.exec(call.last().body)[1],
      "Signal=7",
      /tag=(\w+)/.exec(call.last().valueOf("To"))[1],
    ])
      shown.should.not.containEql(secret);
  });

  it("keeps nothing of a flood of INVITEs and REGISTERs, and takes a real call through it", () => {
    const { account, door, network } = scene({ ...CLOSED, listener: { answer: "auto" } });
    const sample = new Device(network, STRANGER);
    const texts = [sample.ring().text, sample.register("door", "guess").text];
    const statuses = new Set();
    const flood = () => {
      for (let i = 0; i < 4000; i++) {
        const from =
          i % 4 < 2
            ? { address: `10.0.${i >> 8}.${i & 255}`, port: 5060 }
            : { address: STRANGER, port: 1024 + i };
        account.receive(Buffer.from(texts[i % 2].replace(/Call-ID: /, `$&${i}`)), from);
        statuses.add(account.status().text);
      }
      network.advance(10);
    };
    flood();
    door.register("door", "secret").statuses().should.eql([200]);
    flood();
    door.ring().ack().last().status.should.equal(200);
    flood();
    account.events.map(({ type }) => type).should.eql(["site", "call", "call"]);
    account.machine.counters.should.containDeep({ transactions: 2, calls: 1 });
    statuses.size.should.equal(1);
    account.sent.filter(({ to }) => to.address === STRANGER).length.should.be.below(120);
    const { messages } = account.machine.snapshot(network.nowMs);
    messages.length.should.be.below(20);
    messages.filter(({ peer }) => peer.startsWith(DOOR)).length.should.be.above(5);
  });

  it("holds only a few connections of strangers, and not for long", () => {
    const { account, network } = scene();
    const { sockets } = new Device(network, STRANGER).host;
    for (let i = 0; i < 100; i++) sockets.connect(`c${i}`, { peer: { address: US, port: 5060 } });
    network.advance(100);
    account.machine.counters.connections.should.equal(16);
    network.advance(32_000);
    account.machine.counters.connections.should.equal(0);
  });
});
