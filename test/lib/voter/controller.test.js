const { loadResampler } = require("../../../dist/lib/audio/resampler");
const { itAtLength } = require("../../support/long");
const { dialled, digitsIn } = require("../../support/dtmf");
const { assertTone, fitTone, join, tone } = require("../../support/signal");
const { STOCK, converse } = require("./conversation");
const { audioOf, peakOf, repeater, signalsOf, spansOf, steady } = require("./support");

const SPEECH = signalsOf(tone(400, 20, 8000))[0];
const talk = (seconds) => Array(Math.round(seconds * 50)).fill(SPEECH);
const pause = (seconds) => Array(Math.round(seconds * 50));
const isKeyed = () => true;
const hasTone = (hz) => (samples) => fitTone(samples, hz, 8000).amplitude > 600;
const lengthsMs = (spans) => spans.map(({ startMs, endMs }) => endMs - startMs);
/** When each ID began, in seconds. Its longest pause is 420 ms. */
const idsOf = (board) => spansOf(board, hasTone(1065), 500).map(({ startMs }) => startMs / 1000);

describe("the VOTER repeater's controller", () => {
  before(loadResampler);

  for (const isBuffered of [false, true]) {
    describe(isBuffered ? "through other nodes" : "on a direct wire", () => {
      it("holds the carrier for the hang time, with one courtesy tone after each over", () => {
        const { radio, board } = repeater({ isBuffered, hangMs: 2000, courtesyTone: "beep" });
        board.play([...talk(1), ...pause(0.1), ...talk(1), ...pause(1.5), ...talk(1)]);
        radio.advance(20_000);
        const [carrier, ...others] = spansOf(board, isKeyed);
        const [overs, beeps] = [
          spansOf(board, (samples) => peakOf(samples) > 4000, 200),
          spansOf(board, (samples) => hasTone(660)(samples) && peakOf(samples) < 4000),
        ];
        [others.length, overs.length, beeps.length].should.eql([0, 2, 2]);
        // The receiver itself waits 200 ms for the signal to come back.
        (carrier.endMs - overs[1].endMs).should.be.approximately(2200, 40);
        beeps.forEach(({ startMs }, i) => (startMs - overs[i].endMs).should.be.approximately(400, 40));
      });

      it("counts each over against the time-out, however quick the reply", () => {
        for (const gapSec of [0.22, 0.3, 0.6, 1.5]) {
          const { radio, board } = repeater({ isBuffered, hangMs: 2000, timeoutSec: 5 });
          board.play(
            Array(4)
              .fill([...talk(4), ...pause(gapSec)])
              .flatMap((over) => [...over]),
          );
          radio.advance(30_000);
          radio.news("alert").should.eql([]);
          spansOf(board, isKeyed).should.have.length(1);
        }
      });

      it("drops the carrier at a time-out with no tail, though the signal flutters, and still identifies", () => {
        const { radio, board } = repeater({ ...STOCK, isBuffered, timeoutSec: 5, idIntervalSec: 20 });
        board.play(
          Array(40)
            .fill([...talk(0.9), ...pause(0.1)])
            .flatMap((part) => [...part]),
        );
        radio.advance(100_000);
        radio.news("alert").should.have.length(1);
        const [over, id, ...others] = spansOf(board, isKeyed);
        [lengthsMs([over]), id.startMs - over.startMs, others].should.eql([[5000], 20_000, []]);
        idsOf(board).should.have.length(1);
      });
    });
  }

  it("repeats each over on a direct wire after just its buffer", () => {
    const { radio, board } = repeater({ bufferMs: 200 });
    board.play([...talk(0.5), ...pause(1), ...talk(0.5)]);
    radio.advance(3000);
    spansOf(board, hasTone(400)).should.eql([
      { startMs: 1200, endMs: 1700 },
      { startMs: 2700, endMs: 3200 },
    ]);
  });

  it("sends the stock courtesy tone, with no hang time too", () => {
    const { radio, board } = repeater({ courtesyTone: "beep" });
    radio.host.playClip(new Int16Array(800));
    radio.advance(2000);
    const beep = audioOf(board).subarray(2400);
    beep.length.should.equal(1280);
    peakOf(beep).should.be.approximately(2048, 80);
    for (const hz of [660, 880])
      fitTone(beep.subarray(100, 1100), hz, 8000).amplitude.should.be.approximately(1024, 40);
  });

  it("times out on clips that follow each other at once, and on a stream that users key up over", () => {
    for (const start of [
      (radio) =>
        [0, 2100, 4200].forEach((atMs) =>
          radio.network.after(atMs, () => radio.host.playClip(tone(700, 2000, 8000))),
        ),
      (radio, board) => {
        radio.host.playLive(tone(700, 8000, 8000), 8000);
        board.play([...pause(2), ...talk(0.2), ...pause(2), ...talk(0.2)]);
      },
    ]) {
      const { radio, board } = repeater({ timeoutSec: 5 });
      start(radio, board);
      radio.advance(10_000);
      radio.news("alert").should.have.length(1);
    }
  });

  describe("identifies", () => {
    it("in Morse code at 20 words a minute, 1065 Hz and a peak of 1024", () => {
      const { radio, board } = repeater({ stationId: "ae t" });
      radio.ask({ type: "identify" });
      radio.advance(5000);
      const samples = audioOf(board);
      const dots = Array.from({ length: samples.length / 480 }, (_, i) =>
        samples.subarray(3300 + 480 * i, 3580 + 480 * i),
      );
      dots
        .map((dot) => (peakOf(dot) > 500 ? "=" : " "))
        .join("")
        .trimEnd()
        .should.equal("= ===   =       ===");
      fitTone(samples.subarray(4300, 5500), 1065, 8000).amplitude.should.be.approximately(1024, 20);
    });

    it("after a first over, again after the last, and never while idle", () => {
      const { radio, board } = repeater(STOCK);
      radio.advance(600_000);
      board.heard.should.be.empty();
      board.play([...talk(5), ...pause(100), ...talk(5)]);
      radio.advance(1150_000);
      const [first, ...later] = idsOf(board);
      first.should.be.within(606, 608);
      later.should.have.length(1);
      (later[0] - first).should.be.approximately(540, 0.03);
    });

    for (const [how, signals, afterSec] of [
      ["early in a pause within the last 30 s", [...pause(500), ...talk(5), ...pause(10), ...talk(5)], 520],
      ["over a talker who leaves no pause", [...pause(500), ...talk(60)], 540],
    ]) {
      it(how, () => {
        const { radio, board } = repeater(STOCK);
        board.play([...talk(1), ...signals]);
        radio.advance(570_000);
        const [first, second] = idsOf(board);
        (second - first).should.be.approximately(afterSec, 0.1);
      });
    }

    it("again from the start, if the transmit site was away for it", () => {
      const { radio, board } = repeater({ stationId: "N0CALL" });
      radio.host.playClip(new Int16Array(800));
      radio.advance(1500);
      radio.ask({ type: "txlockout", site: "hill", isLockedOut: true });
      radio.advance(60_000);
      board.heard = [];
      radio.ask({ type: "txlockout", site: "hill", isLockedOut: false });
      radio.advance(60_000);
      // N0CALL is 73 dots of 60 ms.
      lengthsMs(spansOf(board, hasTone(1065), 500)).should.eql([4380]);
    });

    itAtLength("on time through a quarter of an hour of conversation, with no time-out", () => {
      const { longestUnidentifiedSec, ...counts } = converse(0.25);
      longestUnidentifiedSec.should.be.within(500, 550);
      counts.should.match({ timeOuts: 0, idleIds: 0, lostFrames: 0 });
    });
  });

  describe("given DTMF digits", () => {
    const VOICE = tone(400, 200, 8000);

    for (const isBuffered of [false, true]) {
      for (const muteDigits of [false, true]) {
        it(`tells each, and ${muteDigits ? "mutes" : "repeats"} them${isBuffered ? " through other nodes" : ""}`, () => {
          const { radio, board } = repeater({ isBuffered, muteDigits });
          radio.host.attach({ listen: { wantsAudio: false, wantsDigits: true } }, 2);
          // The pauses move the digits against the frames.
          const digits = join([dialled("*12345678#", { onMs: 62, offMs: 60 }), dialled("9", { onMs: 1000 })]);
          board.play(signalsOf(join([VOICE, digits, VOICE])));
          radio.advance(6000);
          const keys = radio.host.eventsOf("key");
          keys.should.matchEach({ client: 2, source: "hill" });
          keys
            .map(({ digit, isPressed }) => (isPressed ? digit : " "))
            .join("")
            .should.equal("* 1 2 3 4 5 6 7 8 # 9 ");
          const air = audioOf(board);
          digitsIn(air).should.equal(muteDigits ? "" : "*12345678#9");
          if (!muteDigits) return;
          const first = air.findIndex((sample) => sample > 1000);
          const between = air.subarray(first + 1700, first + 1500 + digits.length);
          // No more than 5 ms of any digit.
          between.filter((sample) => sample !== 0).length.should.be.below(11 * 40);
          assertTone(air.subarray(0, first + 1700), 8000, 400, 200);
          assertTone(air.subarray(first + 1500 + digits.length), 8000, 400, 200);
        });
      }
    }

    it("mutes them for every mix, and gives the talker the courtesy tone alone", () => {
      const sites = ["g", "h"].map((name) => ({ name, isGeneral: true, transmit: true }));
      const { radio } = repeater({ mixMinus: true, muteDigits: true, courtesyTone: "beep" }, sites);
      const { g, h } = radio.boards;
      g.play(signalsOf(join([VOICE, dialled("123")])));
      radio.advance(4000);
      [digitsIn(audioOf(h)), peakOf(audioOf(h)) > 7000].should.eql(["", true]);
      assertTone(audioOf(g), 8000, 770, 150, 10, 0.15);
    });

    it("is no later for muting them", () => {
      const [plain, muted] = [false, true].map((muteDigits) => {
        const { radio, board } = repeater({ muteDigits, bufferMs: 200 });
        board.play(talk(0.2));
        radio.advance(1000);
        return spansOf(board, hasTone(400))[0];
      });
      muted.startMs.should.equal(plain.startMs);
    });

    it("releases one that is held when the host stops", () => {
      const { radio, board } = repeater();
      radio.host.attach({ listen: { wantsAudio: false, wantsDigits: true } }, 2);
      board.play(signalsOf(dialled("5", { onMs: 5000 })));
      radio.advance(2000);
      radio.host.machine.shutDown();
      radio.host
        .eventsOf("key")
        .map(({ isPressed }) => isPressed)
        .should.eql([true, false]);
    });
  });

  describe("for service", () => {
    const TONE = { type: "tone", seconds: 2, hz: 1000, peak: 8000 };

    it("locks one site's transmitter out, and leaves its receiver in the vote", () => {
      const { radio, board } = repeater({}, [{ name: "b", transmit: true }, { name: "deaf" }]);
      const lock = (site, isLockedOut) => radio.ask({ type: "txlockout", site, isLockedOut })();
      lock("hill", true).result.should.eql({ site: "hill", transmitLockedOut: true });
      lock("deaf", true).failure.message.should.equal("Site deaf does not transmit.");
      board.play(talk(1));
      radio.advance(10_000);
      [board.heard.length, board.connections].should.eql([0, 1]);
      assertTone(audioOf(radio.boards.b), 8000, 400, 1000);
      lock("b", true);
      const id = radio.host.playClip(tone(700, 100, 8000));
      radio.advance(4000);
      radio.host.failure(id).message.should.match(/locked out/);
      lock("hill", false);
      radio.host.playClip(tone(700, 100, 8000));
      radio.advance(1000);
      assertTone(audioOf(board), 8000, 700, 100);
    });

    it("switches the transmitter off at once, goes on listening, and switches it on again", () => {
      const { radio, board } = repeater({ ...STOCK, idIntervalSec: 10 });
      board.play(steady(500, 99, 0xb2));
      radio.advance(2000);
      radio.ask({ type: "transmitter", isOn: false })().result.should.eql({ transmitterOn: false });
      radio.advance(5);
      board.heard = [];
      radio.advance(30_000);
      board.heard.should.be.empty();
      radio.host.audio().length.should.be.above(80_000);
      radio.status.should.eql({ state: "waiting", text: "transmitter off on voter 1" });
      radio.ask(TONE)().failure.message.should.equal("The transmitter is switched off. Nothing can be sent.");
      radio.ask({ type: "transmitter", isOn: true });
      radio.advance(30_000);
      // The use before it was switched off is still owed its ID.
      [idsOf(board).length, radio.status.state].should.eql([1, "ok"]);
    });

    it("sends a test tone for its time, or until it is told to stop", () => {
      for (const [stopMs, lengthMs] of [
        [5000, 2000],
        [500, 500],
      ]) {
        const { radio, board } = repeater();
        radio.ask(TONE);
        radio.advance(stopMs);
        radio.ask({ ...TONE, seconds: 0 });
        radio.advance(5000);
        assertTone(audioOf(board), 8000, 1000, lengthMs, 20);
        fitTone(audioOf(board), 1000, 8000).amplitude.should.be.approximately(8000, 160);
      }
    });

    it("says that there is no ID to send", () => {
      repeater()
        .radio.ask({ type: "identify" })()
        .failure.message.should.match(/no station ID/);
    });
  });
});
