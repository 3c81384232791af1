const { dailyGrowthMb } = require("../../bench/support/growth");
const { scalingRow, summarize } = require("../../bench/support/rows");
const { random } = require("../support/signal");

const runsOf = (values, target) =>
  values.map((value) => [{ work: "Gap", figures: [{ value, unit: "ms", ...target }] }]);

describe("the benchmark's rows", () => {
  it("gives the median and the range, and judges the median", () => {
    summarize(runsOf([90, 26, 31], { max: 40 })).should.eql([
      { work: "Gap", measured: "31 ms (26 to 90)", target: "40 ms", isMet: true },
    ]);
    summarize(runsOf([90, 26, 41], { max: 40 }))[0].isMet.should.be.false();
    summarize(runsOf([499, 20, 600], { min: 500 }))[0].isMet.should.be.false();
  });

  it("fails a figure that one run did not measure", () => {
    for (const missing of [NaN, undefined])
      summarize(runsOf([1, missing, 1], { max: 40 }))[0].isMet.should.be.false();
  });

  it("sees growth behind a large fixed cost", () => {
    const isMet = (cost) => {
      const runs = [1, 10, 100].map((size) => ({ size, cpu: 1e6 + cost(size), memory: 1e6 + size }));
      return summarize([[scalingRow("Calls", ...runs)]])[0].isMet;
    };
    isMet((size) => 5 * size).should.be.true();
    isMet((size) => size ** 1.2).should.be.false();
    isMet((size) => (size === 10 ? -1 : size)).should.be.false();
  });
});

describe("the soak's measure of growth", () => {
  /** With 40 KB of noise, and one reading that is far out. */
  function readings(minutes, dailyMb) {
    const chance = random(1);
    return Array.from(
      { length: minutes },
      (_, i) => 30 + (dailyMb * i) / 1440 + 0.04 * chance() + (i === 2 ? 5 : 0),
    );
  }

  it("tells a leak of 10 MB a day from none", () => {
    dailyGrowthMb(readings(40, 10)).least.should.be.above(8);
    dailyGrowthMb(readings(40, 10)).most.should.be.within(9.5, 12);
    dailyGrowthMb(readings(40, 0)).most.should.be.below(2);
  });

  it("vouches for nothing after a few minutes", () => {
    dailyGrowthMb(readings(2, 0)).most.should.equal(Infinity);
    dailyGrowthMb(readings(6, 0)).most.should.be.above(10);
  });
});
