const fc = require("fast-check");
const { madeUpPictures, packetize } = require("../../support/doorphone");
const { fuzzOptions } = require("../../support/hostile");
const { readPcap, referenceFile } = require("../../support/reference");
const { rtpPacket } = require("../../support/rtp");
const { assertPictures, assertUnchanged, depacketize, repair, stepsOf } = require("./support");

const PICTURES = madeUpPictures({ count: 40, keyEvery: 15 });
const PLI = Buffer.from("81ce00020000000100001234", "hex");
const sequenceOf = ({ datagram }) => datagram.readUInt16BE(2);
const timestampOf = ({ datagram }) => datagram.readUInt32BE(4);
const later = (packet, delayMs) => ({ ...packet, atMs: packet.atMs + delayMs });
const inTimeOrder = (...entries) => entries.flat().sort((a, b) => a.atMs - b.atMs);
const inSequence = (sent) => sent.toSorted((a, b) => ((sequenceOf(a) - sequenceOf(b)) << 16) >> 16);
const nack = (sequence) =>
  Buffer.from(`81cd00030000000100001234${sequence.toString(16).padStart(4, "0")}0000`, "hex");
const feedback = (atMs, rtcp, answers = []) => ({
  atMs,
  call: (machine) => answers.push(machine.fromReceiver(rtcp, atMs)),
});

describe("the video repair, with captures of real packetizers", () => {
  const capture = (test, name) => readPcap(referenceFile(test, `h264/${name}.pcap`));
  const slicesOf = (packets) =>
    depacketize(packets).map(({ units }) => units.filter(([header]) => (header & 31) < 6));

  for (const name of ["healthy", "sets-between-slices", "second-ssrc"])
    it(`leaves ${name} as it is`, function () {
      const packets = capture(this, name);
      const { sent, faults } = repair(packets);
      assertUnchanged(sent, packets);
      faults.should.eql({});
    });

  for (const [name, fault] of [
    ["first-two-swapped", "reordered"],
    ["empty-last-fragment", "empty_fragment"],
    ["marked-sets-with-prefix-nal", "stray_marker"],
  ])
    it(`gives all 60 pictures of ${name}, and names the fault`, function () {
      const { sent, faults } = repair(capture(this, name));
      slicesOf(sent).should.have.length(60);
      slicesOf(sent).should.eql(slicesOf(capture(this, "healthy")));
      depacketize(sent)[0].units[0][0].should.equal(0x67);
      Object.keys(faults).should.eql([fault]);
    });
});

describe("the video repair, with packets out of their turn", () => {
  it("puts any run of late packets in its place in a repaired stream", function () {
    this.timeout(0);
    const stream = fc.record({
      markers: fc.constantFrom("right", "none", "all", "prefixes"),
      clock: fc.constantFrom("right", "constant", "repeated"),
      oldSetTimestamps: fc.boolean(),
      omitSets: fc.constantFrom(undefined, (picture) => picture > 0),
    });
    const lateness = fc.tuple(
      fc.integer({ min: 25, max: 100 }),
      fc.integer({ min: 1, max: 8 }),
      fc.integer({ min: 100, max: 900 }),
    );
    const property = fc.property(stream, lateness, (options, [first, count, delayMs]) => {
      const packets = packetize(PICTURES, options);
      const arrivals = packets.map((packet, i) =>
        i >= first && i < first + count ? later(packet, delayMs) : packet,
      );
      const { sent } = repair(inTimeOrder(arrivals), { injectCachedSpsPps: true });
      const received = depacketize(inSequence(sent));
      received.map(({ units }) => units.at(-1)).should.eql(PICTURES.map((units) => units.at(-1)));
      Math.min(...stepsOf(received)).should.be.aboveOrEqual(options.clock === "right" ? 1 : 0);
    });
    fc.assert(property, fuzzOptions(30));
  });

  it("puts the first packets in order, whichever comes first", () => {
    const packets = packetize(PICTURES, { markers: "none" });
    for (let early = 1; early < 11; early++)
      assertPictures(repair([packets[early], ...packets.toSpliced(early, 1)]).sent, PICTURES);
  });

  describe("after it has renumbered", () => {
    const packets = packetize(PICTURES, { markers: "none", omitSets: (picture) => picture > 0 });
    const run = (...entries) => repair(inTimeOrder(...entries), { injectCachedSpsPps: true });
    const { sent: plain } = run(packets);
    const [source, out] = [packets[80], plain[82]];

    it("asks for the right packet, and changes the resent one as it did the first", () => {
      const answers = [];
      const { sent } = run(
        packets,
        feedback(source.atMs + 2, nack(sequenceOf(out)), answers),
        later(source, 4),
      );
      answers.should.eql([nack(sequenceOf(source))]);
      assertUnchanged(
        sent.filter((packet) => sequenceOf(packet) === sequenceOf(out)),
        [out, out],
      );
    });

    it("asks for a packet that never came, and takes it as it is or wrapped as RTX", () => {
      const payload = [...source.datagram.subarray(2, 4), ...source.datagram.subarray(12)];
      const wrapped = rtpPacket(payload, { type: 97, ssrc: 9, timestamp: timestampOf(source) });
      for (const datagram of [source.datagram, wrapped]) {
        const answers = [];
        const asking = feedback(source.atMs + 250, nack(sequenceOf(out)), answers);
        const { sent } = run(packets.toSpliced(80, 1), asking, { atMs: source.atMs + 300, datagram });
        answers.should.eql([nack(sequenceOf(source))]);
        assertUnchanged(inSequence(sent), plain);
      }
    });

    it("itself resends a packet that it made", () => {
      const [answers, sps] = [[], plain.findLast(({ datagram }) => datagram[12] === 0x67)];
      const { sent } = run(packets, feedback(5000, nack(sequenceOf(sps)), answers));
      answers.should.eql([undefined]);
      assertUnchanged(sent, [...plain, sps]);
    });

    it("gives each side's reports in the other's numbers", () => {
      const constant = packetize(PICTURES, {
        clock: "constant",
        timestamp: 7,
        omitSets: (picture) => picture > 0,
      });
      const { machine, sent } = run(constant);
      const report = Buffer.from(`80c8000600001234${"00".repeat(8)}00000007${"00".repeat(8)}`, "hex");
      machine
        .fromSender(report)
        .readUInt32BE(16)
        .should.equal(timestampOf(sent.at(-1)));
      const received = Buffer.from(`81c9000700000001000012340000000000010064${"00".repeat(12)}`, "hex");
      machine
        .fromReceiver(received, 9000)
        .readUInt32BE(16)
        .should.equal(0x10064 - 4);
    });
  });

  it("passes error correction among the video's own numbers as it is", () => {
    const packets = packetize(PICTURES).flatMap((packet) =>
      packet.datagram[1] & 0x80
        ? [
            packet,
            {
              ...packet,
              datagram: rtpPacket([0x41, 0x9a, 1, 2, 3], { type: 117, timestamp: timestampOf(packet) }),
            },
          ]
        : [packet],
    );
    packets.forEach(({ datagram }, i) => datagram.writeUInt16BE(i, 2));
    assertUnchanged(repair(packets).sent, packets);
  });
});

describe("the video repair, for a browser that has missed the keyframe", () => {
  const LONG = madeUpPictures({ count: 150, keyEvery: 1000 });
  const onlyFirst = { omitSets: (picture) => picture > 0 };
  const since = (atMs, sent) => sent.filter((packet) => packet.atMs >= atMs);
  const fromSps = (sent) => sent.slice(sent.findIndex(({ datagram }) => datagram[12] === 0x67));

  it("sends all since the keyframe again, in no time, and goes on with no gap", () => {
    const answers = [];
    const { sent, faults } = repair(inTimeOrder(packetize(LONG), feedback(5010, PLI, answers)));
    answers.should.eql([PLI]);
    const received = assertPictures(fromSps(since(5010, sent)), LONG);
    received[0].atMs.should.be.below(5250);
    received[78].atMs.should.be.within(5310, 5400);
    stepsOf(received)
      .slice(0, 80)
      .should.eql([...Array(78).fill(1), 6000 - 79, 6000]);
    Math.min(...stepsOf(depacketize(sent))).should.be.above(0);
    faults.should.eql({ keyframe_replayed: 1 });
  });

  it("adds the SPS and PPS that came only once", () => {
    const { sent } = repair(inTimeOrder(packetize(PICTURES, onlyFirst), feedback(1300, PLI)));
    assertPictures(fromSps(since(1300, sent)), PICTURES.slice(15));
  });

  it("leaves it to a doorphone that answers with a keyframe, but adds the SPS and PPS", () => {
    const { sent, faults } = repair(inTimeOrder(packetize(PICTURES, onlyFirst), feedback(1900, PLI)));
    assertPictures(since(2000, sent), PICTURES.slice(30));
    faults.should.eql({ missing_parameter_sets: 1 });
  });

  it("hears the request in hurried reports, which are all that rtpengine leaves of it for RTP/AVP", () => {
    const report = Buffer.from(`81c900070000000100001234${"00".repeat(20)}`, "hex");
    const faultsWith = (...timesMs) =>
      repair(
        inTimeOrder(
          packetize(LONG),
          timesMs.map((atMs) => feedback(atMs, report)),
        ),
      ).faults;
    faultsWith(1000, 1200, 1400).should.eql({ keyframe_replayed: 1 });
    faultsWith(1000, 1500, 1600, 1700).should.eql({});
  });

  it("sends nothing again that has a hole in it", () => {
    const packets = packetize(LONG, { loseEndOf: 20 });
    assertUnchanged(repair(inTimeOrder(packets, feedback(3000, PLI))).sent, packets);
  });

  it("does so three times for each update, and once a second at most", () => {
    const requests = Array.from({ length: 45 }, (_, i) => feedback(200 * i + 10, PLI));
    const update = { atMs: 8000, call: (machine) => machine.setSending(true, 8000) };
    repair(inTimeOrder(packetize(LONG), requests)).faults.keyframe_replayed.should.equal(3);
    repair(inTimeOrder(packetize(LONG), requests, update)).faults.keyframe_replayed.should.equal(4);
  });

  it("sends a first picture again whole that it had ended at a long pause between its slices", () => {
    const pictures = madeUpPictures({ count: 10, slices: 2, keyBytes: 2000 });
    const packets = packetize(pictures).map((packet, i) => (i > 2 ? later(packet, 200) : packet));
    assertPictures(fromSps(repair(packets).sent.slice(1)), pictures);
  });

  it("ends a picture with filler when a sender that has always set its markers leaves one out", () => {
    const packets = packetize(PICTURES, { fps: 5 });
    packets.findLast(({ picture }) => picture === 20).datagram[1] &= 0x7f;
    assertPictures(repair(packets).sent, PICTURES);
  });
});
