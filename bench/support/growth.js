const { median } = require("./rows");

const MINUTES_A_DAY = 1440;

/**
 * How fast a heap grows, in MB a day, from one reading a minute: the median of the slopes between all pairs (Theil-Sen),
 * which a stray reading does not move, and the ends of its 95% confidence interval.
 */
function dailyGrowthMb(readingsMb) {
  const slopes = Float64Array.from(
    readingsMb.flatMap((later, j) =>
      readingsMb.slice(0, j).map((earlier, i) => (MINUTES_A_DAY * (later - earlier)) / (j - i)),
    ),
  ).sort();
  const count = readingsMb.length;
  const reach = 1.96 * Math.sqrt((count * (count - 1) * (2 * count + 5)) / 18);
  const outside = Math.floor((slopes.length - reach) / 2);
  return {
    likely: median(slopes),
    least: slopes[outside] ?? -Infinity,
    most: slopes[slopes.length - 1 - outside] ?? Infinity,
  };
}

module.exports = { dailyGrowthMb };
