const { loadResampler } = require("../../../dist/lib/audio/resampler");
const { decodeAudio } = require("../../../dist/lib/voter");
const { assertTone, fitTone, join, tone } = require("../../support/signal");
const { Radio, audioOf, connectedRadio, decodeMuLaw, steady } = require("./support");

const MASTER = { name: "master", master: true, transmit: true };
const timeMs = ({ seconds, fraction }) => seconds * 1000 + fraction / 1e6;

describe("the VOTER transmitter", () => {
  before(loadResampler);

  it("gives transmit sites the same audio and time, never ahead of GPS, and each general-purpose site its count", () => {
    const sites = [
      MASTER,
      { name: "b", transmit: true },
      { name: "deaf" },
      { name: "g", isGeneral: true, transmit: true },
    ];
    const radio = connectedRadio({ sites: [...sites, { name: "a", adpcm: true, transmit: true }] });
    const { master, b, deaf, g, a } = radio.boards;
    const id = radio.host.playClip(tone(700, 500, 8000));
    radio.advance(1000);
    radio.host.outcome(id).should.equal("played");
    const essence = ({ heard }) => heard.map((packet) => [timeMs(packet), packet.payload]);
    essence(b).should.eql(essence(master));
    const firstMs = timeMs(master.heard[0]);
    (radio.network.epochMs + 1000 - firstMs).should.be.within(0, 40);
    master.heard
      .map((packet) => [timeMs(packet) - firstMs, packet.payload[0]])
      .should.eql(Array.from({ length: 25 }, (_, i) => [20 * i, 0]));
    deaf.heard.should.be.empty();
    g.heard[0].fraction.should.be.within(45, 51);
    g.heard.map(({ fraction }) => fraction - g.heard[0].fraction).should.eql([...Array(25).keys()]);
    a.heard
      .map((packet) => timeMs(packet) - firstMs)
      .should.eql(Array.from({ length: 13 }, (_, i) => 40 * i));
    for (const samples of [audioOf(master), audioOf(g), join(a.heard.map(decodeAudio))])
      assertTone(samples, 8000, 700, 500);
  });

  for (const [how, stop] of Object.entries({
    "its end": (host) =>
      host.command({
        type: "live",
        id: "live",
        kind: "stream",
        sampleRate: 8000,
        samples: new Int16Array(0),
        end: true,
        idleMs: 2000,
      }),
    "a reset": (host) => host.command({ type: "reset" }),
    "its node closing": (host) => host.machine.detach(1, host.nowMs),
    "a shutdown": (host) => host.machine.shutDown(host.nowMs),
    "its source going quiet": () => {},
  })) {
    it(`unkeys when a stream is stopped by ${how}`, () => {
      const radio = connectedRadio({ sites: [MASTER] });
      radio.host.playLive(tone(700, 1000, 8000), 8000, undefined, { ends: false });
      radio.advance(1000);
      stop(radio.host);
      radio.advance(10_000);
      radio.boards.master.heard.length.should.be.within(48, how.includes("quiet") ? 153 : 55);
    });
  }

  it("times out, stays off the air for the rest of that stream, and then works again", () => {
    const radio = connectedRadio({ name: "2m", timeoutSec: 5, sites: [MASTER] });
    const id = radio.host.playLive(tone(700, 30_000, 8000), 8000);
    radio.advance(31_000);
    radio.boards.master.heard.should.have.length(250);
    radio.host.failure(id).message.should.match(/^Time-out after 5 s on the transmitter of voter 2m/);
    radio.news("alert").should.match([{ kind: "time-out" }]);
    const next = radio.host.playClip(tone(700, 4000, 8000));
    radio.advance(5000);
    radio.host.outcome(next).should.equal("played");
  });

  it("holds a clip for a site that is coming back, and refuses it if none does", () => {
    const radio = new Radio({ sites: [MASTER] });
    const refused = radio.host.playClip(tone(700, 200, 8000));
    radio.advance(4000);
    radio.host.failure(refused).message.should.equal("No transmit site is up. Nothing can be sent.");
    radio.host.playClip(tone(700, 200, 8000));
    radio.advance(1000);
    radio.addBoard("master");
    radio.advance(1000);
    assertTone(audioOf(radio.boards.master), 8000, 700, 200);
  });

  describe("with CTCSS", () => {
    function transmit(settings, frequencyHz = 1000) {
      const radio = connectedRadio({ ctcssHz: 100, ...settings, sites: [MASTER] });
      radio.host.playClip(tone(frequencyHz, 1000, 8000, 4000));
      radio.advance(3000);
      return audioOf(radio.boards.master);
    }

    it("adds the tone, and keeps low voices away from it", () => {
      const samples = transmit({ ctcssHz: 123 });
      samples.length.should.equal(8000);
      fitTone(samples, 123, 8000).amplitude.should.be.approximately(1925, 30);
      fitTone(samples, 1000, 8000).amplitude.should.be.approximately(4000, 100);
      fitTone(transmit({}, 120), 120, 8000).amplitude.should.be.below(40);
    });

    it("ends with a reverse burst of 120 degrees, or with no tone", () => {
      const burst = transmit({ ctcssEnd: "phase" }).subarray(8000);
      burst.length.should.equal(1440);
      for (let i = 400; i < 1440; i++)
        burst[i].should.be.approximately(1925 * Math.sin(2 * Math.PI * (i / 80 + 1 / 3)), 140);
      const silence = transmit({ ctcssEnd: "notone" }).subarray(8400);
      [silence.length, Math.max(...silence)].should.eql([4400, 0]);
    });

    it("pre-emphasises the voice alone", () => {
      const samples = transmit({ preemphasis: true }, 1900);
      fitTone(samples, 1900, 8000).amplitude.should.be.approximately(7000, 350);
      fitTone(samples, 100, 8000).amplitude.should.be.approximately(1925, 30);
    });
  });

  describe("with mix-minus", () => {
    const general = (name) => ({ name, isGeneral: true, transmit: true });
    const [G, H] = decodeMuLaw([0xb2, 0xc3]);

    function repeater({ isWired = true, ...settings } = {}) {
      const radio = connectedRadio({
        mixMinus: true,
        ...settings,
        sites: [MASTER, general("g"), general("h")],
      });
      radio.host.onEvent = ({ type }) => {
        if (type === "audio" && isWired)
          radio.network.after(50, () => radio.host.command({ type: "repeat" }));
      };
      return radio;
    }
    const framesAt = (board, level) =>
      audioOf(board).filter((sample) => Math.abs(sample - level) < 130).length / 160;

    it("sends each general-purpose site all but its own audio, from the first frame", () => {
      const radio = repeater();
      const { master, g, h } = radio.boards;
      g.play(steady(50, 99, 0xb2));
      h.play([...Array(20), ...steady(10, 99, 0xc3)]);
      radio.advance(3000);
      [framesAt(master, G), framesAt(master, G + H)].should.eql([40, 10]);
      [framesAt(h, G), framesAt(h, G + H)].should.eql([50, 0]);
      [framesAt(g, H), framesAt(g, G), framesAt(g, G + H)].should.eql([10, 0, 0]);
      radio.ask({ type: "status" })().result.transmitting.should.be.false();
    });

    it("does not key a site that talks alone, nor any while the flow passes nothing on", () => {
      for (const isWired of [true, false]) {
        const radio = repeater({ isWired });
        radio.boards.g.play(steady(50, 99, 0xb2));
        radio.advance(3000);
        [radio.boards.g.heard.length, framesAt(radio.boards.h, G)].should.eql([0, isWired ? 50 : 0]);
      }
    });

    it("times out on a stuck carrier", () => {
      const radio = repeater({ timeoutSec: 2 });
      radio.boards.g.play([...steady(1000, 99, 0xb2), ...Array(50), ...steady(10, 99, 0xc3)]);
      radio.advance(25_000);
      [framesAt(radio.boards.h, G), framesAt(radio.boards.h, H)].should.eql([100, 10]);
    });
  });
});
