const { loadResampler } = require("../../../dist/lib/audio");
const { audible, holesMs, join, pitchOf, tone, tonesHeard } = require("../../support/signal");
const { VirtualNetwork } = require("../../support/virtual");
const { HOP_NAMES, addHop } = require("../../support/virtual-hops");

const TONES = [400, 700, 1000, 1300];

describe("on virtual time", () => {
  let network;
  before(loadResampler);
  beforeEach(() => (network = new VirtualNetwork()));

  for (const from of HOP_NAMES) {
    it(`a patch cord from ${from} carries a tone to every sink at its pitch and length, with no hole`, () => {
      const first = addHop(network, from, ["source"]);
      const seconds = HOP_NAMES.map((name) => addHop(network, name, ["sink"]));
      first.source.patchBay.patch(1, { cords: seconds.map(({ cord }) => cord) });
      network.advance(1500);
      first.sink.playClip(tone(600, 1000, first.sampleRate), first.route);
      network.advance(5500);
      seconds.forEach(({ source, sampleRate }, i) => {
        const heard = audible(source.audio(), 2000);
        pitchOf(heard, sampleRate).should.be.approximately(600, 1.5, HOP_NAMES[i]);
        ((1000 * heard.length) / sampleRate).should.be.approximately(1000, 15, HOP_NAMES[i]);
        holesMs(heard, sampleRate).should.eql([], HOP_NAMES[i]);
        source
          .eventsOf("audio")
          .filter(({ end }) => end)
          .should.have.length(1, HOP_NAMES[i]);
      });
    });
  }

  for (const name of HOP_NAMES) {
    describe(`when something higher starts on ${name}`, () => {
      let hop;
      const clip = (hz, ms, priority, client = 1) =>
        hop.sink.playClip(tone(hz, ms, hop.sampleRate), hop.route, client, priority);
      const live = (parts, options) =>
        hop.sink.playLive(join(parts.map(([hz, ms]) => tone(hz, ms, 8000))), 8000, hop.route, options);
      const heard = () => tonesHeard(hop.source.audio(), hop.sampleRate, TONES);
      const order = () => heard().map(({ hz }) => Number(hz));
      const msOf = (hz) => heard().reduce((sum, run) => sum + (run.hz === String(hz) ? run.ms : 0), 0);
      const heardAtMs = (hz) =>
        hop.source
          .eventsOf("audio")
          .filter(
            ({ samples }) =>
              tonesHeard(join([samples, samples, samples, samples]), hop.sampleRate, [hz]).length,
          )
          .map(({ atMs }) => atMs);

      beforeEach(() => {
        hop = addHop(network, name, ["sink"]);
        network.advance(1500);
      });

      it("a background clip pauses, and goes on from there", () => {
        const music = hop.sink.playClip(
          join([tone(400, 1500, hop.sampleRate), tone(700, 500, hop.sampleRate)]),
          hop.route,
          1,
          "background",
        );
        network.advance(1300);
        const news = clip(1000, 1000, "normal", 2);
        network.advance(7000);
        order().should.eql([400, 1000, 400, 700]);
        [msOf(400), msOf(700), msOf(1000)].should.match(
          [1500, 500, 1000].map((ms) => (it) => Math.abs(it - ms) <= 60),
        );
        [music, news].map((id) => hop.sink.outcome(id)).should.eql(["played", "played"]);
      });

      it("any other clip is cut, from its own node too, and the alarm is heard at once and alone", () => {
        const file = clip(400, 12_000);
        network.advance(3000);
        const askedMs = network.nowMs;
        const alarm = clip(1000, 1000, "emergency");
        network.advance(4000);
        order().should.eql([400, 1000]);
        msOf(1000).should.be.approximately(1000, 40);
        [file, alarm].map((id) => hop.sink.outcome(id)).should.eql(["cut", "played"]);
        const imposedMs = { Polycom: 969, "VOTER to the host": 480 }[name] ?? 0;
        (heardAtMs(1000)[0] - askedMs - imposedMs).should.be.below(name.startsWith("VOTER") ? 200 : 100);
      });

      it("live audio is not heard meanwhile, and returns at the present", () => {
        const startMs = network.nowMs;
        const talk = live([
          [400, 2100],
          [700, 1300],
          [1300, 4600],
        ]);
        network.advance(2000);
        clip(1000, 1500, "priority", 2);
        network.advance(8000);
        order().should.eql([400, 1000, 1300]);
        (heardAtMs(1300).at(-1) - startMs - 8000).should.be.below(name === "VOTER to the host" ? 650 : 200);
        hop.sink.outcome(talk).should.equal("played");
      });

      it("what waits, or arrives meanwhile, keeps its turn", () => {
        const ids = [clip(1300, 5000), clip(400, 500)];
        network.advance(1300);
        ids.push(clip(1000, 2000, "emergency", 2));
        network.advance(300);
        ids.push(clip(700, 500));
        network.advance(9000);
        order().should.eql([1300, 1000, 400, 700]);
        [msOf(400), msOf(700)].should.matchEach((ms) => ms.should.be.approximately(500, 40));
        ids.map((id) => hop.sink.outcome(id)).should.eql(["cut", "played", "played", "played"]);
      });

      it("a talk that begins and ends meanwhile is heard whole afterwards", () => {
        clip(1000, 4000, "emergency", 2);
        network.advance(300);
        live([[400, 3000]]);
        network.advance(11_000);
        order().should.eql([1000, 400]);
        msOf(400).should.be.approximately(3000, 40);
      });

      it("an alarm is not refused for a queue that is full of lower clips", () => {
        const last = Array.from({ length: 40 }, () => clip(400, 200)).at(-1);
        const alarm = clip(1000, 200, "emergency");
        network.advance(2500);
        [last, alarm].map((id) => hop.sink.outcome(id)).should.eql(["refused", "played"]);
        order()[0].should.equal(1000);
      });
    });
  }
});
