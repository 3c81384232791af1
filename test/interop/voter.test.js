const { loadResampler } = require("../../dist/lib/audio/resampler");
const { STOCK, converse } = require("../lib/voter/conversation");
const { audioOf, repeater, steady } = require("../lib/voter/support");
const { multimon } = require("../support/multimon");
const { needPrograms } = require("../support/programs");
const { join } = require("../support/signal");

/** A listener's radio takes the CTCSS tone out, and has its volume turned up. The decoder looks only at loudness. */
const LIKE_A_RADIO = ["sinc", 300, "gain", 20];

describe("a VOTER repeater", () => {
  needPrograms("sox", "multimon-ng");
  before(loadResampler);

  for (const [stationId, settings] of [
    ["N0CALL/R", {}],
    ["DE N0CALL", { preemphasis: true, ctcssHz: 100 }],
    ["ABCDEFGHIJKLM NOPQRSTUVWXYZ", {}],
    ["0123456789 /-.,?=", {}],
  ]) {
    it(`sends ${stationId} after an over so that multimon-ng reads it`, async () => {
      const { radio, board } = repeater({ ...STOCK, courtesyTone: "none", stationId, ...settings });
      board.play(steady(50, 200, 0xff));
      radio.advance(40_000);
      const text = await multimon("MORSE_CW", join([audioOf(board), new Int16Array(16_000)]), LIKE_A_RADIO);
      text.trim().should.equal(stationId);
    });
  }

  it("identifies on time through a day of conversation, and never times out", () => {
    const { longestUnidentifiedSec, voiceHours, ids, ...faults } = converse(24);
    faults.should.eql({ idleIds: 0, timeOuts: 0, lostFrames: 0 });
    longestUnidentifiedSec.should.be.within(500, 550);
    voiceHours.should.be.above(6);
    ids.should.be.above(60);
  }).timeout(600_000);
});
