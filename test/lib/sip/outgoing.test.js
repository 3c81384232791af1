const { loadResampler } = require("../../../dist/lib/audio");
const { DOOR, Device, addAccount, assertAtRest, scene, sceneInCall, sdp } = require("./support");

/** Dials the doorphone, and returns the scene with the INVITE that it got. */
function dialled(fields, settings) {
  const all = scene(settings);
  const outcome = all.account.ask("dial", { to: `door@${DOOR}`, ...fields });
  all.network.advance(10);
  return { ...all, outcome, invite: all.door.requests("INVITE")[0] };
}

describe("a SIP call that we place", () => {
  before(loadResampler);

  it("rings, is answered, and is hung up", () => {
    const { account, door, network, invite, outcome } = dialled();
    door.respond(invite, 180, { contact: null });
    network.advance(5000);
    (outcome() === undefined).should.be.true();
    door.respond(invite, 200, { body: sdp(DOOR), contact: `<sip:other@${DOOR}>` });
    network.advance(10);
    outcome().should.equal("done");
    door.acceptAll();
    account.ask("hangup");
    assertAtRest(account);
    door.messages
      .map(({ start }) => start.slice(0, -8))
      .should.eql([`INVITE sip:door@${DOOR}`, `ACK sip:other@${DOOR}`, `BYE sip:other@${DOOR}`]);
    account.states().should.eql(["ringing", "answered", "local"]);
    account.calls()[1].should.match({ direction: "out", user: "door", address: DOOR });
  });

  for (const [status, reason, message] of [
    ["486 Busy Here", "busy", "Busy: door@192.0.2.7 gave 486 Busy Here."],
    ["603 Decline", "rejected", "Declined: door@192.0.2.7 gave 603 Decline."],
    ["404 Not Found", "failed", "Unknown number: door@192.0.2.7 gave 404 Not Found."],
    ["302 Moved", "failed", "Redirects are not followed: door@192.0.2.7 gave 302 Moved."],
  ])
    it(`fails with the cause after ${status}, and acknowledges each copy`, () => {
      const { account, door, network, invite, outcome } = dialled();
      for (let i = 0; i < 2; i++) door.respond(invite, status);
      network.advance(10);
      outcome().should.eql({ code: "refused", message });
      account.states().should.eql(["ringing", reason]);
      door
        .requests("ACK")
        .map((ack) => ack.valueOf("Via"))
        .should.eql(Array(2).fill(invite.valueOf("Via")));
      assertAtRest(account);
      door.requests("INVITE").should.have.length(1);
    });

  it("is cancelled when no one answers", () => {
    const { account, door, network, invite, outcome } = dialled({ ringSec: 45 });
    door.respond(invite, 180);
    network.advance(45_100);
    outcome().message.should.equal("No answer from door@192.0.2.7 in 45 s.");
    door.requests("CANCEL")[0].valueOf("Via").should.equal(invite.valueOf("Via"));
    assertAtRest(account);
  });

  it("resends with doubling waits, and names an address that is silent", () => {
    const { account, door, network, invite, outcome } = dialled();
    network.advance(31_000);
    door
      .requests("INVITE")
      .map(({ atMs }) => atMs - invite.atMs)
      .should.eql([0, 500, 1500, 3500, 7500, 15_500]);
    outcome().message.should.equal("No reply from 192.0.2.7:5060.");
    assertAtRest(account);
  });

  it("hangs up an answer that crosses its CANCEL, and that of a second phone", () => {
    const crossed = dialled();
    crossed.account.ask("hangup");
    crossed.door.respond(crossed.invite, 200, { body: sdp(DOOR) });
    crossed.network.advance(10);
    crossed.door.messages.map(({ method }) => method).should.eql(["INVITE", "ACK", "BYE"]);

    const { account, door, network, invite } = dialled();
    for (const tag of ["first", "second", "first"]) door.respond(invite, 200, { body: sdp(DOOR), tag });
    network.advance(10);
    door.messages
      .slice(1)
      .map((each) => `${each.method} ${each.valueOf("To").split("=")[1]}`)
      .should.eql(["ACK first", "ACK second", "BYE second", "ACK first"]);
    account.states().should.eql(["ringing", "answered"]);
  });

  it("keeps an early answer that the acceptance leaves out, and hangs up on one that is no use", () => {
    const early = dialled();
    early.door.respond(early.invite, 183, { body: sdp(DOOR) });
    early.door.respond(early.invite, 200);
    early.network.advance(10);
    early.outcome().should.equal("done");

    const { door, network, invite, outcome } = dialled();
    door.respond(invite, 200, { body: sdp(DOOR, ["m=audio 4000 RTP/AVP 18"]) });
    network.advance(10);
    outcome().message.should.startWith("No media in common: it has none of the codecs");
    door.messages.map(({ method }) => method).should.eql(["INVITE", "ACK", "BYE"]);
  });

  it("asks for the session interval that a 422 names, and refreshes it", () => {
    const { door, network, invite } = dialled({}, { mediaTimeoutSec: 0 });
    door.acceptAll({ headers: ["Session-Expires: 120;refresher=uac", "Allow: UPDATE"] });
    door.respond(invite, 422, { headers: ["Min-SE: 120"] });
    network.advance(61_000);
    door
      .requests("INVITE")[1]
      .linesOf("CSeq|Session-Expires")
      .should.eql(["CSeq: 2 INVITE", "Session-Expires: 120"]);
    door.requests("UPDATE")[0].valueOf("CSeq").should.equal("3 UPDATE");
  });

  it("asks for an automatic answer only when told to", () => {
    const headersOf = (autoAnswer) => dialled({ autoAnswer }).invite.linesOf("Call-Info|Alert-Info");
    headersOf(undefined).should.be.empty();
    headersOf({ alertInfo: "" }).should.eql([
      "Call-Info: <sip:192.0.2.1>;answer-after=0",
      "Alert-Info: <sip:192.0.2.1>;info=alert-autoanswer;delay=0",
    ]);
    headersOf({ alertInfo: "Intercom" })[1].should.equal("Alert-Info: Intercom");
  });

  it("reads whom to call as people write it", () => {
    for (const [to, uri] of [
      [DOOR, `sip:${DOOR}`],
      [`${DOOR}:5060`, `sip:${DOOR}:5060`],
      [`SIP:door@${DOOR}`, `sip:door@${DOOR}`],
      [`Gate <sip:9901#2@${DOOR};user=phone>`, `sip:9901%232@${DOOR}`],
    ])
      dialled({ to }).invite.start.should.equal(`INVITE ${uri} SIP/2.0`);
    for (const [to, message] of [
      ["101", /^"101" is not among the devices, and the account has no server/],
      ["the door", /^"the door" cannot be dialled/],
      ["door@gate.example", /^Host gate.example was not found/],
      [`${DOOR};transport=ws`, /^The transport "ws" is unknown/],
    ])
      dialled({ to }).outcome().message.should.match(message);
  });

  it("goes to the next server of an SRV record when the first is silent", () => {
    const { account, door, network } = scene();
    const first = new Device(network, "192.0.2.8", 5070);
    const records = [
      { host: "b.example.org", port: 5060, priority: 20, weight: 0 },
      { host: "a.example.org", port: 5070, priority: 10, weight: 0 },
    ];
    network.names
      .set("_sip._udp.example.org", records)
      .set("a.example.org", first.address)
      .set("b.example.org", DOOR);
    door.acceptAll();
    const outcome = account.ask("dial", { to: "door@example.org" });
    network.advance(4100);
    first.requests("INVITE").should.not.be.empty();
    outcome().should.equal("done");
  });

  for (const transport of ["tcp", "tls"])
    it(`works over ${transport}, in one connection`, () => {
      const { network } = scene();
      const [caller, callee] = ["192.0.2.2", "192.0.2.3"].map((address) =>
        addAccount(network, { address, transport, listener: { answer: "auto" } }),
      );
      const outcome = caller.ask("dial", { to: "192.0.2.3:5060" });
      network.advance(100);
      outcome().should.equal("done");
      callee.ask("hangup");
      network.advance(100);
      caller.states().should.eql(["ringing", "answered", "hangup"]);
      caller.machine.counters.connections.should.equal(1);
      const refused = caller.ask("dial", { to: "192.0.2.3:5999" });
      network.advance(100);
      refused().message.should.match(/nothing listens there/);
    });

  it("sends a MESSAGE, and says when it is refused", () => {
    const { account, door, network } = scene();
    const outcomes = ["Tür offen", "again"].map((text) =>
      account.ask("message", { to: DOOR, text, contentType: "text/plain" }),
    );
    network.advance(10);
    door.requests("MESSAGE").forEach((request, i) => door.respond(request, i === 0 ? 200 : "405 No"));
    network.advance(10);
    door.requests("MESSAGE")[0].should.match({ body: "Tür offen", text: /Content-Length: 10\r/ });
    outcomes
      .map((outcome) => outcome().message ?? outcome())
      .should.eql(["done", "Refused: 192.0.2.7 gave 405 No."]);
  });
});

describe("the choice of a SIP call", () => {
  before(loadResampler);

  it("is by callId, else the newest, and never another in place of one that has ended", () => {
    const { account, door, network, call: first } = sceneInCall();
    const [second, third] = [door.ring().ack(), door.ring().ack()];
    const { callId } = account.calls()[0];
    door.acceptAll();
    account.ask("hangup", { call: { callId } });
    account.ask("digits", { digits: "1", call: { callId } })().message.should.equal("The call has ended.");
    account.ask("hangup", { call: { callId } })().should.equal("done");
    account.ask("hangup", { call: { callId: "of another account" } });
    network.advance(10);
    door
      .requests("BYE")
      .map((bye) => bye.valueOf("Call-ID"))
      .should.eql([first.callId, third.callId]);
    second.inCall("OPTIONS").statuses().should.eql([200]);
  });

  it("answers no other caller than the one that is named", () => {
    const { account, door, network } = scene();
    const ringing = door.ring();
    account
      .ask("answer", { call: { to: "192.0.2.8" } })()
      .message.should.equal("No call is ringing.");
    network.advance(10);
    ringing.last().status.should.equal(180);
  });

  it("answers the call that rings, though a newer one is up", () => {
    const { account, door, network } = scene();
    const ringing = door.acceptAll().ring();
    account.ask("dial", { to: DOOR });
    network.advance(10);
    const outcomes = [account.ask("answer"), account.ask("answer")];
    network.advance(10);
    ringing.last().status.should.equal(200);
    outcomes.map((outcome) => outcome()).should.eql(["done", "done"]);
  });
});
