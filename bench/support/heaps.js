const { sleep, until } = require("../../test/support/udp");

/** For the `environment` of a Node-RED whose heaps are to be read. */
const WITH_HEAP_PROBE = { NODE_OPTIONS: `--require "${require.resolve("./heap-probe")}"` };

/**
 * The live megabytes of each thread, by its number: 0 is the main thread, and the others count up as they start.
 * `isDataOnly` leaves out compiled code, which V8 goes on adding to long after the start.
 */
async function readHeapsMb({ child }, { isDataOnly = false } = {}) {
  let text = "";
  const gather = (chunk) => (text += chunk);
  child.stderr.on("data", gather);
  child.kill("SIGURG");
  // On a busy machine, a collection takes longer than the wait for the other threads.
  await until(() => /^heap 0 /m.test(text));
  await sleep(800);
  child.stderr.off("data", gather);
  return new Map(
    [...text.matchAll(/^heap (\d+) (\S+) (\S+)$/gm)].map(([, thread, mb, codeMb]) => [
      Number(thread),
      mb - (isDataOnly ? codeMb : 0),
    ]),
  );
}

/** Of the main and the media thread. */
async function liveMb(nodeRed) {
  const heaps = await readHeapsMb(nodeRed);
  return heaps.get(0) + heaps.get(1);
}

module.exports = { WITH_HEAP_PROBE, liveMb, readHeapsMb };
