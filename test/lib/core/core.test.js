const { Cadence } = require("../../../dist/lib/core/cadence");
const { ReorderBuffer } = require("../../../dist/lib/core/reorder-buffer");
const { printable, quote } = require("../../../dist/lib/core/text");

describe("Cadence", () => {
  function slotsDue(cadence, nowMs) {
    const slots = [];
    while (cadence.isDue(nowMs)) slots.push(cadence.take(20, nowMs));
    return slots;
  }

  it("does not let late wake-ups add up", () => {
    const cadence = new Cadence(0);
    for (let i = 0; i < 1000; i++) slotsDue(cadence, cadence.nextSlotMs + 7).should.eql([i * 20]);
  });

  it("catches up after a short stall, and by five slots at most after a long one", () => {
    const cadence = new Cadence(0);
    slotsDue(cadence, 50).should.eql([0, 20, 40]);
    slotsDue(cadence, 5000).should.eql([4920, 4940, 4960, 4980, 5000]);
  });
});

describe("ReorderBuffer", () => {
  let output, buffer;
  beforeEach(() => {
    output = [];
    buffer = new ReorderBuffer(50, {
      deliver: (item) => output.push(item),
      skip: (n) => output.push(`${n} lost`),
    });
  });
  const push = (indexes, nowMs = 0) => indexes.map((index) => buffer.push(index, index, nowMs));

  it("sorts, and refuses what it has seen", () => {
    push([7, 9, 9, 8, 7]).should.eql([true, true, false, true, false]);
    output.should.eql([7, 8, 9]);
    buffer.nextDeadlineMs().should.equal(Infinity);
  });

  it("gives a gap up after the hold time", () => {
    push([0, 3], 10);
    buffer.tick(59);
    output.should.eql([0]);
    buffer.tick(60);
    output.should.eql([0, "2 lost", 3]);
    push([1]).should.eql([false]);
  });

  it("holds at most 16 items", () => {
    push([0, ...Array.from({ length: 17 }, (_, i) => i + 2)]);
    output.should.have.length(19);
  });
});

describe("text from outside", () => {
  it("cannot break a log line or steer a terminal", () => {
    printable("a\nb\u001b[31m\u202e").should.equal("a b [31m ");
    quote("x".repeat(1000)).should.have.length(43);
  });
});

describe("a host setting", () => {
  const { host, optionalField } = require("../../../dist/lib/core/fields");
  const { parse } = optionalField("Host", host);

  it("refuses an address with a slip in it", () => {
    for (const slip of ["224.0.2.6o", "192.168.l.10", "10.0.0.O", "1o.0.0.1", "10.0.0.256", "10.0.0"])
      (() => parse(slip)).should.throw(/^Host must be/);
  });

  it("takes names that hold numbers", () => {
    for (const name of ["10.0.0.5.nip.io", "1.2.3.lan", "door1", "3.pool.example.org"])
      parse(name).should.equal(name);
  });
});
