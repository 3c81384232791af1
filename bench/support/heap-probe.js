// Preloaded into every thread of a Node-RED. On SIGURG, each logs what is still in use after a full collection.
// LEAK_MB_A_DAY makes each leak that much, as a test of the soak.

const fs = require("node:fs");
const v8 = require("node:v8");
const vm = require("node:vm");
const { BroadcastChannel, isMainThread, threadId } = require("node:worker_threads");

v8.setFlagsFromString("--expose-gc");
const collect = vm.runInNewContext("gc");

function report() {
  // The second collection finishes freeing the buffers that the first found dead.
  collect();
  collect();
  const { heapUsed, external } = process.memoryUsage();
  const code = v8.getHeapCodeStatistics();
  const codeBytes = code.code_and_metadata_size + code.bytecode_and_metadata_size;
  fs.writeSync(2, `heap ${threadId} ${(heapUsed + external) / 2 ** 20} ${codeBytes / 2 ** 20}\n`);
}

if (process.env.LEAK_MB_A_DAY) {
  const bytesASecond = (Number(process.env.LEAK_MB_A_DAY) * 2 ** 20) / 86_400;
  const leaked = [];
  setInterval(() => leaked.push(Array(Math.round((10 * bytesASecond) / 8)).fill(0.5)), 10_000).unref();
}

const channel = Object.assign(new BroadcastChannel("heap probe"), { onmessage: report });
channel.unref();
if (isMainThread) process.on("SIGURG", () => (channel.postMessage(0), report()));
