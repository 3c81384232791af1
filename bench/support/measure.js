const fs = require("node:fs");

const TICK_MS = 10;

function percentile(values, share) {
  if (values.length === 0) throw new Error("Nothing was measured");
  return Float64Array.from(values).sort()[Math.ceil(share * values.length) - 1];
}

function longestGapMs(packets) {
  return percentile(
    packets.slice(1).map(({ atMs }, i) => atMs - packets[i].atMs),
    1,
  );
}

/** One clock for all the processes of a run. */
function clockMs() {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** The CPU time of a process's living threads, to the nanosecond. Linux only. */
function cpuMs(pid) {
  const threads = fs.readdirSync(`/proc/${pid}/task`);
  const runNs = (thread) => Number.parseInt(fs.readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "utf8"));
  return threads.reduce((sum, thread) => sum + runNs(thread), 0) / 1e6;
}

/** That of its ended threads too, but only to a tick of the clock for user and for system time. */
function coarseCpuMs(pid) {
  const [userTicks, systemTicks] = fs
    .readFileSync(`/proc/${pid}/stat`, "utf8")
    .split(") ")[1]
    .split(" ")
    .slice(11);
  return TICK_MS * (Number(userTicks) + Number(systemTicks));
}

/** The share of one core, in percent, that a process uses while `work` runs. */
async function corePercent(pid, work) {
  const [startCpuMs, startCoarseMs, startMs] = [cpuMs(pid), coarseCpuMs(pid), clockMs()];
  await work();
  const [fineMs, coarseMs] = [cpuMs(pid) - startCpuMs, coarseCpuMs(pid) - startCoarseMs];
  const hasLostThread = coarseMs > fineMs + 2 * TICK_MS;
  return (100 * (hasLostThread ? coarseMs : fineMs)) / (clockMs() - startMs);
}

function residentMb(pid) {
  return Number(/VmRSS:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}

module.exports = { clockMs, corePercent, cpuMs, longestGapMs, percentile, residentMb };
