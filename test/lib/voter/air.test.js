const { crc32 } = require("node:zlib");
const { loadResampler } = require("../../../dist/lib/audio/resampler");
const { decodeAudio } = require("../../../dist/lib/voter");
const { importVoterConf } = require("../../../dist/nodes/voter/voter-conf");
const { voterPacket, gpsStamp } = require("../../support/board");
const { assertTone, fitTone, join, noise, tone } = require("../../support/signal");
const { Radio, audioOf, connectedRadio, peakOf } = require("./support");

const MASTER = { name: "master", master: true, transmit: true };

describe("the tests' VOTER board", () => {
  /** Which of the packets, sent 1 ms after one of its frames has ended, it plays. */
  function plays(site, stamps) {
    const radio = connectedRadio(
      { sites: [{ name: "m", master: true }, site] },
      { settings: { challenge: "1" } },
    );
    const board = radio.boards[site.name];
    const digest = crc32("4711hostpw");
    radio.advance(1);
    return stamps(radio.network.epochMs + 1000).map((stamp) => {
      const before = board.heard.length;
      board.receive(voterPacket({ ...stamp, challenge: "1", digest, type: 1, payload: Buffer.alloc(161) }));
      return board.heard.length > before;
    });
  }
  const before = (agesMs) => (nowMs) => agesMs.map((ageMs) => gpsStamp(nowMs - ageMs));

  it("plays only what is stamped within its TX buffer before its last full frame", () => {
    const edges = [false, true, true, false];
    plays({ name: "b" }, before([19.875, 20, 355, 355.125])).should.eql(edges);
    plays({ name: "b", board: { txBuffer: 480 } }, before([0, 20, 40, 60])).should.eql(edges);
    for (const [adpcmPhase, ageMs] of [
      [0, 40],
      [1, 60],
    ]) {
      const site = { name: "b", adpcm: true, board: { txBuffer: 480, adpcmPhase } };
      plays(site, before([ageMs - 20, ageMs, ageMs + 20, ageMs + 40])).should.eql(edges);
    }
  });

  it("takes 0 to 4 frames early in general-purpose mode", () => {
    for (const [txBuffer, count] of [
      [480, 1],
      [800, 3],
      [3000, 5],
    ]) {
      const burst = () => Array.from({ length: 7 }, (_, i) => ({ fraction: 100 + i }));
      plays({ name: "g", isGeneral: true, board: { txBuffer } }, burst)
        .filter(Boolean)
        .should.have.length(count);
    }
  });
});

describe("a VOTER transmit site", () => {
  before(loadResampler);

  function assertPlays(radio, board) {
    board.heard = [];
    const id = radio.host.playClip(tone(700, 500, 8000));
    radio.advance(1020);
    [radio.host.outcome(id), board.dropped.length].should.eql(["played", 0]);
    assertTone(join(board.heard.map(decodeAudio)), 8000, 700, 500);
  }

  for (const txBuffer of [480, 3000]) {
    for (const [codec, adpcm, adpcmPhase] of [
      ["µ-law", false, 0],
      ["ADPCM", true, 0],
      ["ADPCM", true, 1],
    ]) {
      for (const when of ["with a master", "before any master is heard", "long after the master was lost"]) {
        it(`plays ${codec} on phase ${adpcmPhase} with a TX buffer of ${txBuffer}, ${when}`, () => {
          // A clock that runs fast would come to stamp frames ahead of GPS.
          const clockRate = when.includes("lost") ? 1.0001 : 1;
          const sites = [
            { name: "m", master: true },
            { name: "b", transmit: true, adpcm },
          ];
          const radio = new Radio({ sites }, { clockRate });
          radio.advance(7);
          const board = radio.addBoard("b", { txBuffer, adpcmPhase });
          const master = when.includes("before") ? {} : radio.addBoard("m");
          radio.advance(1000);
          master.isCutOff = when.includes("lost");
          radio.advance(master.isCutOff ? 60_000 : 0);
          // The second clip starts on the other phase.
          for (let clip = 0; clip < 2; clip++) assertPlays(radio, board);
        });
      }
    }

    it(`plays in general-purpose mode with a TX buffer of ${txBuffer}`, () => {
      const radio = connectedRadio({
        sites: [{ name: "g", isGeneral: true, transmit: true, board: { txBuffer } }],
      });
      for (let clip = 0; clip < 2; clip++) assertPlays(radio, radio.boards.g);
    });
  }

  it("plays without a master once this machine's clock has been set right", () => {
    const radio = new Radio({
      sites: [
        { name: "m", master: true },
        { name: "b", transmit: true },
      ],
    });
    const board = radio.addBoard("b", { clockErrorMs: 3600_000 });
    radio.advance(1000);
    [radio.network.epochMs, board.clockErrorMs] = [radio.network.epochMs + 3600_000, 0];
    radio.advance(100);
    assertPlays(radio, board);
  });
});

describe("the audio of a voter that is imported with txctcss", () => {
  function transmit(samples, level = 0) {
    const conf = `[1]\nsite = pw,master,transmit\ntxctcss = 100.0\ntxctcsslevel = ${level}`;
    const radio = connectedRadio({ ...importVoterConf(conf).voters[0], sites: [MASTER] });
    radio.host.playClip(samples);
    radio.advance(samples.length / 8 + 200);
    return audioOf(radio.boards.master);
  }
  const steadyPart = (hz, peak) => transmit(tone(hz, 1000, 8000, peak)).subarray(4000);
  const gainDb = (hz) => 20 * Math.log10(fitTone(steadyPart(hz, 2000), hz, 8000).amplitude / 2000);

  // All the figures are measurements of AllStarLink's host.
  it("has AllStarLink's tone at every level", () => {
    for (const [level, peak] of [
      [20, 621],
      [62, 1925],
      [120, 3720],
      [250, 7738],
    ])
      fitTone(transmit(new Int16Array(8000), level), 100, 8000).amplitude.should.be.approximately(
        peak,
        peak / 100,
      );
  });

  it("is within 1.5 dB of AllStarLink's from 300 to 3000 Hz", () => {
    for (const [hz, db] of [
      [300, -14.4],
      [500, -5.9],
      [1000, -0.1],
      [2000, 4.6],
      [2500, 6.4],
      [3000, 7.1],
    ])
      gainDb(hz).should.be.approximately(db, 1.5, `at ${hz} Hz: ${gainDb(hz)} dB`);
  });

  it("falls as steeply outside that band", () => {
    for (const [hz, db] of [
      [200, -40],
      [3400, -17],
      [3800, -70],
    ])
      gainDb(hz).should.be.below(db);
  });

  it("limits a loud tone to within 1 dB of AllStarLink's peak, and keeps it clean", () => {
    for (const [input, peak] of [
      [8000, 7932],
      [16_000, 12_412],
      [28_000, 13_948],
    ]) {
      const { amplitude, snrDb } = fitTone(steadyPart(1000, input), 1000, 8000);
      (20 * Math.log10(amplitude / peak)).should.be.approximately(0, 1);
      snrDb.should.be.above(30);
    }
  });

  it("never peaks higher than AllStarLink's, whatever it is given", () => {
    const loud = [400, 1700, 2900, 3200].flatMap((hz) => [tone(hz, 100, 8000, 32_767), new Int16Array(2400)]);
    const square = tone(500, 300, 8000).map((sample) => (sample < 0 ? -32_768 : 32_767));
    peakOf(transmit(join([...loud, square, noise(16_000, 1, 32_767)]))).should.be.within(12_000, 19_836);
  });
});
