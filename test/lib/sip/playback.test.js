const { loadResampler } = require("../../../dist/lib/audio");
const { pcmu } = require("../../../dist/lib/codecs");
const { payloadsOf } = require("../../support/rtp");
const { assertTone, tone } = require("../../support/signal");
const { toneMs } = require("../../support/sip-flow");
const { DOOR, Device, assertAtRest, audioLines, scene, sceneInCall, sdp } = require("./support");

const NEWEST = { ringSec: 30 };
const TO_DOOR = { ringSec: 30, to: DOOR };
const clip = (hz, durationMs = 600) => tone(hz, durationMs, 16_000);
const heardBy = (device) => pcmu.createDecoder().decode(payloadsOf(device.rtp()));
const heardMs = (device, hz) => toneMs({ samples: heardBy(device), sampleRate: 8000 }, hz);

describe("audio for SIP", () => {
  before(loadResampler);

  it("rings a phone, plays when it is answered, and hangs up after the last clip", () => {
    const { account, door, network } = scene();
    door.acceptAll({ delayMs: 8000 });
    const ids = [500, 700].map((hz) => account.playClip(clip(hz), TO_DOOR, 2));
    network.advance(7900);
    [account.outcome(ids[0]), door.rtp()].should.eql([undefined, []]);
    network.advance(3000);
    ids.map((id) => account.outcome(id)).should.eql(["played", "played"]);
    [500, 700].forEach((hz) => heardMs(door, hz).should.be.within(560, 600));
    door.messages.map(({ method }) => method).should.eql(["INVITE", "ACK", "BYE"]);
    assertAtRest(account);
  });

  it("rings two phones at once, each with its own, whatever other call is up", () => {
    const { account, door, network } = sceneInCall();
    const phones = [8, 9].map((host) => new Device(network, `192.0.2.${host}`).acceptAll());
    phones.forEach(({ address }, i) =>
      account.playClip(clip(500 + 200 * i), { ...NEWEST, to: address, isDefault: true }, 2 + i),
    );
    network.advance(3000);
    phones.forEach((phone, i) => assertTone(heardBy(phone), 8000, 500 + 200 * i, 600));
    Math.max(...heardBy(door)).should.equal(0);
  });

  it("rings no one for a file that cannot be decoded, and stops ringing at a reset", () => {
    const { account, door, network } = scene();
    door.acceptAll({ delayMs: 60_000 });
    account.command({ type: "reserve", id: "bad", route: TO_DOOR }, 2);
    network.advance(500);
    account.command({ type: "cancel", id: "bad" }, 2);
    network.advance(500);
    [door.messages, account.calls(), account.machine.counters.calls].should.eql([[], [], 0]);
    const id = account.playClip(clip(500), TO_DOOR, 2);
    network.advance(500);
    account.command({ type: "reset" }, 2);
    network.advance(100);
    account.outcome(id).should.equal("stopped");
    door.requests("CANCEL").should.have.length(1);
  });

  it("fails with the cause: no call, no answer, a hang-up, or no speaker", () => {
    const { account, door, network } = scene();
    const failureOf = (route, during) => {
      const id = account.playClip(clip(500, 5000), route, 2);
      network.advance(1000);
      during?.();
      network.advance(40_000);
      return `${account.failure(id).code}: ${account.failure(id).message}`;
    };
    failureOf(NEWEST).should.equal("refused: There is no call.");
    door.onRequest = (request) => request.method === "INVITE" && door.respond(request, 180);
    failureOf(TO_DOOR).should.equal("refused: No answer from 192.0.2.7 in 30 s.");
    account.attach({ answer: "auto" });
    const call = door.ring().ack();
    failureOf(NEWEST, () => call.inCall("BYE")).should.equal("cut: The far end hung up.");
    door.ring({ body: sdp(DOOR, audioLines("a=sendonly")) }).ack();
    failureOf(NEWEST).should.equal("refused: The far end only sends audio, and takes none.");
  });

  it("keeps a live page whole while the phone that it has dialled rings", () => {
    const { account, door, network } = scene();
    door.acceptAll({ delayMs: 4000 });
    const id = account.playLive(clip(500, 6000), 16_000, TO_DOOR, { client: 2 });
    network.advance(13_000);
    assertTone(heardBy(door), 8000, 500, 6000, 40);
    [account.outcome(id), account.states().at(-1)].should.eql(["played", "local"]);
  });

  it("does not ring again for a stream whose phone has refused", () => {
    const { account, door, network } = scene();
    door.onRequest = (request) => request.method === "INVITE" && door.respond(request, "486 Busy");
    account.playLive(clip(500, 15_000), 16_000, TO_DOOR, { client: 2 });
    network.advance(16_000);
    door.requests("INVITE").should.have.length(1);
    account
      .eventsOf("playback")
      .flatMap(({ failure }) => failure?.message ?? [])
      .should.eql(["Busy: 192.0.2.7 gave 486 Busy."]);
  });

  it("lets an open microphone into each call from its answer, and not before", () => {
    const { account, door, network } = scene();
    account.playLive(clip(500, 3000), 16_000, NEWEST, { client: 2, ends: false });
    network.after(3000, () => account.playLive(clip(700, 8000), 16_000, NEWEST, { client: 2 }));
    network.advance(1000);
    for (let i = 0; i < 2; i++) {
      const call = door.ring();
      network.advance(2500);
      door.media = [];
      account.ask("answer");
      network.advance(5);
      door.keepSilent(1000, call.ack().port());
      network.advance(1000);
      heardMs(door, 500).should.equal(0);
      heardMs(door, 700).should.be.above(900);
      call.inCall("BYE");
    }
    account
      .eventsOf("playback")
      .flatMap(({ failure }) => failure?.code ?? [])
      .should.eql(["refused", "stopped", "stopped"]);
  });

  it("pauses a clip through a hold", () => {
    const { account, door, network, call } = sceneInCall();
    account.playClip(clip(500, 2000), NEWEST, 2);
    for (const direction of ["sendonly", "sendrecv"]) {
      network.advance(direction === "sendonly" ? 1000 : 5000);
      call.inCall("UPDATE", { body: sdp(DOOR, audioLines(`a=${direction}`)) });
    }
    network.advance(2000);
    assertTone(heardBy(door), 8000, 500, 2000);
  });

  it("gives way to an emergency in its own call alone", () => {
    const { account, door, network } = sceneInCall();
    const other = new Device(network, "192.0.2.8");
    other.ring().ack();
    const routes = [0, 2].map((i) => ({ ...NEWEST, callId: account.calls()[i].callId }));
    const ids = routes.map((route) => account.playClip(clip(500, 2000), route, 2));
    network.advance(1000);
    account.command({ type: "reserve", id: "alarm", route: routes[0], priority: "emergency" }, 3);
    account.command({ type: "clip", id: "alarm", samples: clip(700) }, 3);
    network.advance(2000);
    ids.map((id) => account.outcome(id)).should.eql(["cut", "played"]);
    [heardMs(door, 700) > 540, heardMs(other, 700)].should.eql([true, 0]);
  });
});
