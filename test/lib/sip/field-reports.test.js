// Each of these went wrong between some SIP program and a real device.

const { loadResampler } = require("../../../dist/lib/audio");
const { madeUpPictures, packetize } = require("../../support/doorphone");
const { rtpDigit } = require("../../support/rtp");
const { VirtualNetwork } = require("../../support/virtual");
const support = require("./support");

const { DOOR, Device, SERVER, US, addAccount, audioLines, digestFields, digestOf, scene, sceneInCall, sdp } =
  support;

/** An account whose server challenges every request with each of `challenges` in turn, and then accepts it. */
function withServer(settings = {}, challenges = []) {
  const network = new VirtualNetwork();
  const server = new Device(network, SERVER);
  server.onRequest = (request) => {
    if (request.method === "ACK") return;
    const isMet = ([status]) => {
      const fields = digestFields(
        request.valueOf(status === 401 ? "Authorization" : "Proxy-Authorization") ?? "",
      );
      return (
        fields.username === (settings.login ?? "620") &&
        fields.response === digestOf(fields, "secret", request.method)
      );
    };
    const [status, ...offers] = challenges.find((each) => !isMet(each)) ?? [200];
    const headers = offers.map(
      (offer) =>
        `${status === 401 ? "WWW" : "Proxy"}-Authenticate: Digest realm="pbx", nonce="n${status}"${offer}`,
    );
    server.respond(request, status, {
      headers,
      body: status === 200 && request.method === "INVITE" ? sdp(SERVER) : "",
    });
  };
  const account = addAccount(network, {
    server: { host: SERVER },
    user: "620",
    password: "secret",
    allow: [],
    ...settings,
  });
  network.advance(100);
  return { network, server, account };
}

function dial({ account, network }, to, fields) {
  const outcome = account.ask("dial", { to, ...fields });
  network.advance(100);
  return outcome();
}

const links = (account) => account.eventsOf("link").map(({ payload }) => payload.state);

describe("SIP registration", () => {
  before(loadResampler);

  for (const [name, challenges] of Object.entries({
    "MD5 without qop": [[401, ""]],
    "MD5 with qop": [[401, ', qop="auth,auth-int"']],
    "SHA-256 behind an algorithm that we do not know": [
      [401, ", algorithm=SHA-3", ', algorithm=SHA-256, qop="auth"'],
    ],
    "a proxy's 407 and then a 401": [
      [407, ', qop="auth"'],
      [401, ""],
    ],
  }))
    it(`answers ${name}`, () => {
      const all = withServer({}, challenges);
      all.account.status().should.eql({ state: "ok", text: `registered with ${SERVER}` });
      dial(all, "101").should.equal("done");
    });

  it("is refreshed in time, keeps a NAT open, and is taken back at a stop", () => {
    const { account, server, network } = withServer({}, [[401, ""]]);
    network.advance(600_000);
    server
      .requests("REGISTER")
      .filter((each) => each.valueOf("Authorization"))
      .map(({ atMs }) => Math.round(atMs / 1000))
      .should.eql([0, 260, 520]);
    server.pings.should.be.above(20);
    account.machine.shutDown(network.nowMs);
    network.advance(50);
    server
      .requests("REGISTER")
      .at(-1)
      .linesOf("Expires|Authorization")
      .should.match([/^Expires: 0$/, /response/]);
    links(account).should.eql(["up", "down"]);
    account.machine.nextDeadlineMs().should.equal(Infinity);
  });

  it("names a wrong password, and tries it seldom", () => {
    const { account, server, network } = withServer({ password: "wrong" }, [[401, ""]]);
    network.advance(600_000);
    account.status().text.should.equal(`${SERVER}:5060 says 401 Words; check the user, login and password`);
    server.requests("REGISTER").length.should.be.within(4, 10);
  });

  it("times out although a 100 came", () => {
    const { account, server, network } = withServer();
    server.onRequest = (request) => server.respond(request, 100);
    network.advance(293_000);
    links(account).should.eql(["up", "down"]);
  });
});

describe("SIP, as devices speak it", () => {
  before(loadResampler);

  it("FRITZ!Box: REGISTER has only the host in its URI", () => {
    withServer().server.requests("REGISTER")[0].start.should.equal(`REGISTER sip:${SERVER} SIP/2.0`);
  });

  it("FRITZ!Box: a 401 to an INVITE is acknowledged, and the INVITE sent again with the login", () => {
    const all = withServer({}, [[401, ""]]);
    dial(all, "**610").should.equal("done");
    all.server.messages
      .slice(2)
      .map((each) => each.valueOf("CSeq"))
      .should.eql(["1 INVITE", "1 ACK", "2 INVITE", "2 ACK"]);
  });

  it("FRITZ!Box: brackets round an IPv6 `received` are read", () => {
    const all = withServer();
    const { server } = all;
    const send = server.send.bind(server);
    server.send = (text, to) => send(text.replace(";rport", ";rport=5060;received=[2001:db8::1]"), to);
    dial(all, "101").should.equal("done");
  });

  it("a door behind a FRITZ!Box: gets #1 with 500 ms between the digits", () => {
    const { account, door, network } = sceneInCall();
    account.ask("digits", { digits: "#1", lengthMs: 160, gapMs: 500 });
    network.advance(3000);
    const ends = door.rtp(101).filter(({ datagram }) => datagram[13] & 0x80);
    ends
      .map(({ datagram }) => [datagram[12], datagram.readUInt16BE(14) / 8])
      .should.eql([...Array(3).fill([11, 160]), ...Array(3).fill([1, 160])]);
    ((ends[3].datagram.readUInt32BE(4) - ends[0].datagram.readUInt32BE(4)) / 8).should.equal(660);
    (ends[3].atMs - ends[0].atMs).should.equal(660);
  });

  it("3CX: a 407 to REGISTER is answered with a login that is not the extension", () => {
    const { account, server } = withServer({ login: "Xk3fQ" }, [[407, ""]]);
    links(account).should.eql(["up"]);
    server.requests("REGISTER")[1].valueOf("To").should.equal(`<sip:620@${SERVER}>`);
  });

  it("3CX's app and Yealink DECT: digits come as INFO, and as events without a marker", () => {
    const { account, door, network, call } = sceneInCall();
    call.inCall("INFO", { type: "application/dtmf-relay", body: "Signal= 11\r\nDuration= 250" });
    call.inCall("INFO", { type: "application/dtmf", body: "4" });
    const presses = [0, 1].flatMap((i) =>
      rtpDigit(7, { sequence: 6 * i, timestamp: 8000 * i, atMs: 1000 * i }),
    );
    for (const { datagram } of presses) datagram[1] &= 127;
    door.stream(presses, call.port());
    network.advance(2000);
    account.digits().should.equal("#477");
  });

  it("Asterisk: OPTIONS and NOTIFY come unasked, and we stay registered", () => {
    const { account, server } = withServer();
    server
      .request("OPTIONS")
      .last()
      .should.match({ status: 200, text: /Allow: INVITE/ });
    server
      .request("NOTIFY", {
        headers: ["Event: message-summary"],
        type: "application/simple-message-summary",
        body: "Messages-Waiting: no\r\n",
      })
      .statuses()
      .should.eql([200]);
    account.events.should.have.length(1);
    account.status().state.should.equal("ok");
  });

  it("FreePBX: after a timeout the status names host and port, and we are back soon", () => {
    const { account, server, network } = withServer();
    const { onRequest } = server;
    server.onRequest = () => {};
    network.advance(900_000);
    account.status().should.eql({ state: "fault", text: `no reply from ${SERVER}:5060` });
    server.onRequest = onRequest;
    network.advance(31_000);
    links(account).should.eql(["up", "down", "up"]);
  });

  it("Dahua VTO: uses its nonce and count again, and stays registered through the new challenge", () => {
    const { account, door, network } = scene({ allow: [], devices: { 8001: "secret" } });
    let latest = door.register("8001", "secret", { headers: ["Expires: 60"] });
    for (let minute = 0; minute < 5; minute++) {
      network.advance(60_000);
      const { from, to } = latest;
      const challenge = door
        .request("REGISTER", { from, to, headers: latest.text.match(/(Authorization|Expires):.*/g) })
        .last();
      challenge.should.match({ status: 401, text: /stale=true/ });
      latest = door.request("REGISTER", {
        from,
        to,
        headers: ["Expires: 60", support.authorization(challenge, "8001", "secret", "REGISTER")],
      });
    }
    account.eventsOf("site").should.have.length(1);
    account.status().state.should.equal("ok");
  });

  it("Dahua VTO: is offered only G.722 and G.711, and its PCM/16000 is passed over", () => {
    const all = scene();
    all.door.acceptAll({ body: sdp(DOOR, ["m=audio 4000 RTP/AVP 96 8", "a=rtpmap:96 PCM/16000"]) });
    dial(all, DOOR).should.equal("done");
    all.door
      .requests("INVITE")[0]
      .body.match(/(?<=rtpmap:\d+ ).*/g)
      .should.eql(["G722/8000", "PCMU/8000", "PCMA/8000", "telephone-event/8000"]);
    all.door.rtp(8).should.not.be.empty();
  });

  it("Dahua VTO: adds video to its answer, and gives H.264 without fmtp", () => {
    const body = sdp(DOOR, support.VIDEO_LINES, audioLines());
    const unasked = scene();
    unasked.door.acceptAll({ body });
    dial(unasked, DOOR).should.equal("done");
    unasked.door.rtp().should.not.be.empty();

    const all = scene({ listener: { wantsVideo: true } });
    all.door.acceptAll({ body });
    dial(all, DOOR).should.equal("done");
    const port = Number(/m=video (\d+)/.exec(all.door.requests("INVITE")[0].body)[1]);
    all.door.stream(packetize(madeUpPictures({ count: 10 })), port, 4002);
    all.network.advance(1000);
    all.account.eventsOf("video").should.have.length(10);
  });

  it("Dahua VTO: rings a fixed number, and sends its alarms as MESSAGE", () => {
    const { account, door } = scene({ user: "flat" });
    door
      .ring({ uri: `sip:9901@${US}` })
      .statuses()
      .should.eql([180]);
    door
      .request("MESSAGE", { type: "Application/JSON; charset=utf-8", body: '{"Tür":1}' })
      .statuses()
      .should.eql([200]);
    account
      .eventsOf("message")
      .should.match([{ text: '{"Tür":1}', contentType: "application/json", source: "door" }]);
  });

  it("Dahua's server: has # in its users and _ in a domain that is no host", () => {
    const { account, server } = withServer({ user: "9901#2", domain: "VTO_GATE" });
    server
      .requests("REGISTER")[0]
      .should.match({ start: "REGISTER sip:VTO_GATE SIP/2.0", text: /To: <sip:9901%232@VTO_GATE>/ });
    for (const user of ["9901#2", "9901%232"])
      server.ring({ uri: `sip:${user}@VTO_GATE`, from: "Haustür <sip:8001@VTO_GATE>;tag=1" });
    account
      .calls()
      .map(({ dialled, name }) => `${name} ${dialled}`)
      .should.eql(Array(2).fill("Haustür 9901#2"));
  });

  it("Polycom, Linphone and 2N: direct calls lack a user and a port, or use a name", () => {
    const all = scene();
    all.door
      .acceptAll()
      .ring({ uri: `sip:${US}`, from: `sip:${DOOR};tag=1`, contact: `sip:${DOOR}` })
      .statuses()
      .should.eql([180]);
    all.door
      .ring({ uri: "sip:nodered.local", from: "<sip:door@2n.local>;tag=1" })
      .statuses()
      .should.eql([180]);
    all.account.calls()[0].should.match({ user: "", address: DOOR });
    all.network.names.set("2n.local", DOOR);
    [dial(all, `sip:${DOOR}`), dial(all, "2n.local")].should.eql(["done", "done"]);
  });

  it("a registered phone: is called at its Contact, unchanged", () => {
    const all = scene({ devices: { desk: "secret" } });
    const uri = "sip:desk-0x7f@10.0.0.4:5062;line=a1b2;transport=UDP;ob";
    all.door
      .acceptAll()
      .register("desk", "secret", { contact: `<${uri}>;+sip.instance="<urn:uuid:1>";reg-id=1` });
    dial(all, "desk").should.equal("done");
    all.door.requests("INVITE")[0].start.should.equal(`INVITE ${uri} SIP/2.0`);
  });

  it("a provider: gets an INVITE of under 1,300 bytes, with video, a login and auto-answer", () => {
    const all = withServer({ listener: { wantsVideo: true }, domain: "sip.provider.example" }, [
      [407, ', qop="auth"'],
    ]);
    dial(all, "+49 30 1234567", { autoAnswer: { alertInfo: "" } }).should.equal("done");
    all.server
      .requests("INVITE")[1]
      .start.should.equal("INVITE sip:+49301234567@sip.provider.example SIP/2.0");
    Buffer.byteLength(all.server.requests("INVITE")[1].text).should.be.below(1300);
  });

  it("several interfaces and Docker: SDP and Contact name the address that faces the peer, or the one given", () => {
    const named = (settings) => {
      const accepted = sceneInCall(settings).call.last();
      return [accepted.valueOf("Contact"), /^c=.*/m.exec(accepted.body)[0]];
    };
    named({ localAddress: "0.0.0.0" }).should.eql([`<sip:intercom@${US}:5060>`, `c=IN IP4 ${US}`]);
    named({ publicAddress: { host: "203.0.113.5", port: 15_060 } }).should.eql([
      "<sip:intercom@203.0.113.5:15060>",
      "c=IN IP4 203.0.113.5",
    ]);
  });

  it("a public address that is a name: is given as an address", () => {
    const { door, network } = scene({
      listener: { answer: "auto" },
      publicAddress: { host: "home.example.org" },
    });
    network.names.set("home.example.org", "203.0.113.5");
    door.ring().last().body.should.containEql("c=IN IP4 203.0.113.5");
  });

  it("Janus: is offered text only when a node wants it", () => {
    const offersText = (wantsText) => {
      const all = scene({ listener: { wantsText } });
      dial(all, DOOR);
      return all.door.requests("INVITE")[0].body.includes("m=text");
    };
    [offersText(false), offersText(true)].should.eql([false, true]);
  });

  it("Linphone: lists telephone-event at three rates, and sends STUN to the RTP port", () => {
    const lines = [
      "m=audio 4000 RTP/AVP 0 97 98 99",
      ...[48_000, 16_000, 8000].map((rate, i) => `a=rtpmap:${97 + i} telephone-event/${rate}`),
    ];
    const { account, door, network, call } = sceneInCall({ invite: { body: sdp(DOOR, lines) } });
    call.last().body.should.match(/RTP\/AVP 0 99\r/);
    door.stream(
      [{ atMs: 0, datagram: Buffer.concat([Buffer.from("000100002112a442", "hex")], 20) }],
      call.port(),
    );
    network.advance(10);
    account.machine.counters.should.containDeep({ malformed: 0, rtpRefused: 0 });
  });

  it("a device behind a NAT: is answered where it sent from, with rport filled in", () => {
    const { door } = scene();
    door
      .request("OPTIONS", { via: "10.0.0.4:5070;rport" })
      .last()
      .valueOf("Via")
      .should.match(/;received=192.0.2.7;rport=5060$/);
  });
});
