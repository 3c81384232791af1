const { g722, pcma, pcmu } = require("../../../dist/lib/codecs");
const { RtpListener } = require("../../../dist/lib/rtp-audio");
const { phonePage } = require("../../support/phone");
const { rtpBurst, rtpDigit, rtpPacket } = require("../../support/rtp");
const { assertSameSamples, bytesOf, noise, rms, tone } = require("../../support/signal");
const { VirtualNetwork } = require("../../support/virtual");

describe("an RTP listener", () => {
  const ENCODED = pcmu.createEncoder().encode(tone(400, 1000, 8000));
  const AUDIO = pcmu.createDecoder().decode(ENCODED);

  function hear(packets, settings) {
    const network = new VirtualNetwork();
    const create = (output) =>
      new RtpListener({ port: 5004, jitterMs: 60, idleMs: 1000, ...settings }, output);
    const listener = network.add(create).attach({ wantsAudio: true });
    listener.replay(packets);
    network.advance(10_000);
    listener.machine.nextDeadlineMs().should.equal(Infinity);
    return listener;
  }
  const ends = (listener) => listener.eventsOf("audio").filter(({ end }) => end).length;
  const keys = (listener) =>
    listener
      .eventsOf("key")
      .map(({ digit, isPressed }) => (isPressed ? "+" : "-") + digit)
      .join(" ");
  const later = (packets, delayMs) => packets.map((packet) => ({ ...packet, atMs: packet.atMs + delayMs }));

  for (const [type, codec] of [
    [0, pcmu],
    [8, pcma],
    [9, g722],
  ]) {
    it(`gives payload type ${type} as one burst`, () => {
      const encoded = codec.createEncoder().encode(noise(codec.sampleRate));
      const listener = hear(rtpBurst(encoded, { type }));
      assertSameSamples(listener.audio(), codec.createDecoder().decode(encoded));
      listener.events.should.matchEach({ sampleRate: codec.sampleRate, source: "192.0.2.99" });
      ends(listener).should.equal(1);
    });
  }

  it("undoes reordering and duplicates, the first packet's too", () => {
    const packets = rtpBurst(ENCODED).map((packet, i) => ({
      ...packet,
      atMs: packet.atMs + (i % 5 === 0 ? 30 : 0),
    }));
    assertSameSamples(hear([...packets, ...later(packets.slice(10, 20), 5)]).audio(), AUDIO);
  });

  it("conceals lost packets, and keeps the length", () => {
    const listener = hear(rtpBurst(ENCODED).filter((_, i) => ![10, 20, 21, 22].includes(i)));
    listener.audio().should.have.length(8000);
    rms(listener.audio().subarray(1600, 1760)).should.be.above(3000);
    listener.machine.counters.lostPackets.should.equal(4);
  });

  it("keeps the pause of a sender that sends no silence", () => {
    const next = rtpBurst(ENCODED, { sequence: 47, timestamp: 8000 - 800 + 2400 });
    const listener = hear([...rtpBurst(ENCODED), ...later(next, 1300)]);
    [listener.audio().length, ends(listener)].should.eql([18_400, 1]);
  });

  it("takes G.722 that is counted at 16 kHz", () => {
    hear(rtpBurst(ENCODED, { type: 9, timestampStep: 320 }))
      .audio()
      .should.have.length(16_000);
  });

  it("follows a sender that restarts its numbers, and one that changes its codec", () => {
    const listener = hear([
      ...rtpBurst(ENCODED, { sequence: 5000 }),
      ...later(rtpBurst(ENCODED, { sequence: 7 }), 1000),
      ...later(rtpBurst(ENCODED, { sequence: 57, type: 9 }), 2000),
    ]);
    [listener.audio().length, ends(listener)].should.eql([32_000, 2]);
  });

  it("keeps senders apart, 16 at a time, and makes room when they stop", () => {
    const crowd = Array.from({ length: 20 }, (_, ssrc) => rtpBurst(ENCODED, { ssrc })).flat();
    const listener = hear([...crowd, ...later(rtpBurst(ENCODED), 3000)]);
    [listener.audio().length, ends(listener)].should.eql([17 * 8000, 17]);
  });

  it("hears a real sender through a flood of made-up ones", () => {
    const flood = Array.from({ length: 5000 }, (_, i) => ({
      atMs: i / 5,
      datagram: rtpPacket([1], { ssrc: 1e6 + i }),
    }));
    assertSameSamples(hear([...flood, ...rtpBurst(ENCODED)]).audio(), AUDIO);
  });

  it("skips senders with our own mark, when asked", () => {
    hear(rtpBurst(ENCODED, { ssrc: 0xabcde123 }), { skippedMark: 0xabcde }).events.should.be.empty();
  });

  it("names a payload type that it cannot play", () => {
    const { machine } = hear(rtpBurst(ENCODED, { type: 18 }));
    machine.status(2000).should.match({ state: "fault", text: /wrong codec: payload type 18/ });
    machine.status(60_000).state.should.equal("ok");
  });

  it("names a Polycom page, which is no RTP", () => {
    hear(phonePage(ENCODED))
      .machine.status(3000)
      .should.match({ state: "fault", text: /^Polycom paging, not/ });
  });

  describe("given L16", () => {
    const SAMPLES = noise(44_100);
    const packetsOf = (type) =>
      Array.from({ length: 100 }, (_, i) => ({
        atMs: 10 * i,
        datagram: rtpPacket(Buffer.from(bytesOf(SAMPLES.slice(441 * i, 441 * (i + 1)))).swap16(), {
          type,
          sequence: i,
          timestamp: 441 * i,
        }),
      }));

    it("loses none of it while a dynamic type is being recognised", () => {
      const listener = hear(packetsOf(100), { l16Rate: 44_100 });
      assertSameSamples(listener.audio(), SAMPLES);
      ends(listener).should.equal(1);
    });

    it("conceals lost packets, and keeps the length", () => {
      hear(packetsOf(11).filter((_, i) => i % 10 !== 5))
        .audio()
        .should.have.length(44_100);
    });
  });

  describe("given digits", () => {
    const digits = (...events) =>
      events.flatMap((event, i) => rtpDigit(event, { sequence: 6 * i, timestamp: 2000 * i, atMs: 250 * i }));

    it("reports one press and one release of each", () => {
      keys(hear(digits(5, 5, 10, 11, 15, 16))).should.equal("+5 -5 +5 -5 +* -* +# -# +D -D");
    });

    it("does so when the start or every end packet is lost", () => {
      keys(hear(digits(1, 2, 3).filter((_, i) => ![3, 4, 5, 6, 7, 8, 15, 16, 17].includes(i)))).should.equal(
        "+1 -1 +2 -2 +3 -3",
      );
    });

    it("takes a replayed press, with the same timestamp, as a new one", () => {
      keys(hear([...rtpDigit(7), ...rtpDigit(7, { sequence: 6, atMs: 300 })])).should.equal("+7 -7 +7 -7");
    });
  });
});
