const assert = require("node:assert");
const fc = require("fast-check");
const { BatchPacking } = require("../../../dist/lib/engine/batch-packing");
const { fuzzOptions } = require("../../support/hostile");

function piece(id, seq, more) {
  const about = { sampleRate: 8000, source: "door", details: { key: 1 }, priority: "normal", room: "hall" };
  const stream = { id, seq, cords: more?.cords ?? ["out"] };
  const samples = Int16Array.from({ length: seq % 5 }, (_, i) => seq + i);
  const event = { type: "audio", burst: id.length, samples, end: false, trail: ["hall"], ...about };
  return { endpoint: 3, body: { type: "event", client: 1, event: { ...event, ...more?.event, stream } } };
}

const CHANGES = [
  { event: { end: true } },
  { event: { sampleRate: 16_000 } },
  { event: { source: "gate" } },
  { event: { priority: "emergency" } },
  { event: { room: "yard" } },
  { event: { trail: ["hall", "yard"] } },
  { event: { details: { key: 2 } } },
  { event: { details: { ssrc: 1 } } },
  { event: { details: {} } },
  { cords: [] },
];

describe("a batch between threads", () => {
  it("holds a stream's later pieces as their samples alone", () => {
    const { items, lengths } = new BatchPacking().pack([1, 2, 3].map((seq) => piece("a", seq)));
    [items.slice(1), lengths].should.eql([
      ["a", "a"],
      [2, 3],
    ]);
  });

  it("forgets a stream that never ends, at both ends alike", () => {
    const [writer, reader] = [new BatchPacking(), new BatchPacking()];
    const carry = (message) => {
      const packed = structuredClone(writer.pack([message]));
      assert.deepStrictEqual(reader.unpack(packed), [message]);
      return packed.items[0];
    };
    carry(piece("cut off", 1));
    const items = Array.from({ length: 300 }, (_, seq) => carry(piece("a", seq)));
    items.filter((item) => item !== "a").should.have.length(2);
    carry(piece("cut off", 2)).should.be.an.Object();
  });

  it("arrives as it was sent, for any streams that change, lose pieces and end", () => {
    const step = fc.record({
      id: fc.constantFrom("a", "bb"),
      advance: fc.constantFrom(1, 1, 1, 2),
      change: fc.option(fc.constantFrom(...CHANGES), { freq: 2, nil: undefined }),
      isKey: fc.boolean(),
    });
    fc.assert(
      fc.property(fc.array(fc.array(step)), (batches) => {
        const [writer, reader, seqs] = [new BatchPacking(), new BatchPacking(), { a: 0, bb: 0 }];
        for (const steps of batches) {
          const batch = steps.flatMap(({ id, advance, change, isKey }) => [
            piece(id, (seqs[id] += advance), change),
            ...(isKey ? [{ endpoint: 3, body: { type: "event", client: 1, event: { type: "key" } } }] : []),
          ]);
          assert.deepStrictEqual(reader.unpack(structuredClone(writer.pack(batch))), batch);
        }
      }),
      fuzzOptions(300),
    );
  });
});
