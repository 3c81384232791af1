const fc = require("fast-check");
const { fuzzOptions } = require("../../support/hostile");
const { g722, pcmu } = require("../../../dist/lib/codecs");
const { header, phonePage } = require("../../support/phone");
const { readPcap, referenceFile } = require("../../support/reference");
const { rtpBurst } = require("../../support/rtp");
const { assertSameSamples, join, noise, samplesOf, tone } = require("../../support/signal");
const { listen, setUp } = require("./support");

const ENCODED = pcmu.createEncoder().encode(noise(9600));
const EXPECTED = pcmu.createDecoder().decode(ENCODED);

function hear(packets, options) {
  const { network, group } = setUp();
  listen(group, options).replay(packets);
  network.advance(20_000);
  return group;
}

const states = (group) => group.eventsOf("page").map((event) => event.state);
const without = (packets, isLost) => packets.filter(({ frame }) => frame === undefined || !isLost(frame));

function assertOnePage(group, expected) {
  states(group).should.eql(["start", "end"]);
  assertSameSamples(group.audio(), expected);
  group
    .eventsOf("audio")
    .filter((event) => event.end)
    .should.have.length(1);
}

describe("Polycom receiving", () => {
  it("names plain RTP, until a page comes", () => {
    hear(rtpBurst(ENCODED))
      .machine.status(3000)
      .should.match({ state: "fault", text: /^plain RTP, not Polycom/ });
    const page = phonePage(ENCODED).map((packet) => ({ ...packet, atMs: packet.atMs + 2000 }));
    hear([...rtpBurst(ENCODED), ...page])
      .machine.status(6000)
      .state.should.equal("ok");
  });

  describe("a real phone's page", () => {
    let packets, expected;
    before(function () {
      let frame = 0;
      packets = readPcap(referenceFile(this, "polycom/phone-page.pcap")).map((packet) => ({
        ...packet,
        frame: packet.datagram[0] === 0x10 ? frame++ : undefined,
      }));
      expected = samplesOf(referenceFile(this, "polycom/phone-page.s16"));
    });

    it("equals ffmpeg's decoding", () => {
      const group = hear(packets);
      assertOnePage(group, expected);
      group
        .eventsOf("page")[0]
        .page.should.eql({ channel: 26, callerId: "Reception", serial: "f2000001", priority: "normal" });
    });

    for (const phase of [0, 1, 2, 3]) {
      it(`is the same with every fifth packet lost, from packet ${phase}`, () => {
        const group = hear(without(packets, (frame) => frame % 5 === phase));
        assertOnePage(group, expected);
      });
    }

    it("lacks only the last frame when the loss includes the last packet, which nothing repeats", () => {
      assertOnePage(hear(without(packets, (frame) => frame % 5 === 4)), expected.subarray(0, -320));
    });
  });

  const HABITS = {
    "a phone": {},
    "FreeSWITCH: no pauses and a tiny serial": { alerts: 32, signalMs: 0, serial: 1 },
    "PolyPtt: 30 ms frames and no end packets": { frameBytes: 240, ends: 0 },
    "polypaging: 10 ms frames counted as 160": { frameBytes: 80, countStep: 160 },
    "10 ms frames counted truly": { frameBytes: 80 },
    "a count on a 16 kHz clock": { countStep: 320 },
  };
  for (const [name, habit] of Object.entries(HABITS)) {
    describe(name, () => {
      const packets = phonePage(ENCODED, habit);

      it("is heard whole", () => assertOnePage(hear(packets), EXPECTED));

      it("has single losses rebuilt", () => {
        const group = hear(without(packets, (frame) => frame % 5 === 3));
        assertOnePage(group, EXPECTED);
        group.machine.counters.framesRebuilt.should.be.above(5);
      });

      it("is joined in the middle", () => {
        const joined = packets.slice(packets.findIndex(({ frame }) => frame === 10));
        assertOnePage(hear(joined), EXPECTED.subarray(9 * (habit.frameBytes ?? 160)));
      });

      it("keeps its length over a longer gap", () => {
        const audio = hear(without(packets, (frame) => frame >= 10 && frame < 18)).audio();
        audio.length.should.equal(EXPECTED.length);
        assertSameSamples(audio.subarray(-2000), EXPECTED.subarray(-2000));
      });
    });
  }

  it("takes a sender that repeats nothing", () => {
    assertOnePage(hear(phonePage(ENCODED, { isRedundant: false })), EXPECTED);
  });

  it("takes a sender whose count never moves", () => {
    const packets = phonePage(ENCODED, { countStep: 0 });
    assertOnePage(hear(packets), EXPECTED);
  });

  it("takes the advisory's second packet, which repeats the first one's count", () => {
    const packets = phonePage(ENCODED);
    packets[31].datagram.copy(packets[32].datagram, 22, 22, 26);
    assertOnePage(hear(packets), EXPECTED);
  });

  it("takes a short last frame", () => {
    assertOnePage(hear(phonePage(ENCODED.subarray(0, 1650))), EXPECTED.subarray(0, 1650));
  });

  for (const [name, samples] of Object.entries({
    silence: new Int16Array(9600),
    "a steady tone": tone(425, 1200, 8000),
  })) {
    it(`keeps the length of ${name}, whose frames all look alike, under loss`, () => {
      const packets = without(phonePage(pcmu.createEncoder().encode(samples)), (frame) =>
        [7, 20, 21, 30, 31, 32].includes(frame),
      );
      hear(packets).audio().length.should.equal(9600);
    });
  }

  it("is exact under any mix of single losses, duplicates and reordering", () => {
    const encoded = g722.createEncoder().encode(noise(19_200));
    const expected = g722.createDecoder().decode(encoded);
    const fate = fc.record({ copies: fc.nat(2), delayMs: fc.nat(39) });
    const property = fc.property(fc.array(fate, { minLength: 60, maxLength: 60 }), (fates) => {
      const packets = phonePage(encoded, { codecByte: 9 }).flatMap((packet) => {
        if (packet.frame === undefined)
          return [{ ...packet, atMs: packet.atMs + (packet.datagram[0] === 0xff ? 25 : 0) }];
        const { copies, delayMs } = fates[packet.frame];
        // A page starts with whichever packet comes first, and nothing repeats the last.
        const mayBeLost = packet.frame % 2 === 0 && packet.frame > 0;
        const atMs = packet.atMs + delayMs;
        return Array.from({ length: Math.max(copies, mayBeLost ? 0 : 1) }, () => ({ ...packet, atMs }));
      });
      assertOnePage(hear(packets), expected);
    });
    fc.assert(property, fuzzOptions(200));
  });

  it("ends a page with no end packets after 2 s of silence", () => {
    const packets = phonePage(ENCODED, { ends: 0 });
    hear(packets)
      .eventsOf("page")[1]
      .atMs.should.equal(packets.at(-1).atMs + 2000);
  });

  it("tells two pages of one sender apart, with or without end packets between", () => {
    for (const ends of [12, 0]) {
      const first = phonePage(ENCODED, { ends });
      const second = phonePage(ENCODED).map((packet) => ({
        ...packet,
        atMs: packet.atMs + first.at(-1).atMs + 30,
      }));
      const group = hear([...first, ...second]);
      states(group).should.eql(["start", "end", "start", "end"]);
      assertSameSamples(group.audio(), join([EXPECTED, EXPECTED]));
    }
  });

  const NAMES = {
    "a true length byte, with rubbish after the name": [{ callerId: "Desk####", lengthByte: 4 }, "Desk"],
    "all 13 bytes": [{ callerId: "Melody Meserv" }, "Melody Meserv"],
    "UTF-8": [{ callerId: "Büro" }, "Büro"],
    "UTF-8 cut within a character": [
      { callerId: Buffer.from("Empfangsbüré").subarray(0, 13) },
      "Empfangsbür",
    ],
    "Latin-1": [{ callerId: Buffer.from("André", "latin1") }, "André"],
    "control codes": [{ callerId: "a\nb\u001b" }, "a b"],
  };
  for (const [name, [options, callerId]] of Object.entries(NAMES)) {
    it(`reads a caller ID with ${name}`, () => {
      hear([{ atMs: 0, datagram: header("alert", options) }])
        .eventsOf("page")[0]
        .page.callerId.should.equal(callerId);
    });
  }

  it("gives each listener its own channels, and decodes only for those that want audio", () => {
    const { network, group } = setUp();
    listen(group, { channels: [50] }, 1);
    listen(group, { channels: [26], wantsAudio: false }, 2);
    group.replay([
      ...phonePage(ENCODED, { channel: 50 }),
      ...phonePage(ENCODED),
      ...phonePage(ENCODED, { channel: 3 }),
    ]);
    network.advance(5000);
    const starts = group.eventsOf("page").filter(({ state }) => state === "start");
    starts
      .map(({ client, page }) => [client, page.channel, page.priority])
      .should.eql([
        [1, 50, "emergency"],
        [2, 26, "normal"],
      ]);
    assertSameSamples(group.audio(), EXPECTED);
  });

  it("skips pages with its own serial", () => {
    hear(phonePage(ENCODED, { serial: 0x50000000 })).events.should.be.empty();
  });

  it("says once that it cannot decode a page", () => {
    const alerts = hear(phonePage(ENCODED, { codecByte: 0x12 })).eventsOf("alert");
    alerts.should.have.length(1);
    alerts[0].reason.should.match(/channel 26 \(paging group 1\) uses codec 0x12/);
  });

  it("counts and drops malformed datagrams", () => {
    const bad = [
      Buffer.alloc(0),
      Buffer.alloc(19, 0x0f),
      header("transmit", {}),
      header("alert", { channel: 51 }),
      Buffer.alloc(20, 1),
    ];
    const group = hear(bad.map((datagram) => ({ atMs: 0, datagram })));
    group.events.should.be.empty();
    group.machine.status().text.should.match(/nothing heard yet.*5 malformed/);
  });

  it("follows at most four senders on a channel", () => {
    const group = hear(
      Array.from({ length: 1000 }, (_, serial) => ({ atMs: 0, datagram: header("alert", { serial }) })),
    );
    states(group).should.have.length(8);
    group.machine.counters.pagesIgnored.should.equal(996);
  });

  it("does not let forged counts multiply the audio", () => {
    const packets = phonePage(ENCODED, { countStep: 16_000, isRedundant: false }).map((packet) => ({
      ...packet,
      atMs: 0,
    }));
    hear(packets)
      .audio()
      .length.should.be.within(ENCODED.length, ENCODED.length + 2.5 * 8000);
  });
});
