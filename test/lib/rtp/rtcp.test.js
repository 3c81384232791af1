const should = require("should");
const fc = require("fast-check");
const { parseRtcp, writeRtcp } = require("../../../dist/lib/rtp/rtcp");

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const block = {
  ssrc: 2,
  fractionLost: 64,
  packetsLost: -1,
  highestSequence: 0x10005,
  jitterTicks: 9,
  lastReport: 7,
  delaySinceLastReport: 8,
};
const BLOCK = "00000002 40ffffff 00010005 00000009 00000007 00000008";
const sender = { ntpSeconds: 0xe0000000, ntpFraction: 0x80000000, timestamp: 3, packets: 4, bytes: 5 };

/** Laid out from the diagrams of RFC 3550, 4585 and 5104. */
const VECTORS = [
  [
    `81c8000c 00000001 e0000000 80000000 00000003 00000004 00000005 ${BLOCK}`,
    { type: "report", ssrc: 1, sender, blocks: [block] },
  ],
  [`81c90007 00000001 ${BLOCK}`, { type: "report", ssrc: 1, blocks: [block] }],
  ["81ca0003 00000001 01026162 00000000", { type: "cname", ssrc: 1, cname: "ab" }],
  ["81cb0001 00000001", { type: "bye", ssrcs: [1] }],
  [
    "81cd0004 00000001 00000002 ffff8001 00100000",
    { type: "nack", ssrc: 1, mediaSsrc: 2, sequences: [65535, 0, 15, 16] },
  ],
  ["81ce0002 00000001 00000002", { type: "pli", ssrc: 1, mediaSsrc: 2 }],
  [
    "84ce0004 00000001 00000000 00000002 c8000000",
    { type: "fir", ssrc: 1, mediaSsrc: 2, requestNumber: 200 },
  ],
  ["80cc0002 00000001 41424344", { type: "other", bytes: hex("80cc0002 00000001 41424344") }],
];

describe("RTCP", () => {
  it("reads and writes each kind, in one datagram", () => {
    const [datagram, packets] = [
      hex(VECTORS.map(([text]) => text).join("")),
      VECTORS.map(([, packet]) => packet),
    ];
    parseRtcp(datagram).should.eql(packets);
    writeRtcp(packets).should.eql(datagram);
  });

  it("does not take padding for a request", () => {
    parseRtcp(hex("a1cd0004 00000001 00000002 00050000 00000004"))[0].sequences.should.eql([5]);
  });

  it("refuses lengths that do not add up", () => {
    for (const text of ["", "81c90007 00000001", "80c90001 00000001 80"])
      should.not.exist(parseRtcp(hex(text)));
  });

  it("reads any body without throwing", () => {
    const header = [fc.integer({ min: 0x80, max: 0xbf }), fc.integer({ min: 200, max: 207 })];
    fc.assert(
      fc.property(...header, fc.uint8Array({ maxLength: 80, size: "max" }), (first, type, bytes) => {
        const words = bytes.length >> 2;
        parseRtcp(Uint8Array.of(first, type, 0, words, ...bytes.subarray(0, 4 * words))).should.have.length(
          1,
        );
      }),
      { seed: 3550, numRuns: 2000 },
    );
  });
});
