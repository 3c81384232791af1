// Runs every case in bench/cases, or those named in the arguments, three times or as --runs says, and prints a Markdown
// table of medians and ranges. A case exports an async function that measures once: see support/rows.js for its rows.

const { fork } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { parseArgs } = require("node:util");
const { summarize } = require("./support/rows");

const CASES = path.join(__dirname, "cases");

/** Each run has a process of its own, so that none inherits another's heap or threads. */
async function runOnce(name) {
  let rows;
  const child = fork(path.join(__dirname, "run-case.js"), [path.join(CASES, name)], {
    execArgv: ["--expose-gc"],
    // JSON would turn Infinity and NaN into null.
    serialization: "advanced",
  });
  child.on("message", (message) => (rows = message));
  await once(child, "close");
  return rows;
}

async function runCase(name, runCount) {
  const [runs, startMs] = [[], performance.now()];
  for (let run = 0; run < runCount; run++) runs.push(await runOnce(name));
  console.error(`(${name}: ${((performance.now() - startMs) / 1000 / runCount).toFixed(0)} s a run)`);
  const finished = runs.filter(Boolean);
  const rows = finished.length > 0 ? summarize(finished) : [];
  if (finished.length === runCount) return rows;
  const measured = `${runCount - finished.length} of ${runCount} runs did not finish`;
  return [...rows, { work: name, measured, target: "", isMet: false }];
}

async function main() {
  const { values, positionals } = parseArgs({
    options: { runs: { type: "string", default: "3" } },
    allowPositionals: true,
  });
  if (!/^[1-9]\d*$/.test(values.runs))
    throw new Error(`--runs must be a whole number from 1, not "${values.runs}"`);
  const all = fs.readdirSync(CASES).map((file) => path.parse(file).name);
  const names = positionals.length > 0 ? positionals : all;
  const unknown = names.find((name) => !all.includes(name));
  if (unknown) throw new Error(`There is no case "${unknown}". Choose from: ${all.join(", ")}`);

  console.log(
    `${os.availableParallelism()} × ${os.cpus()[0].model}, ${os.type()}, Node.js ${process.version}\n`,
  );
  console.log(`| Work | Median of ${values.runs} (range) | Target | Met |\n|---|---|---|---|`);
  for (const name of names) {
    for (const { work, measured, target, isMet } of await runCase(name, Number(values.runs))) {
      console.log(
        `| ${work} | ${measured} | ${target} | ${isMet === undefined ? "" : isMet ? "yes" : "**no**"} |`,
      );
      if (isMet === false) process.exitCode = 1;
    }
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
