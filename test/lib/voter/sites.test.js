const { crc32 } = require("node:zlib");
const { voterPacket } = require("../../support/board");
const { random } = require("../../support/signal");
const { Radio, connectedRadio, framesHeard, steady } = require("./support");

const MASTER = { name: "master", master: true };
const THREE = { sites: [MASTER, { name: "b" }, { name: "g", isGeneral: true }] };

function longestGapMs(radio) {
  const times = radio.host.eventsOf("audio").map(({ atMs }) => atMs);
  return Math.max(...times.slice(1).map((atMs, i) => atMs - times[i]));
}

describe("VOTER sites", () => {
  it("get their flags", () => {
    const sites = [
      MASTER,
      { name: "b", adpcm: true, noToneFilter: true },
      { name: "g", isGeneral: true, noDeemphasis: true },
    ];
    const flagsOf = (radio) => Object.values(radio.boards).map(({ flags }) => flags);
    flagsOf(connectedRadio({ sites })).should.eql([0x0a, 0x14, 0x21]);
    flagsOf(connectedRadio({ sites, deemphasis: true })).should.eql([0x0b, 0x15, 0x21]);
  });

  it("stay up through 10 s of idle", () => {
    const radio = connectedRadio(THREE);
    radio.advance(10_000);
    radio.siteNews().should.eql(["master up", "b up", "g up"]);
    Object.values(radio.boards)
      .map(({ connections }) => connections)
      .should.eql([1, 1, 1]);
    radio.status.should.eql({ state: "ok", text: "3 of 3 sites up" });
  });

  for (const [name, outageMs, isMissed] of [
    ["b", 4000, false],
    ["b", 8000, true],
    ["g", 4000, false],
    ["g", 8000, true],
    ["master", 4000, true],
  ]) {
    it(`come back after an outage: ${name}, ${outageMs} ms`, () => {
      const radio = connectedRadio(THREE);
      radio.boards[name].isCutOff = true;
      radio.advance(outageMs);
      radio.boards[name].isCutOff = false;
      radio.advance(10_000);
      radio.boards[name].play(steady(20, 99, 0xb2));
      radio.advance(1500);
      radio
        .siteNews()
        .slice(3)
        .should.eql(isMissed ? [`${name} down`, `${name} up`] : []);
      framesHeard(radio, 0xb2).should.equal(20);
    });
  }

  it("are followed to a new port", () => {
    const radio = connectedRadio({ sites: [MASTER, { name: "b", transmit: true }] });
    radio.boards.b.moveTo(40_000);
    radio.advance(1600);
    radio.host.playClip(new Int16Array(1600));
    radio.advance(10_000);
    radio.boards.b.heard.should.have.length(10);
    radio.boards.b.connections.should.equal(1);
  });

  it("are heard in ADPCM", () => {
    const radio = connectedRadio({ sites: [MASTER, { name: "b", adpcm: true }] });
    const adpcm = Buffer.alloc(163);
    adpcm.set([0x17, 0x9f, 0x40, 0xc3]);
    adpcm.set([0xfc, 0x18, 20], 160);
    radio.boards.b.play([{ rssi: 80, adpcm }]);
    radio.advance(1000);
    [...radio.host.audio().subarray(0, 4)].should.eql([-982, -899, -935, -1100]);
    const [won, lost] = radio.host.eventsOf("vote");
    (lost.atMs - won.atMs).should.be.approximately(40, 1);
  });

  it("answer pings, which fit the firmware's limits", () => {
    const radio = connectedRadio(THREE);
    let count = 0;
    radio.network.route = (datagram, _from, to) =>
      datagram[23] === 5 && to.port === 667 && ++count === 2 ? [] : [15];
    const reply = radio.ask({ type: "ping", site: "b", count: 4 });
    radio
      .ask({ type: "ping", site: "b", count: 1 })()
      .failure.message.should.match(/already/);
    radio.advance(4000);
    reply().result.should.eql({ site: "b", sent: 4, received: 3, minMs: 30, meanMs: 30, maxMs: 30 });
    const pings = radio.host.sent.filter(({ datagram }) => datagram[23] === 5);
    pings.map(({ datagram }) => datagram.length).should.eql([188, 188, 188, 188]);
    (pings[1].atMs - pings[0].atMs).should.be.above(95);
  });
});

describe("late VOTER packets", () => {
  it("are counted for each site and reported once, with a buffer that cures them", () => {
    function run(bufferMs) {
      const radio = connectedRadio({ bufferMs, sites: [MASTER, { name: "wifi" }] });
      const { network } = radio;
      network.route = (_datagram, from) => [
        from.address === radio.boards.wifi.peer.address ? 700 - (network.nowMs % 700) : 1,
      ];
      radio.boards.wifi.play(steady(3000, 99, 0xb2));
      radio.advance(62_000);
      return radio;
    }
    const radio = run(480);
    const reports = radio.news("site").filter(({ state }) => state === "late");
    reports.should.have.length(1);
    reports[0].message.should.match(/^site wifi is up to \d+ ms late: raise the buffer to 800 ms$/);
    const [master, wifi] = radio.ask({ type: "status" })().result.sites;
    [master.latePackets, wifi.latePackets + framesHeard(radio, 0xb2)].should.eql([0, 3000]);
    framesHeard(run(reports[0].suggestedBufferMs), 0xb2).should.equal(3000);
  });

  for (const [errorMs, words] of [
    [-18_000, "18 s behind"],
    [3000, "3 s ahead of"],
  ]) {
    it(`from a clock ${words} the master are blamed on the clock`, () => {
      const radio = connectedRadio(THREE);
      radio.boards.b.clockErrorMs = errorMs;
      radio.boards.b.play(steady(100, 99, 0xb2));
      radio.advance(6000);
      radio.news("site").at(-1).message.should.equal(`site b is ${words} the master: check its GPS clock`);
      radio.winners().should.eql([]);
    });
  }
});

describe("the VOTER master", () => {
  it("is missed when it is the only site", () => {
    const radio = connectedRadio({ sites: [MASTER] });
    radio.boards.master.play(steady(500, 99, 0xa1));
    radio.advance(1000);
    radio.boards.master.isCutOff = true;
    radio.advance(3100);
    radio.siteNews().should.eql(["master up", "master down"]);
    radio.host.eventsOf("audio").at(-1).end.should.be.true();
    radio.status.state.should.equal("waiting");
    radio.host.machine.nextDeadlineMs().should.equal(Infinity);
  });

  for (const [how, delays] of [
    ["lost", () => []],
    ["held up", (nowMs) => [2300 - nowMs]],
  ]) {
    it(`may have 300 ms of packets ${how} with no gap in the voting`, () => {
      const radio = connectedRadio(THREE);
      const { network } = radio;
      const isStalled = (from) =>
        from.address === radio.boards.master.peer.address && network.nowMs >= 2000 && network.nowMs < 2300;
      network.route = (_datagram, from) => (isStalled(from) ? delays(network.nowMs) : [1]);
      radio.boards.b.play(steady(200, 99, 0xb2));
      radio.advance(6000);
      framesHeard(radio, 0xb2).should.equal(200);
      longestGapMs(radio).should.be.below(22);
      radio.siteNews().should.have.length(3);
      Object.values(radio.boards)
        .map(({ connections }) => connections)
        .should.eql([1, 1, 1]);
    });
  }

  it("gives way to its stand-by, and takes over again", () => {
    const radio = connectedRadio({ sites: [MASTER, { name: "spare", master: true }, { name: "b" }] });
    radio.boards.b.play(steady(600, 99, 0xb2));
    radio.boards.master.isCutOff = true;
    radio.advance(8000);
    radio.status.should.eql({ state: "ok", text: "2 of 3 sites up" });
    radio.boards.master.isCutOff = false;
    radio.advance(6000);
    framesHeard(radio, 0xb2).should.equal(600);
    longestGapMs(radio).should.be.below(22);
  });

  it("is named while it is away, and the other sites keep the time", () => {
    const radio = new Radio(THREE, { clockRate: 1.005 });
    radio.addBoard("b");
    radio.advance(1000);
    radio.boards.b.play(steady(8000, 99, 0xb2));
    radio.advance(162_000);
    radio.status.should.eql({ state: "fault", text: "no timing from master master" });
    framesHeard(radio, 0xb2).should.equal(8000);
  });

  for (const stepMs of [3600_000, -3600_000, 1000, -1000]) {
    it(`is followed when GPS time steps by ${stepMs} ms`, () => {
      const radio = connectedRadio(THREE);
      radio.boards.master.clockErrorMs = radio.boards.b.clockErrorMs = stepMs;
      radio.advance(2500);
      radio.boards.b.play(steady(20, 99, 0xb2));
      radio.advance(1000);
      framesHeard(radio, 0xb2).should.equal(20);
    });
  }
});

describe("VOTER authentication", () => {
  for (const [voter, isGeneral, words] of [
    [{ sites: [{ name: "b" }] }, false, "is GPS-timed, but no site is the master"],
    [
      { bufferMs: 120, sites: [{ name: "b" }] },
      true,
      "is general-purpose, and needs a buffer of at least 160 ms",
    ],
    [{ sites: [{ name: "b", master: true }] }, true, "is general-purpose, but a master must be GPS-timed"],
  ]) {
    it(`refuses a site that ${words}, and says so once`, () => {
      const radio = new Radio(voter);
      radio.addBoard("b", { isGeneral });
      radio.advance(20_000);
      radio.siteNews().should.eql(["b refused"]);
      radio.status.should.eql({ state: "fault", text: `site b ${words}` });
    });
  }

  it("shows a board with a wrong password, which believes itself connected", () => {
    const radio = new Radio(THREE);
    const board = radio.addBoard("b", { password: "typo" });
    radio.advance(60_000);
    board.isConnected.should.be.true();
    radio.news("site")[0].address.should.equal(`${board.peer.address}:667`);
    radio.siteNews().should.eql(["null wrong-password", "master down", "b down", "g down"]);
    radio.status.text.should.startWith("wrong password from");
    board.isCutOff = true;
    radio.advance(11_000);
    radio.status.state.should.equal("waiting");
  });

  it("shows a board with a wrong host password", () => {
    const radio = new Radio(THREE);
    radio.addBoard("g", { isGeneral: true, hostPassword: "typo" });
    radio.advance(20_000);
    radio.siteNews().should.eql(["g up", "g wrong-host-password"]);
  });

  it("brings every site back after a restart with new roles, and takes no old digest for a wrong password", () => {
    const radio = connectedRadio(THREE);
    radio.network.route = () => [80];
    radio.startHost({ sites: [{ name: "master" }, { name: "b", master: true }, { name: "g" }] });
    radio.advance(8000);
    radio.siteNews().sort().should.eql(["b up", "g up", "master up"]);
    Object.values(radio.boards)
      .map(({ flags }) => flags)
      .should.eql([0, 0x0a, 0x20]);
    radio.status.state.should.equal("ok");
  });

  it("lets no failing packet change a site", () => {
    const radio = connectedRadio(THREE, { settings: { challenge: "1" } });
    const sites = () => radio.ask({ type: "status" })().result.sites;
    const before = sites();
    for (const digest of [0, 1, crc32("2pwb")]) {
      for (const type of [0, 1, 2]) {
        const datagram = voterPacket({ challenge: "4711", digest, type, payload: Buffer.alloc(161, 32) });
        for (const from of [radio.boards.b.peer, { address: "192.0.2.200", port: 9 }])
          radio.host.receive(datagram, from);
      }
    }
    sites().should.eql(before);
  });

  it("limits its answers and reports under a flood, and still lets a known site back in", () => {
    const radio = connectedRadio(THREE);
    const next = random(3);
    const sentBefore = radio.host.sent.length;
    for (let i = 0; i < 50_000; i++) {
      const from = { address: `198.51.100.${i % 250}`, port: 1 + Math.floor(next() * 8) };
      if (i === 25_000) radio.boards.g.challenge = "restarted";
      if (i === 25_000) radio.boards.g.receive(voterPacket({ challenge: "x", type: 0 }));
      radio.host.receive(voterPacket({ challenge: String(i), digest: i, type: 0 }), from);
      if (i % 100 === 0) radio.advance(20);
    }
    (radio.host.sent.length - sentBefore).should.be.within(1000, 1400);
    radio.news("site").length.should.be.below(3 + 10);
    radio.boards.g.connections.should.equal(2);
    radio.host.machine.strangers.strangers.size.should.equal(1024);
  });

  it("answers one sender four times a second at most", () => {
    const radio = new Radio(THREE);
    for (let i = 0; i < 1000; i++, radio.advance(10))
      radio.host.receive(voterPacket({ challenge: "1", type: 0 }));
    radio.host.sent.length.should.be.within(40, 45);
  });
});
