const { random } = require("../../support/signal");
const { Radio, connectedRadio, framesHeard, steady } = require("./support");

const MASTER = { name: "master", master: true };

describe("a VOTER site whose GPS counts the wrong second", () => {
  for (const bufferMs of [200, 480, 2000]) {
    for (const [errorSec, words] of [
      [1, "ahead of"],
      [-1, "behind"],
    ]) {
      it(`is not voted, and is named, ${words} the master with a buffer of ${bufferMs} ms`, () => {
        const radio = connectedRadio({ bufferMs, sites: [MASTER, { name: "b" }] });
        const [{ master, b }, jitter] = [radio.boards, random(1)];
        radio.network.route = (_datagram, from) => [from.address === b.peer.address ? 20 + 60 * jitter() : 1];
        b.clockErrorMs = 1000 * errorSec;
        master.play(steady(100, 50, 0xa1));
        b.play(steady(100, 250, 0xb2));
        radio.advance(20_000);
        radio.winners().should.eql(["master", null]);
        const message = `site b is 1 s ${words} the master: check its GPS clock`;
        radio.siteNews().slice(2).should.eql(["b late"]);
        radio.news("site")[2].should.match({ message, clockErrorSec: errorSec, suggestedBufferMs: null });
        radio.status.should.eql({ state: "fault", text: message });
        radio
          .ask({ type: "status" })()
          .result.sites[1].should.match({ clockErrorSec: errorSec, suggestedBufferMs: null });

        b.clockErrorMs = 0;
        b.play(steady(20, 250, 0xb2));
        radio.advance(3000);
        [framesHeard(radio, 0xb2), radio.status.state].should.eql([20, "ok"]);
      });
    }
  }

  it("gets no advice on the buffer when it slips during an over, or after a short one", () => {
    for (const [goodMs, frames] of [
      [1000, 200],
      [0, 5],
    ]) {
      const radio = connectedRadio({ sites: [MASTER, { name: "b" }] });
      radio.boards.b.play(steady(frames, 250, 0xb2));
      radio.advance(goodMs);
      radio.boards.b.clockErrorMs = -1000;
      radio.advance(5000);
      radio.boards.b.play(steady(5, 250, 0xb2));
      radio.advance(5000);
      radio.siteNews().slice(2).should.eql(["b late"]);
      radio.news("site")[2].message.should.match(/1 s behind/);
    }
  });

  for (const [what, delayMs] of Object.entries({
    "a stall of 1.3 s": (nowMs) => (nowMs > 2000 ? Math.max(3300 - nowMs, 1) : 1),
    "a link that takes 700 ms": () => 700,
    "a link that takes 1.5 s": () => 1500,
  })) {
    it(`is not suspected of it for ${what}`, () => {
      const radio = connectedRadio({ bufferMs: 2000, sites: [MASTER, { name: "b" }] });
      const { network, boards } = radio;
      network.route = (_datagram, from) => [
        from.address === boards.b.peer.address ? delayMs(network.nowMs) : 1,
      ];
      boards.b.play(steady(200, 99, 0xb2));
      radio.advance(8000);
      [framesHeard(radio, 0xb2), radio.siteNews().length].should.eql([200, 2]);
    });
  }
});

describe("an idle general-purpose VOTER board", () => {
  const SITE = { sites: [{ name: "g", isGeneral: true, transmit: true }] };

  it("is never down in 4 hours of 1% loss and 30 ms of jitter", () => {
    const radio = new Radio(SITE, { record: false });
    const [next, states] = [random(5), []];
    radio.host.onEvent = ({ payload }) => states.push(payload.state);
    radio.network.route = () => (next() < 0.01 ? [] : [1 + 30 * next()]);
    radio.addBoard("g", { isGeneral: true });
    radio.advance(4 * 3600_000);
    states.should.eql(["up"]);
  });

  for (const losses of [2, 3]) {
    it(`gets all of a transmission though ${losses} of its keepalives in a row are lost`, () => {
      const radio = connectedRadio(SITE);
      let count = 0;
      radio.network.route = (_datagram, _from, to) => (to.port === 667 ? [1] : count++ < losses ? [] : [30]);
      radio.host.playClip(new Int16Array(80_000));
      radio.advance(11_000);
      [radio.boards.g.heard.length, radio.siteNews()].should.eql([500, ["g up"]]);
    });
  }
});

describe("a VOTER site that never connects", () => {
  it("is down after 30 s, once, and up when it comes", () => {
    const radio = new Radio({ sites: [{ name: "g" }] });
    radio.advance(29_900);
    radio.siteNews().should.eql([]);
    radio.advance(3600_000);
    radio
      .news("site")
      .should.eql([
        { state: "down", name: "g", address: "", message: "site g is down: it has not connected" },
      ]);
    radio.addBoard("g", { isGeneral: true });
    radio.advance(1000);
    radio.siteNews().should.eql(["g down", "g up"]);
  });

  it("is the only one to be reported then", () => {
    const radio = new Radio({ sites: [MASTER, { name: "gone" }, { name: "never" }] });
    for (const name of ["master", "gone"]) radio.addBoard(name);
    radio.advance(1000);
    radio.boards.gone.isCutOff = true;
    radio.advance(60_000);
    radio.siteNews().should.eql(["master up", "gone up", "gone down", "never down"]);
  });
});

describe("a voter that no node uses", () => {
  const SPARE = {
    name: "spare",
    sites: [{ name: "m2", master: true }, { name: "b" }, { name: "g", isGeneral: true }],
  };
  const connected = ({ boards }) => Object.keys(boards).filter((name) => boards[name].isConnected);

  it("leaves its boards to repeat by themselves, for just as long as that lasts", () => {
    const radio = connectedRadio([{ name: "main", sites: [MASTER, { name: "a" }] }, SPARE]);
    radio.host.attach({ listen: { wantsAudio: false }, isBystander: true }, 9);
    radio.advance(60_000);
    ["m2", "b", "g"].map((name) => radio.boards[name].connections).should.eql([0, 0, 0]);
    radio.status.should.eql({ state: "ok", text: "2 of 2 sites up" });

    radio.host.attach({ voter: "spare" }, 2);
    radio.advance(1000);
    connected(radio).should.eql(["master", "a", "m2", "b", "g"]);

    radio.host.events = [];
    radio.host.machine.detach(2, radio.host.nowMs);
    radio.advance(13_000);
    connected(radio).should.eql(["master", "a"]);
    radio.advance(60_000);
    radio.siteNews().sort().should.eql(["b refused", "g refused", "m2 refused"]);
    radio.news("site")[0].message.should.endWith("is not let in: no node uses voter spare");
  });

  it("loses no board when its only node is deployed again", () => {
    const radio = connectedRadio(SPARE);
    radio.host.machine.detach(1, radio.host.nowMs);
    radio.advance(1000);
    radio.host.attach({ voter: "spare" });
    radio.advance(60_000);
    Object.values(radio.boards)
      .map(({ connections }) => connections)
      .should.eql([1, 1, 1]);
    radio.status.text.should.equal("3 of 3 sites up");
  });

  it("lends its master to GPS-timed sites that have no other", () => {
    for (const [isGeneral, expected] of [
      [false, ["a", "m2"]],
      [true, ["a"]],
    ]) {
      const radio = connectedRadio([{ name: "main", sites: [{ name: "a", isGeneral }] }, SPARE]);
      radio.advance(10_000);
      [connected(radio), radio.status.state].should.eql([expected, "ok"]);
    }
  });
});

describe("a VOTER site whose flags are lost", () => {
  for (const [site, flags] of [
    [{ master: true, noToneFilter: true }, 0x0e],
    [{ adpcm: true }, 0x10],
    [{ noDeemphasis: true, noToneFilter: true }, 0x05],
  ]) {
    it(`is sent ${flags} again, even while it talks and transmits`, () => {
      const radio = new Radio({ sites: [{ name: "b", transmit: true, ...site }, MASTER] });
      let toLose = 2;
      radio.network.route = (datagram) =>
        datagram.length === 25 && datagram[24] === flags && toLose-- > 0 ? [] : [1];
      const board = radio.addBoard("b");
      board.play(steady(500, 99, 0xb2));
      radio.host.playClip(new Int16Array(80_000));
      radio.advance(1500);
      [board.isConnected, board.flags].should.eql([true, 0]);
      radio.advance(1000);
      board.flags.should.equal(flags);
    });

    it(`is sent ${flags} again after it has given us up, and come back on a keepalive`, () => {
      const radio = connectedRadio({ sites: [{ name: "b", ...site }, MASTER] });
      const board = radio.boards.b;
      radio.advance(30_000);
      board.flags = 0;
      radio.advance(1100);
      board.flags.should.equal(flags);
    });
  }
});
