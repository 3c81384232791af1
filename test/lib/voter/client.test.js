const { crc32 } = require("node:zlib");
const { loadResampler } = require("../../../dist/lib/audio/resampler");
const { readVoterPacket, voterPacket } = require("../../support/board");
const { referenceFile } = require("../../support/reference");
const { assertTone, random, tone } = require("../../support/signal");
const { HOST, Radio, decodeMuLaw, peakOf } = require("./support");

const linksOf = (client) => client.eventsOf("link").map(({ payload }) => payload.state);
const statusOf = (client) => client.machine.status(client.nowMs);
const sentBy = (client) => client.sent.map(({ datagram, atMs }) => ({ ...readVoterPacket(datagram), atMs }));

describe("the VOTER client", () => {
  before(loadResampler);

  for (const [site, mode] of [
    ["A", "gps"],
    ["M", "general"],
  ]) {
    it(`connects, and plays what AllStarLink sent to its ${mode} site`, function () {
      const rows = referenceFile(this, "voter/host-3.10.4.jsonl")
        .toString()
        .trim()
        .split("\n")
        .map(JSON.parse);
      const radio = new Radio({ sites: [{ name: "x" }] });
      radio.network.remove(radio.host);
      const client = radio.addClient(site.toLowerCase(), { mode });
      radio.advance(1);
      const digest = crc32(`${sentBy(client)[0].challenge}hostpw`);
      const of = (direction) =>
        rows
          .filter((row) => row[1] === site && row[2] === direction)
          .map(([time, , , hex]) => ({
            atMs: (time - rows[0][0]) * 1000,
            datagram: Buffer.from(hex, "hex"),
          }));
      const recorded = of("from-host");
      for (const { datagram } of recorded) datagram.writeUInt32BE(digest, 18);
      client.replay(recorded, HOST);
      radio.advance(17_000);

      linksOf(client).should.eql(["up"]);
      const form = ({ datagram }) => [datagram.length, datagram.subarray(18).toString("hex")];
      client.sent.slice(0, 2).map(form).should.eql(of("to-host").slice(0, 2).map(form));
      const codes = recorded.flatMap(({ datagram }) =>
        datagram.length === 185 ? [...datagram.subarray(25)] : [],
      );
      client.audio().should.eql(decodeMuLaw(codes));
    });
  }

  for (const mode of ["general", "gps"]) {
    for (const adpcm of [false, true]) {
      it(`talks and listens in ${mode} mode, in ${adpcm ? "ADPCM" : "µ-law"}, and answers pings`, () => {
        const radio = new Radio({
          sites: [
            { name: "m", master: true },
            { name: "c", adpcm, transmit: true },
          ],
        });
        radio.addBoard("m");
        const client = radio.addClient("c", {
          mode,
          rssi: 77,
          position: { lat: -33.86, lon: 151.2, elevationM: 5 },
        });
        client.playClip(tone(700, 500, 8000));
        radio.advance(2000);
        radio.host.playClip(tone(400, 300, 8000));
        const ping = radio.ask({ type: "ping", site: "c", count: 2 });
        radio.advance(12_000);
        assertTone(radio.host.audio(), 8000, 700, 500);
        radio.news("vote")[0].should.eql({ winner: "c", rssi: { m: 0, c: 77 } });
        sentBy(client)
          .filter(({ type }) => type === (adpcm ? 3 : 1))
          .should.have.length(adpcm ? 13 : 25);
        assertTone(client.audio(), 8000, 400, 300);
        client
          .eventsOf("audio")
          .filter(({ end }) => end)
          .should.have.length(1);
        ping().result.received.should.equal(2);
        radio.news("gps").should.eql([{ name: "c", lat: -33.86, lon: 151.2, elevationM: 5 }]);
        linksOf(client).should.eql(["up"]);
      });
    }

    for (const awayMs of [0, 4000, 30_000]) {
      it(`recovers in ${mode} mode from a restart of the host that takes ${awayMs} ms`, () => {
        const voter = { sites: [{ name: "c", master: mode === "gps" }] };
        const radio = new Radio(voter);
        const client = radio.addClient("c", { mode });
        radio.advance(1000);
        radio.network.remove(radio.host);
        radio.advance(awayMs);
        radio.startHost(voter);
        radio.advance(1200);
        client.playClip(tone(700, 500, 8000));
        radio.advance(2000);
        linksOf(client).should.eql(["up", "down", "up"]);
        assertTone(radio.host.audio(), 8000, 700, 500);
      });
    }

    it(`says which password is wrong in ${mode} mode`, () => {
      const radio = new Radio({ sites: [{ name: "m", master: true }, { name: "c" }] });
      const clients = [{ password: "typo" }, { hostPassword: "typo" }].map((wrong) =>
        radio.addClient("c", { mode, ...wrong }),
      );
      const id = clients[0].playClip(tone(700, 100, 8000));
      radio.advance(5000);
      clients
        .map((client) => statusOf(client).text)
        .should.eql(["wrong password: the host has no site with it", "wrong host password"]);
      clients.flatMap(linksOf).should.eql([]);
      clients[0].failure(id).message.should.match(/^Wrong password/);
    });
  }

  it("is silent both ways with AllStarLink 3's ADPCM, says why, and recovers with a host that sends IMA", () => {
    const radio = new Radio(
      { sites: [{ name: "c", adpcm: true, transmit: true }] },
      { settings: { challenge: "77" } },
    );
    const client = radio.addClient("c");
    radio.advance(1000);
    const [digest, next] = [crc32(`${sentBy(client)[0].challenge}hostpw`), random(1)];
    // Where the state belongs there are stray bytes, and a third of those pass for a step index.
    const blocks = Array.from({ length: 50 }, (_, i) => {
      const payload = Buffer.from(Array.from({ length: 164 }, () => 256 * next()));
      if (i === 0) payload[163] = 0xff;
      return {
        atMs: 40 * i,
        datagram: voterPacket({ fraction: 2 * i, challenge: "77", digest, type: 3, payload }),
      };
    });
    client.replay(blocks, HOST);
    radio.advance(3000);
    [client.audio().length, peakOf(client.audio())].should.eql([16_000, 0]);
    statusOf(client).should.match({ state: "fault", text: /^ADPCM of AllStarLink 3 .* take adpcm off/ });
    const id = client.playClip(tone(700, 100, 8000));
    radio.advance(4000);
    client.failure(id).message.should.match(/ADPCM/);
    radio.winners().should.eql([]);

    radio.host.playClip(tone(400, 500, 8000));
    radio.advance(1000);
    assertTone(client.audio(), 8000, 400, 460);
    statusOf(client).state.should.equal("ok");
  });

  it("says why a host may be refusing it", () => {
    const radio = new Radio({ sites: [{ name: "c" }] });
    const client = radio.addClient("c", { mode: "gps" });
    radio.advance(5000);
    statusOf(client).should.match({ state: "fault", text: /needs a master/ });
  });

  it("authenticates again, without a word, when the host has forgotten it", () => {
    const radio = new Radio({ sites: [{ name: "c" }] }, { settings: { challenge: "77" } });
    const client = radio.addClient("c");
    radio.advance(1000);
    const digest = crc32(`${sentBy(client)[0].challenge}hostpw`);
    client.receive(voterPacket({ challenge: "77", digest, type: 0, payload: [0] }), HOST);
    radio.advance(10_000);
    sentBy(client)
      .filter(({ type }) => type === 0)
      .should.have.length(3);
    linksOf(client).should.eql(["up"]);
  });

  it("as a master, sends every frame with the wall clock's time, and follows a step of it", () => {
    const radio = new Radio({ sites: [{ name: "c", master: true }] });
    radio.network.epochMs += 7;
    const client = radio.addClient("c", { mode: "gps" });
    radio.advance(2000);
    const frames = () => sentBy(client).filter(({ type }) => type === 1);
    const lagOf = ({ seconds, fraction, atMs }) =>
      radio.network.epochMs + atMs - seconds * 1000 - fraction / 1e6;
    frames().length.should.be.within(98, 100);
    new Set(frames().map((frame) => `${lagOf(frame)} ${frame.payload[0]}`)).should.eql(new Set(["20 0"]));
    radio.network.epochMs -= 3600_011;
    radio.advance(2000);
    frames().length.should.be.within(197, 200);
    lagOf(frames().at(-1)).should.equal(20);
  });

  it("counts frames through its pauses, and starts a new session after a year", () => {
    const radio = new Radio({ sites: [{ name: "c" }] });
    const client = radio.addClient("c");
    radio.advance(10_005);
    client.playClip(tone(700, 40, 8000));
    radio.advance(1000);
    sentBy(client)
      .filter(({ type }) => type === 1)
      .map(({ fraction }) => fraction)
      .should.eql([500, 501]);
    client.machine.session.startedMs -= 365 * 24 * 3600_000;
    radio.advance(2000);
    linksOf(client).should.eql(["up", "down", "up"]);
  });

  it("keeps the length of what it hears through loss, duplicates and reordering", () => {
    const radio = new Radio({ sites: [{ name: "c", transmit: true }] });
    const client = radio.addClient("c");
    radio.advance(1000);
    let count = 0;
    radio.network.route = (datagram) =>
      datagram[23] === 1 ? [[1], [30], [1, 2], [], [1]][count++ % 5] : [1];
    radio.host.playClip(tone(400, 1000, 8000));
    radio.advance(2000);
    client.audio().length.should.equal(8000);
    assertTone(client.audio(), 8000, 400, 1000);
  });
});
