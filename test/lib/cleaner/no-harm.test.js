const assert = require("node:assert");
const fc = require("fast-check");
const { PPS, PREFIX_UNIT, SEI, SPS, aggregate, fragments, slice } = require("../../support/doorphone");
const { fuzzOptions } = require("../../support/hostile");
const { rtpPacket } = require("../../support/rtp");
const { repair, wholePictures } = require("./support");

const [DELIMITER, FILLER] = [Buffer.from([9, 0xf0]), Buffer.from([12, 255, 0x80])];
const oneIn = (count) => fc.nat(count - 1).map((value) => value === count - 1);

/** How one NAL unit is sent, and what the network does to each of its packets. */
const packing = fc.record({
  form: fc.constantFrom("alone", "alone", "joined", "fragments", "fragments"),
  fragmentBytes: fc.integer({ min: 100, max: 1400 }),
  emptyFragment: fc.oneof({ weight: 9, arbitrary: fc.constant(undefined) }, fc.constantFrom(0, 1, -1)),
});

const fate = fc.record({
  delayMs: fc.oneof({ weight: 12, arbitrary: fc.constant(0) }, fc.nat(30), fc.nat(400)),
  againAfterMs: fc.oneof({ weight: 20, arbitrary: fc.constant(undefined) }, fc.nat(400)),
  isLost: oneIn(60),
  /** A packet of another SSRC follows it: padding, or bytes that look like H.264. */
  beside: fc.oneof(
    { weight: 12, arbitrary: fc.constant(undefined) },
    fc.constantFrom([], [0x41, 0x9a, 1, 2, 3]),
  ),
});

const picture = fc.record({
  ...Object.fromEntries(
    ["isKeyframe", "sei", "delimiter", "filler", "innerSets", "prefixUnits"].map((name) => [name, oneIn(4)]),
  ),
  slices: fc.array(fc.tuple(fc.integer({ min: 1, max: 2000 }), fc.integer({ min: 8, max: 3000 })), {
    minLength: 1,
    maxLength: 3,
  }),
});

const legalStream = fc.record({
  pictures: fc.array(picture, { minLength: 2, maxLength: 14, size: "max" }),
  packings: fc.array(packing, { minLength: 1, maxLength: 7 }),
  fates: fc.array(fate, { minLength: 1, maxLength: 60, size: "max" }),
  fps: fc.integer({ min: 2, max: 60 }),
  sequence: fc.nat(65_535),
  timestamp: fc.nat(2 ** 32 - 1),
});

function unitsOf({ sei, delimiter, filler, innerSets, prefixUnits, slices, ...rest }, seed) {
  const isKeyframe = rest.isKeyframe || seed === 0;
  let next = 0;
  const body = slices.map(([size, bytes], i) => [
    innerSets && i > 0 && [SPS, PPS],
    prefixUnits && PREFIX_UNIT,
    slice({ isKeyframe, macroblock: (next += size) - size, bytes, seed }),
  ]);
  return [delimiter && DELIMITER, isKeyframe && [SPS, PPS], sei && SEI, body, filler && FILLER]
    .flat(3)
    .filter(Boolean);
}

function fragmentsOf(unit, { fragmentBytes, emptyFragment }) {
  const all = fragments(unit, Math.min(fragmentBytes, unit.length - 2), emptyFragment === -1);
  if (emptyFragment === 0 || emptyFragment === 1) {
    all.splice(emptyFragment, 0, Buffer.from(all[emptyFragment].subarray(0, 2)));
    all[1][1] &= 0x1f;
  }
  return all;
}

/** What arrives, with the `picture` of each packet. */
function arrivalsOf({ pictures, packings, fates, fps, sequence, timestamp }) {
  let [units, packets] = [0, 0];
  const arrivals = pictures.flatMap((each, index) => {
    const groups = [];
    for (const unit of unitsOf(each, index)) {
      const how = packings[units++ % packings.length];
      if (how.form === "joined" && groups.at(-1)?.how.form === "joined") groups.at(-1).units.push(unit);
      else groups.push({ how, units: [unit] });
    }
    const payloads = groups.flatMap(({ how, units: [unit], units: all }) => {
      if (how.form === "joined") return [aggregate(all)];
      return how.form === "fragments" && unit.length > 100 ? fragmentsOf(unit, how) : [unit];
    });
    return payloads.flatMap((payload, i) => {
      const { delayMs, againAfterMs, isLost, beside } = fates[packets % fates.length];
      const header = {
        sequence: sequence + packets++,
        timestamp: timestamp + Math.round((index * 90_000) / fps),
      };
      const datagram = rtpPacket(payload, { ...header, type: 96, marker: i === payloads.length - 1 });
      const atMs = (index * 1000) / fps + delayMs;
      return [
        !isLost && { atMs, datagram, picture: index },
        againAfterMs !== undefined && { atMs: atMs + againAfterMs, datagram, picture: index },
        beside && { atMs, datagram: rtpPacket(beside, { ...header, type: 97, ssrc: 77 }), isBeside: true },
      ].filter(Boolean);
    });
  });
  return arrivals.sort((a, b) => a.atMs - b.atMs);
}

/** For the frame wait, before any marker has come in its turn. */
function pausesInFirstPicture(arrivals) {
  const video = arrivals.filter(({ isBeside }) => !isBeside);
  const first = video.filter(({ picture }) => picture === video[0].picture);
  const end = first.find(({ datagram }) => datagram[1] & 0x80);
  return (end?.atMs ?? Infinity) - first[0].atMs >= 120;
}

describe("the video repair, for any legal way to packetize, reorder and interleave a stream", function () {
  this.timeout(0);

  it("gives a receiver every picture that it would have had without it", () => {
    const property = fc.property(legalStream, (stream) => {
      const arrivals = arrivalsOf(stream);
      const { sent, faults } = repair(arrivals);
      // The one exception, which recovery.test.js covers: nothing tells this from a sender that sets no markers.
      fc.pre(!(faults.missing_marker && pausesInFirstPicture(arrivals)));
      const through = wholePictures(sent);
      for (const [timestamp, units] of wholePictures(arrivals))
        if (String(units) === String(wholeUnits(stream, timestamp)))
          assert.deepEqual(through.get(timestamp), units, `the picture at ${timestamp}`);
    });
    fc.assert(property, fuzzOptions(400));
  });
});

/** A receiver cannot tell that a picture lacks its first slices, but we can. */
function wholeUnits({ pictures, fps, timestamp: start }, timestamp) {
  const index = Math.round((((timestamp - start) >>> 0) * fps) / 90_000);
  return unitsOf(pictures[index], index)
    .filter((unit) => unit !== FILLER)
    .map((unit) => unit.toString("hex"));
}
