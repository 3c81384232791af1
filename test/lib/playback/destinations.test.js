const { loadResampler } = require("../../../dist/lib/audio");
const { dissect, phonePage } = require("../../support/phone");
const { assertSameSamples, join, noise, tone, tonesHeard } = require("../../support/signal");
const { VirtualNetwork } = require("../../support/virtual");
const { HOP_NAMES, addHop } = require("../../support/virtual-hops");
const { pcmu } = require("../../../dist/lib/codecs");
const { payloadsOf } = require("../../support/rtp");

describe("one destination", () => {
  let network;
  const heardOn = ({ source, sampleRate }) => tonesHeard(source.audio(), sampleRate, [400, 700, 1000, 1300]);
  const orderOn = (hop) => heardOn(hop).map(({ hz }) => hz);
  const failuresOf = ({ sink }) => sink.eventsOf("playback").flatMap(({ failure }) => failure?.message ?? []);
  before(loadResampler);
  beforeEach(() => (network = new VirtualNetwork()));

  for (const name of ["RTP", "Polycom"]) {
    it(`has one order of priority for two ${name} machines`, () => {
      const hop = addHop(network, name, ["sink"]);
      const [{ sink, route, sampleRate }, other] = [hop, hop.addSink()];
      const music = sink.playClip(tone(400, 2000, sampleRate), route, 1, "background");
      network.advance(1500);
      const bell = other.playClip(tone(700, 12_000, sampleRate), route);
      network.advance(2000);
      const alarm = sink.playClip(
        tone(1000, 1000, sampleRate),
        route && { ...route, channels: [50] },
        2,
        "emergency",
      );
      network.advance(8000);
      orderOn(hop).should.eql(["400", "700", "1000", "400"]);
      [sink.outcome(music), other.outcome(bell), sink.outcome(alarm)].should.eql(["played", "cut", "played"]);
    });
  }

  it("gets one RTP stream at a time from two senders that cannot be mixed", () => {
    const hop = addHop(network, "RTP", ["sink"]);
    const other = hop.addSink();
    hop.sink.playClip(tone(400, 1000, 8000));
    other.playClip(tone(700, 1000, 8000));
    network.advance(3000);
    other.sent[0].atMs.should.be.aboveOrEqual(hop.sink.sent.at(-1).atMs);
    heardOn(hop).should.eql([
      { hz: "400", ms: 1000 },
      { hz: "700", ms: 1000 },
    ]);
  });

  it("takes a page that was heard on an emergency channel for an emergency, unless its cord says otherwise", () => {
    const [page, speakers, lobby] = [
      addHop(network, "Polycom", ["source"]),
      addHop(network, "RTP"),
      addHop(network, "RTP"),
    ];
    page.source.patchBay.patch(1, { cords: [speakers.cord, { ...lobby.cord, priority: "normal" }] });
    const files = [speakers, lobby].map(({ sink }) => sink.playClip(tone(400, 3000, 8000)));
    page.source.replay(phonePage(pcmu.createEncoder().encode(tone(1000, 1000, 8000)), { channel: 50 }));
    network.advance(4000);
    [orderOn(speakers), orderOn(lobby)].should.eql([
      ["400", "1000"],
      ["400", "400+1000", "400"],
    ]);
    [speakers.sink.outcome(files[0]), lobby.sink.outcome(files[1])].should.eql(["cut", "played"]);
  });

  it("keeps an emergency on the Polycom channel that it was sent to, and ends the cut page first", () => {
    const { sink, route } = addHop(network, "Polycom");
    sink.playClip(noise(160_000), route);
    network.advance(2000);
    sink.playClip(noise(1600), { ...route, callerId: "FIRE" }, 1, "emergency");
    network.advance(3000);
    const { alerts, ends } = dissect(sink.sent);
    (alerts[31].atMs - 2000).should.be.belowOrEqual(80);
    ends.filter(({ atMs }) => atMs <= alerts[31].atMs).should.have.length(3);
  });

  it("cuts a raw recording, which it cannot tell the present of", () => {
    const hop = addHop(network, "RTP");
    const id = hop.sink.playLive(tone(400, 10_000, 8000), 8000, undefined, {
      kind: "raw",
      chunkMs: 10_000,
      ends: false,
    });
    network.advance(1000);
    hop.sink.playClip(tone(1000, 500, 8000), undefined, 2, "emergency");
    network.advance(3000);
    [hop.sink.outcome(id), orderOn(hop)].should.eql(["cut", ["400", "1000"]]);
  });

  it("hears an endless stream that began during a long alarm from the present, with no error", () => {
    const hop = addHop(network, "RTP");
    hop.sink.playClip(new Int16Array(70 * 8000), undefined, 2, "emergency");
    const id = hop.sink.playLive(join([tone(400, 69_000, 8000), tone(700, 3000, 8000)]), 8000);
    network.advance(73_000);
    heardOn(hop)
      .should.match([{ hz: "700", ms: (ms) => ms.should.be.approximately(2000, 80) }])
      .and.have.length(1);
    hop.sink.outcome(id).should.equal("played");
  });

  it("asks for a clip's pieces when it is next, keeps 30 s in hand, and plays them with no seam", () => {
    const { sink } = addHop(network, "RTP");
    const whole = noise(50 * 8000 + 7);
    const given = { long: 0, next: 0, later: 0 };
    sink.onEvent = ({ type, id }) => {
      if (type !== "wantsMore") return;
      const samples = whole.slice(given[id], (given[id] += 10_001));
      network.after(1, () => sink.command({ type: "clip", id, samples, hasMore: given[id] < whole.length }));
    };
    for (const id of Object.keys(given)) sink.command({ type: "reserve", id, isOnDemand: true });
    network.advance(5000);
    Object.values(given)
      .map((samples) => Math.floor(samples / 40_000))
      .should.eql([7, 6, 0]);
    network.advance(46_000);
    assertSameSamples(payloadsOf(sink.sent).subarray(0, whole.length), pcmu.createEncoder().encode(whole));
    sink.outcome("long").should.equal("played");
  });

  for (const name of HOP_NAMES) {
    it(`is not sent its own audio again by a ring of ${name} alone, or through RTP`, () => {
      const [hop, relay] = [addHop(network, name), addHop(network, "RTP")];
      hop.source.patchBay.patch(1, { cords: [hop.cord, relay.cord] });
      relay.source.patchBay.patch(1, { cords: [hop.cord] });
      network.advance(1500);
      hop.sink.playClip(tone(400, 1000, hop.sampleRate), hop.route);
      network.advance(15_000);
      for (const each of [hop, relay])
        heardOn(each)
          .should.match([{ hz: "400", ms: (ms) => ms.should.be.approximately(1000, 40) }])
          .and.have.length(1);
      failuresOf(hop)
        .should.matchEach(/^Audio loop: .* through the flow, /)
        .and.have.length(2);
    });
  }

  it("does not give phones their own page back across a two-way bridge that hears itself", () => {
    const [phones, speakers] = [addHop(network, "Polycom"), addHop(network, "RTP")];
    phones.source.patchBay.patch(1, { cords: [speakers.cord] });
    speakers.source.patchBay.patch(1, { cords: [phones.cord] });
    phones.source.replay(phonePage(pcmu.createEncoder().encode(tone(400, 1000, 8000))));
    network.advance(8000);
    orderOn(speakers).should.eql(["400"]);
    phones.sink.sent.should.be.empty();
  });

  for (const name of ["Kroma K.711", "VOTER from the host", "VOTER to the host"]) {
    describe(`in half duplex, on ${name}`, () => {
      let hop;
      const ourEars = () => ({ ...hop, source: hop.sink });

      /** The device plays what it gets into its own microphone. */
      function start(echoTailMs) {
        hop = addHop(network, name, ["sink"]);
        if (name === "Kroma K.711")
          hop.sink.attach({ listen: { mode: "vox", voxThresholdDb: -40, voxHangMs: 700, wantsAudio: true } });
        hop.sink.patchBay.patch(1, { cords: [], echoTailMs });
        hop.source.onEvent = ({ type, burst, ...piece }) => {
          const echo = { type: "live", id: `echo ${burst}`, kind: "stream", idleMs: 2000, ...piece };
          if (type === "audio") network.after(60, () => hop.source.command(echo, 3));
        };
        network.advance(1500);
      }
      const echoTailMs = name === "Kroma K.711" ? 500 : 1280;

      it("full duplex hears the echo", () => {
        start(undefined);
        hop.sink.playClip(tone(400, 1000, hop.sampleRate));
        network.advance(4000);
        orderOn(ourEars()).should.eql(["400"]);
      });

      it("hears no echo, not even as an empty stream, and hears the answer", () => {
        start(echoTailMs);
        hop.sink.playClip(tone(400, 1000, hop.sampleRate));
        network.advance(4000);
        hop.sink.eventsOf("audio").should.be.empty();
        hop.source.playClip(tone(700, 1000, hop.sampleRate));
        network.advance(3000);
        heardOn(ourEars()).should.match([{ hz: "700", ms: (ms) => ms.should.be.approximately(1000, 40) }]);
      });

      it("lets a talker finish before a normal clip, but not before an emergency", () => {
        start(echoTailMs);
        hop.source.playClip(tone(700, 4000, hop.sampleRate));
        network.advance(1000);
        hop.sink.playClip(tone(400, 500, hop.sampleRate));
        network.advance(1500);
        orderOn(hop).should.eql([]);
        hop.sink.playClip(tone(1000, 500, hop.sampleRate), undefined, 2, "emergency");
        network.advance(6000);
        orderOn(hop).should.eql(["1000", "400"]);
        orderOn(ourEars()).should.eql(["700"]);
      });
    });
  }
});
