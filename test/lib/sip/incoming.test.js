const { loadResampler } = require("../../../dist/lib/audio");
const { DOOR, VIDEO_LINES, assertAtRest, audioLines, scene, sceneInCall, sdp } = require("./support");

describe("a SIP call to us", () => {
  before(loadResampler);

  it("rings without being answered, and holds no port meanwhile", () => {
    const { account, door, network } = scene();
    const call = door.ring({ uri: "sip:9901@192.0.2.1" });
    network.advance(20_000);
    [...new Set(call.statuses())].should.eql([180]);
    account
      .calls()
      .should.match([
        { state: "ringing", direction: "in", user: "door", name: "Gate", address: DOOR, dialled: "9901" },
      ]);
    account.machine.counters.mediaPorts.should.equal(0);
  });

  it("is answered by the flow, and ended by the caller", () => {
    const { account, door, network } = scene();
    const call = door.ring();
    const answer = account.ask("answer");
    network.advance(10);
    call.last().status.should.equal(200);
    call.last().body.should.match(/c=IN IP4 192.0.2.1\r\n[^]*m=audio 20\d\d[02468] RTP\/AVP 0 101\r\n/);
    answer().should.equal("done");
    call.ack().inCall("BYE").statuses().should.eql([200]);
    account.states().should.eql(["ringing", "answered", "hangup"]);
    new Set(account.calls().map(({ callId }) => callId)).size.should.equal(1);
    assertAtRest(account);
    door.requests("BYE").should.be.empty();
  });

  it("ends when the caller gives up, or another phone answers", () => {
    const { account, door } = scene();
    const call = door.ring();
    call.cancel().statuses().should.eql([200]);
    call.statuses().should.eql([180, 487]);
    door.ring().cancel(['Reason: SIP;cause=200;text="Call completed elsewhere"']);
    account.states().should.eql(["ringing", "cancelled", "ringing", "answered-elsewhere"]);
    assertAtRest(account);
  });

  it("is rejected with the status that the flow chose, again and again until the ACK", () => {
    const { account, door, network } = scene();
    const call = door.ring();
    account.ask("reject", { status: 603 })().should.equal("done");
    network.advance(12_000);
    const times = call.responses().flatMap(({ status, atMs }) => (status === 603 ? atMs : []));
    times.map((atMs) => atMs - times[0]).should.eql([0, 500, 1500, 3500, 7500, 11_500]);
    call.ack();
    assertAtRest(account);
    call.statuses().should.have.length(7);
    account.ask("reject", { status: 603 })().message.should.equal("No call is ringing.");
  });

  it("stops ringing after three minutes", () => {
    const { account, door, network } = scene();
    const call = door.ring();
    network.advance(180_100);
    call.last().status.should.equal(480);
    account.states().should.eql(["ringing", "no-answer"]);
  });

  it("gives a repeated request the same response, and no second event", () => {
    const { account, door, network, call } = sceneInCall();
    const info = call.inCall("INFO", {
      type: "application/dtmf-relay",
      body: "Signal=5\r\nDuration=160\r\n",
    });
    const bye = call.inCall("BYE");
    for (const { text } of [call, info, bye]) door.send(text);
    network.advance(10);
    [info.statuses(), bye.statuses()].should.eql([
      [200, 200],
      [200, 200],
    ]);
    account.digits().should.equal("5");
    account.states().should.eql(["ringing", "answered", "hangup"]);
  });

  it("rings once when a proxy sends it by two ways", () => {
    const { account, door } = scene();
    const { from, callId } = door.ring();
    door.ring({ from, callId }).statuses().should.eql([482]);
    account.states().should.eql(["ringing"]);
  });

  it("is ended with a BYE if the ACK never comes", () => {
    const { account, door, network } = scene({ listener: { answer: "auto" }, mediaTimeoutSec: 0 });
    door.ring();
    network.advance(32_100);
    door.requests("BYE").should.have.length(1);
    account.calls().at(-1).message.should.startWith("No ACK came from 192.0.2.7");
  });

  it("is not sent a BYE before its ACK", () => {
    const { account, door, network } = scene({ listener: { answer: "auto" } });
    const call = door.ring();
    account.ask("hangup");
    network.advance(2000);
    door.requests("BYE").should.be.empty();
    call.ack();
    door.requests("BYE").should.have.length(1);
  });

  it("may come without an offer, and have its answer in the ACK", () => {
    const { account, door, network } = scene({ listener: { answer: "preview" } });
    const call = door.ring({ body: "" });
    account.ask("answer");
    network.advance(10);
    call.statuses().should.eql([180, 200]);
    call.last().body.should.match(/RTP\/AVP 9 0 8 101\r\n/);
    account.states().should.eql(["ringing"]);
    call.ack(sdp(DOOR));
    network.advance(100);
    account.states().should.eql(["ringing", "answered"]);
    door.rtp().should.not.be.empty();
  });

  it("is previewed with a 183, sends nothing of ours meanwhile, and keeps its ports when answered", () => {
    const { account, door, network } = scene({ listener: { answer: "preview", wantsVideo: true } });
    const call = door.ring({ body: sdp(DOOR, audioLines(), VIDEO_LINES) });
    network.advance(500);
    call.statuses().should.eql([180, 183]);
    const early = call.last().body;
    early.should.match(/m=video 2\d+ RTP\/AVP 96\r\n[^]*a=recvonly/);
    door.rtp().should.be.empty();
    account.ask("answer");
    network.advance(10);
    call.last().should.match({ status: 200, body: early });
  });

  it("gets its 183 again only if no media shows that it has arrived", () => {
    const { door, network } = scene({ listener: { answer: "preview" } });
    const [heard, lost] = [door.ring(), door.ring()];
    door.keepSilent(100, heard.port());
    network.advance(100_000);
    [heard.statuses(), lost.statuses()].should.eql([
      [180, 183],
      [180, 183, 183],
    ]);
  });

  it("declines with port 0 the streams that no node wants, in their places", () => {
    const text = ["m=text 4004 RTP/AVP 98", "a=rtpmap:98 t140/1000"];
    const { call, account } = sceneInCall({ invite: { body: sdp(DOOR, VIDEO_LINES, audioLines(), text) } });
    call
      .last()
      .body.match(/^m=\w+ \d/gm)
      .should.eql(["m=video 0", "m=audio 2", "m=text 0"]);
    account.machine.counters.mediaPorts.should.equal(2);
  });

  it("is refused when it has none of our codecs, and the status says so", () => {
    const { account, door } = scene();
    door
      .ring({ body: sdp(DOOR, ["m=audio 4000 RTP/AVP 18"]) })
      .statuses()
      .should.eql([488]);
    account
      .status()
      .text.should.equal("refused a call from 192.0.2.7: it has none of the codecs G722, PCMU, PCMA");
    account.calls().should.be.empty();
    assertAtRest(account);
  });

  it("is busy past the limit of calls, and unavailable without ports", () => {
    const { account, door } = scene({ listener: { answer: "auto" }, maxCalls: 2, portMax: 20_001 });
    door.ring().ack().last().status.should.equal(200);
    door.ring().last().status.should.equal(503);
    account.status().text.should.startWith("no UDP ports are free from 20000 to 20001");
    account.attach({ answer: "never" });
    [door.ring(), door.ring()].map((call) => call.last().status).should.eql([180, 486]);
  });

  it("goes on hold and comes back, by re-INVITE and by UPDATE", () => {
    const { door, network, call, account } = sceneInCall();
    for (const method of ["INVITE", "UPDATE"]) {
      for (const [direction, ours, packets] of [
        ["sendonly", "recvonly", 0],
        ["sendrecv", "sendrecv", 50],
      ]) {
        call
          .inCall(method, { body: sdp(DOOR, audioLines(`a=${direction}`)) })
          .last()
          .body.should.containEql(`a=${ours}`);
        call.ack();
        door.media = [];
        network.advance(1000);
        door.rtp().length.should.equal(packets);
        account.machine.snapshot(network.nowMs).calls[0].state.should.equal(packets ? "answered" : "held");
      }
    }
    account.states().should.eql(["ringing", "answered"]);
  });

  it("stays as it was after a change that we refuse, or that is out of order", () => {
    const { door, network, call, account } = sceneInCall();
    call
      .inCall("INVITE", { body: sdp(DOOR, ["m=image 4000 udptl t38"]) })
      .statuses()
      .should.eql([488]);
    call.ack().inCall("BYE", { sequence: 1 }).statuses().should.eql([500]);
    door.media = [];
    network.advance(1000);
    door.rtp().should.have.length(50);
    account.states().should.eql(["ringing", "answered"]);
  });

  it("has its requests routed as the proxies asked", () => {
    const routes = ["Record-Route: <sip:192.0.2.7;lr;a=1>", "Record-Route: <sip:203.0.113.1;lr>"];
    const { door, network, call, account } = sceneInCall({
      invite: { headers: routes, contact: "<sip:a@10.0.0.9:5070;ob>" },
    });
    call.last().linesOf("Record-Route").should.eql(routes);
    account.ask("hangup");
    network.advance(10);
    const [bye] = door.requests("BYE");
    bye.start.should.equal("BYE sip:a@10.0.0.9:5070;ob SIP/2.0");
    bye.linesOf("Route").should.eql(routes.map((line) => line.slice("Record-".length)));
  });

  it("ends when its media stops", () => {
    const { door, network, call, account } = sceneInCall();
    door.keepSilent(5000, call.port());
    network.advance(34_000);
    account.states().should.eql(["ringing", "answered"]);
    network.advance(1100);
    account.calls().at(-1).should.match({ reason: "no-media", message: "No audio came for 30 s" });
    door.requests("BYE").should.have.length(1);
  });

  it("lasts on hold for as long as the far end answers, and no longer", () => {
    const { door, network, call, account } = sceneInCall();
    call.inCall("INVITE", { body: sdp(DOOR, audioLines("a=inactive")) });
    call.ack();
    door.acceptAll();
    network.advance(200_000);
    account.states().should.eql(["ringing", "answered"]);
    door.onRequest = () => {};
    network.advance(95_000);
    account.calls().at(-1).message.should.equal("No reply from 192.0.2.7:5060");
  });

  describe("with a session timer", () => {
    const timed = (value, ...more) => ({
      mediaTimeoutSec: 0,
      invite: { headers: ["Supported: timer", `Session-Expires: ${value}`, ...more] },
    });

    it("names the caller as refresher, takes UPDATE and re-INVITE, and ends when they stop", () => {
      const { door, network, call, account } = sceneInCall(timed(90));
      const { headers } = timed(90).invite;
      door.acceptAll();
      call
        .last()
        .linesOf("Session-Expires|Require")
        .should.eql(["Session-Expires: 90;refresher=uac", "Require: timer"]);
      network.advance(80_000);
      call.inCall("UPDATE", { headers }).last().valueOf("Session-Expires").should.equal("90;refresher=uac");
      network.advance(80_000);
      call
        .inCall("INVITE", { headers, body: sdp(DOOR) })
        .last()
        .body.should.equal(call.last().body);
      call.ack();
      network.advance(80_000);
      account.states().should.eql(["ringing", "answered"]);
      network.advance(10_100);
      account.calls().at(-1).message.should.equal("The far end stopped refreshing the call");
    });

    for (const [method, allow] of [
      ["UPDATE", "INVITE, UPDATE"],
      ["INVITE", "INVITE"],
    ])
      it(`refreshes by ${method} when asked to`, () => {
        const { door, network, account } = sceneInCall(timed("100;refresher=uas", `Allow: ${allow}`));
        door.acceptAll();
        network.advance(160_000);
        door
          .requests(method)
          .map(({ atMs }) => Math.round(atMs / 1000))
          .should.eql([50, 100, 150]);
        door.requests("ACK").should.have.length(method === "INVITE" ? 3 : 0);
        account.states().should.eql(["ringing", "answered"]);
      });

    it("sorts out two offers that cross", () => {
      const { door, network, call } = sceneInCall(timed("100;refresher=uas"));
      network.advance(50_100);
      call
        .inCall("INVITE", { body: sdp(DOOR) })
        .statuses()
        .should.eql([491]);
      door.respond(door.requests("INVITE")[0], 491);
      door.acceptAll();
      network.advance(4100);
      door
        .requests("ACK")
        .map((ack) => ack.valueOf("CSeq"))
        .should.eql(["1 ACK", "2 ACK"]);
    });

    it("refuses one under 90 s", () => {
      scene()
        .door.ring(timed(30).invite)
        .last()
        .should.match({ status: 422, text: /Min-SE: 90/ });
    });
  });

  it("is told once to a node that a deploy has started, and only if no node heard of it", () => {
    const { account, door, network } = sceneInCall();
    account.machine.detach(1, network.nowMs);
    const second = door.ring();
    account.events = [];
    account.attach({ answer: "auto" }, 3);
    network.advance(10);
    account.states().should.eql(["ringing", "answered"]);
    second.last().status.should.equal(200);
    account.machine.counters.calls.should.equal(2);
  });

  it("gets a BYE or a refusal when the account stops, which then rests", () => {
    const { account, door, network } = sceneInCall();
    account.attach({ answer: "never" });
    const ringing = door.acceptAll().ring();
    account.machine.shutDown(network.nowMs);
    network.advance(30);
    door.requests("BYE").should.have.length(1);
    ringing.last().status.should.equal(480);
    account.machine.nextDeadlineMs().should.equal(Infinity);
  });
});
