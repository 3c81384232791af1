// A case returns rows of { work, figures } from one run. A figure is { value, unit, label?, max?, min? }, where the
// label names what is measured if the row's `work` does not, and `max` or `min` is its target.

/** Of an even number of runs, the mean of the middle two. */
function median(values) {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function rounded(value) {
  if (value === Infinity) return "∞";
  const size = Math.abs(value);
  return value.toFixed(Number.isInteger(value) || size >= 20 ? 0 : size >= 3 ? 1 : 2);
}

const withUnit = (number, unit) => `${number}${unit.startsWith("%") ? "" : " "}${unit}`;

function summarizeFigure(runs) {
  const { label, unit, max, min } = runs[0];
  const values = runs.map(({ value }) => value);
  const middle = values.every((value) => typeof value === "number" && !Number.isNaN(value))
    ? median(values)
    : NaN;
  const [lowest, highest] = [Math.min(...values), Math.max(...values)].map(rounded);
  const range = lowest === highest ? "" : ` (${lowest} to ${highest})`;
  const hasTarget = max !== undefined || min !== undefined;
  return {
    measured: `${label ? `${label}: ` : ""}${withUnit(rounded(middle), unit)}${range}`,
    target: hasTarget && (max === undefined ? `at least ${withUnit(min, unit)}` : withUnit(max, unit)),
    isMet: hasTarget ? middle <= (max ?? Infinity) && middle >= (min ?? -Infinity) : undefined,
  };
}

/** Takes each run's rows, and gives rows of { work, measured, target, isMet }. Each figure's median is judged. */
function summarize(runs) {
  return runs[0].map(({ work, figures }, row) => {
    const parts = figures.map((_, i) => summarizeFigure(runs.map((rows) => rows[row].figures[i])));
    const judged = parts.filter(({ target }) => target);
    return {
      work,
      measured: parts.map(({ measured }) => measured).join("; "),
      target: judged.map(({ target }) => target).join("; "),
      isMet: judged.length === 0 ? undefined : judged.every(({ isMet }) => isMet),
    };
  });
}

/**
 * Compares some work with ten times as much. Each argument is { size, cpu, memory }. What the `least` work costs is
 * taken off the other two, since a fixed cost would hide any growth.
 */
function scalingRow(work, least, one, ten) {
  const ratio = (cost) => {
    const [few, many] = [one, ten].map((run) => (run[cost] - least[cost]) / (run.size - least.size));
    // A cost that is lost in the noise proves nothing, so it must not pass.
    return few > 0 && many > 0 ? (10 * many) / few : Infinity;
  };
  return {
    work,
    figures: [
      { value: ratio("cpu"), unit: "× the CPU time", max: 12 },
      { value: ratio("memory"), unit: "× the memory", max: 12 },
    ],
  };
}

module.exports = { median, scalingRow, summarize };
