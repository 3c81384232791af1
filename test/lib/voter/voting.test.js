const { itAtLength } = require("../../support/long");
const { SITE_CODES, traceSignals } = require("../../support/board");
const { referenceFile } = require("../../support/reference");
const { assertSameSamples, fitTone, largestStep, noise, random, tone } = require("../../support/signal");
const { Radio, connectedRadio, decodeMuLaw, signalsOf, steady } = require("./support");

const MASTER = { name: "master", master: true };
const LEVELS = [...decodeMuLaw(SITE_CODES)];

describe("VOTER voting", () => {
  for (const name of ["plain", "thresholds", "linger", "priority"]) {
    it(`makes AllStarLink's choice on every frame of the ${name} trace`, function () {
      const trace = JSON.parse(referenceFile(this, `voter/vote-${name}.json`));
      const radio = connectedRadio({ ...trace, sites: [...trace.sites, MASTER] });
      const jitter = random(1);
      radio.network.route = () => [1 + 100 * jitter()];
      trace.sites.forEach((site, index) => radio.boards[site.name].play(traceSignals(trace, index)));
      const heard = [];
      const { machine } = radio.host;
      radio.host.onEvent = ({ type, samples }) => {
        if (type === "audio" && samples[80]) heard[machine.clock.nextNumber] = LEVELS.indexOf(samples[80]);
      };
      radio.advance(12_000);
      const offset = heard.findIndex((site) => site >= 0) - trace.heard.findIndex((site) => site !== null);
      trace.heard.map((_, frame) => heard[frame + offset] ?? null).should.eql(trace.heard);
    });
  }

  it("aligns sites to the sample, so that a change of winner is seamless", () => {
    const radio = connectedRadio({ sites: [MASTER, { name: "b" }] });
    const speech = noise(16_000);
    const fading = (signals, first) =>
      signals.map((signal, i) => ({ ...signal, rssi: (i >> 3) % 2 === first ? 250 : 50 }));
    radio.boards.master.play(fading(signalsOf(speech), 0));
    // Its frames start 37 samples later.
    radio.boards.b.clockErrorMs = 37 / 8;
    radio.boards.b.play(fading(signalsOf(speech.subarray(37, 37 + 13_440)), 1));
    radio.advance(3000);
    radio.winners().length.should.be.above(10);
    const sent = decodeMuLaw(Buffer.concat(signalsOf(speech).map(({ codes }) => codes)));
    assertSameSamples(radio.host.audio().subarray(0, 16_000), sent);
  });

  it("keeps one stream through a short fade, and starts another after a pause", () => {
    const radio = connectedRadio({ sites: [MASTER] });
    const talk = steady(10, 200, 0xa1);
    radio.boards.master.play([...talk, ...Array(5), ...talk, ...Array(20), ...talk]);
    radio.advance(3000);
    const ends = radio.host.eventsOf("audio").filter(({ end }) => end);
    ends.map(({ source }) => source).should.eql(["master", "master"]);
    ends[0].burst.should.not.equal(ends[1].burst);
    radio
      .news("vote")
      .slice(0, 2)
      .should.eql([
        { winner: "master", rssi: { master: 200 } },
        { winner: null, rssi: { master: 0 } },
      ]);
  });

  it("adds general-purpose sites with clipping, and lets one with a priority replace the rest", () => {
    const general = (name, priority) => ({ name, isGeneral: true, priority });
    const radio = connectedRadio({ sites: [MASTER, general("g"), general("loud"), general("boss", 1)] });
    radio.boards.master.play(steady(100, 200, 0xa1));
    radio.boards.g.play(steady(100, 10, 0xb2));
    radio.boards.loud.play([...Array(30), ...steady(10, 10, 0x80)]);
    radio.boards.boss.play([...Array(60), ...steady(10, 10, 0xc3)]);
    radio.advance(4000);
    const levelAt = (frame) => radio.host.audio()[frame * 160];
    [20, 36, 66, 90]
      .map(levelAt)
      .should.eql([LEVELS[0] + LEVELS[1], 32767, LEVELS[2], LEVELS[0] + LEVELS[1]]);
  });

  it("serves two voters on one port with one master", () => {
    const radio = connectedRadio([
      { name: "two", bufferMs: 200, sites: [{ name: "b" }] },
      { name: "one", sites: [MASTER] },
    ]);
    radio.boards.master.play(steady(10, 250, 0xa1));
    radio.boards.b.play(steady(10, 20, 0xb2));
    radio.advance(260);
    radio.winners().should.eql(["b"]);
    radio.advance(1000);
    new Set(radio.host.audio()).should.eql(new Set([LEVELS[1], 0]));
  });

  it("obeys priority and lockout commands", () => {
    const radio = connectedRadio({
      thresholds: "100",
      sites: [MASTER, { name: "b" }, { name: "c", priority: -1 }],
    });
    [200, 150, 250].forEach((rssi, i) => Object.values(radio.boards)[i].play(steady(500, rssi, 0xa1)));
    for (const command of [
      { type: "priority", site: "b", priority: 2 },
      { type: "lockout", site: "b", isLockedOut: true },
      { type: "lockout", site: "c", isLockedOut: false },
      { type: "lockout", site: "master", isLockedOut: true },
    ]) {
      radio.advance(700);
      radio.ask(command)().result.site.should.equal(command.site);
    }
    radio.advance(100);
    radio.winners().should.eql(["master", "b", "master", "c"]);
    radio
      .ask({ type: "lockout", site: "x" })()
      .failure.message.should.match(/no site "x"/);
  });

  describe("filters", () => {
    function gainDb(settings, frequencyHz, site = MASTER) {
      const radio = connectedRadio({ ...settings, sites: [site] });
      radio.boards[site.name].play(signalsOf(tone(frequencyHz, 1000, 8000, 4000)));
      radio.advance(2000);
      return (
        20 * Math.log10(fitTone(radio.host.audio().subarray(4000, 8000), frequencyHz, 8000).amplitude / 4000)
      );
    }

    it("take out tones with six poles at 300 Hz", () => {
      gainDb({ toneFilter: true }, 150).should.be.approximately(-36, 1);
      gainDb({ toneFilter: true }, 300).should.be.approximately(-3, 0.3);
      gainDb({ toneFilter: true }, 700).should.be.approximately(0, 0.3);
    });

    it("de-emphasise by 6 dB an octave", () => {
      for (const hz of [500, 1000, 1900, 3000])
        gainDb({ deemphasis: true }, hz).should.be.approximately(20 * Math.log10(1000 / hz), 0.5);
    });

    it("leave general-purpose sites alone", () => {
      gainDb({ toneFilter: true, deemphasis: true }, 150, {
        name: "g",
        isGeneral: true,
      }).should.be.approximately(0, 0.3);
    });
  });
});

describe("a general-purpose VOTER site", () => {
  const SITE = { sites: [{ name: "g" }] };

  for (const ppm of [500, -500]) {
    itAtLength(`stays clean for an hour with a clock ${ppm} ppm off`, function () {
      this.timeout(100_000);
      const radio = new Radio(SITE, { record: false });
      const [jitter, cycle] = [random(2), signalsOf(tone(200, 20, 8000))[0]];
      radio.network.route = () => [1 + 60 * jitter()];
      const board = radio.addBoard("g", { isGeneral: true, clockRate: 1 + ppm / 1e6 });
      const heard = { frames: 0, ends: 0, step: 0, last: undefined, lastMs: 0 };
      radio.host.onEvent = ({ type, samples, end }) => {
        if (type !== "audio") return;
        heard.ends += end;
        if (!end && radio.network.nowMs < 3600_000) {
          heard.step = Math.max(heard.step, largestStep(samples), Math.abs(samples[0] - (heard.last ?? 0)));
          heard.last = samples[159];
          heard.frames++;
        }
        if (samples.some((sample) => Math.abs(sample) > 4000)) heard.lastMs = radio.network.nowMs;
      };
      board.signal = () => (radio.network.nowMs < 3600_000 ? cycle : undefined);
      radio.advance(3602_000);
      heard.ends.should.equal(1);
      heard.frames.should.be.above(179_900);
      // The tone's own steepest step is 1,257, and µ-law adds up to 256.
      heard.step.should.be.below(1600);
      (heard.lastMs - 3600_000).should.be.within(420, 540);
      radio.host.machine.counters.latePackets.should.equal(0);
    });
  }

  it("is put in order across the wrap of its sequence number", () => {
    const radio = new Radio(SITE);
    const board = radio.addBoard("g", { isGeneral: true, sequence: 2 ** 32 - 70 });
    radio.advance(1000);
    let count = 0;
    radio.network.route = () => [[1], [70], [1, 30]][count++ % 3];
    const signals = signalsOf(noise(6400));
    board.play(signals);
    radio.advance(2000);
    assertSameSamples(
      radio.host.audio().subarray(0, 6400),
      decodeMuLaw(Buffer.concat(signals.map(({ codes }) => codes))),
    );
  });

  it("loses nothing to a stall longer than the buffer", () => {
    const radio = connectedRadio({ sites: [{ name: "g", isGeneral: true }] });
    radio.network.route = () => [radio.network.nowMs > 2000 ? Math.max(2700 - radio.network.nowMs, 1) : 1];
    radio.boards.g.play(steady(100, 200, 0xa1));
    radio.advance(5000);
    radio.host
      .audio()
      .filter((sample) => sample > 3000)
      .length.should.be.approximately(16_000, 100);
    radio.news("site").at(-1).should.containDeep({ state: "late", name: "g" });
  });

  it("must authenticate again after a year", () => {
    const radio = connectedRadio({ sites: [{ name: "g", isGeneral: true, transmit: true }] });
    radio.host.machine.sites[0].session.startedMs -= 365 * 24 * 3600_000;
    radio.advance(3000);
    radio.boards.g.connections.should.equal(2);
    radio.siteNews().should.eql(["g up"]);
    radio.boards.g.play(steady(5, 200, 0xa1));
    radio.advance(1000);
    radio.winners().should.eql(["g", null]);
  });
});
