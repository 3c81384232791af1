// Runs every protocol in one Node-RED for an hour, or for the minutes in the argument, over a bad network. Each path is
// there twice: one copy is restarted by a deploy every minute, in the middle of its audio, and the other never. It fails
// unless both keep delivering what they were given, and every thread's heap is shown to grow by under 10 MB a day.
// --leak N plants a leak of N MB a day in every thread, to show whether a run of this length sees it.

const { once } = require("node:events");
const { parseArgs } = require("node:util");
const { onTab, startNodeRed } = require("../test/support/node-red");
const { functionNode, inject } = require("../test/support/nodes");
const { fitTone, join, samplesOf } = require("../test/support/signal");
const { sleep } = require("../test/support/udp");
const { openSocket } = require("./support/bad-network");
const { dailyGrowthMb } = require("./support/growth");
const { WITH_HEAP_PROBE, readHeapsMb } = require("./support/heaps");
const { median } = require("./support/rows");
const { ALARM, MUSIC, PATHS } = require("./support/soak-paths");

const [ROUND_MS, ROUNDS_A_MINUTE] = [12_000, 5];
const MAX_GROWTH_MB_A_DAY = 10;
const MIN_GOOD_ROUNDS = 0.95;
/** What a piece of 20 ms must be like to count as clean, and how many must. Each lost packet spoils about two. */
const CLEAN = { snrDb: 10, amplitude: 5000, share: 0.7 };
/** Speex takes a steady tone for background noise, and lets it fade even on a perfect network. */
const CLEAN_SPEEX = { snrDb: 0, amplitude: 200, share: 0.3 };
const LINE = "Grüße from the soak, typed 1 by 1";
/** What the deploys are bound to cause. */
const EXPECTED_IN_LOG = /restarted sink.*Stopped by a deploy/;

function buildFlow(paths, listenerPort) {
  const sinks = (isText) =>
    paths
      .flatMap((path) => (path.isText === isText ? path.nodes : []))
      .flatMap(({ id }) => (id.endsWith(" sink") ? id : []));
  const clip = (id, { hz, ms, priority }) => [
    inject(id, `${id} clip`),
    functionNode(
      `${id} clip`,
      `const samples = Int16Array.from({ length: ${8 * ms} }, (_, i) => 8000 * Math.sin((Math.PI * ${hz} * i) / 4000));
       return { topic: "clip", payload: Buffer.from(samples.buffer), sampleRate: 8000, priority: "${priority}" };`,
      sinks(undefined),
    ),
  ];
  const forward = ({ name }, index) =>
    functionNode(
      `${name} heard`,
      `if (msg.topic !== "audio" && msg.topic !== "line") return;
       const head = Buffer.from(Uint16Array.of(${index}, msg.sampleRate ?? 0).buffer);
       return { payload: Buffer.concat([head, Buffer.from(msg.payload)]) };`,
      ["listener"],
    );
  return onTab([
    ...paths.flatMap(({ nodes }) => nodes),
    ...paths.map(forward),
    {
      id: "listener",
      type: "udp out",
      addr: "127.0.0.1",
      port: listenerPort,
      ipv: "udp4",
      multicast: "false",
      wires: [],
    },
    ...clip("music", MUSIC),
    ...clip("alarm", ALARM),
    inject("type", "line"),
    functionNode("line", `return { topic: "line", payload: "${LINE}" };`, sinks(true)),
  ]);
}

/** Undefined if it is the line; or the music, which the alarm replaces for a while, both clean and at their level. */
function faultIn(chunks, { name, isText }) {
  const payloads = chunks.map((chunk) => chunk.subarray(4));
  if (isText) return payloads.join() === LINE ? undefined : `the text was "${payloads}"`;
  if (chunks.length === 0) return "no audio came";
  const [samples, sampleRate] = [join(payloads.map(samplesOf)), chunks[0].readUInt16LE(2)];
  const clean = name.includes("Speex") ? CLEAN_SPEEX : CLEAN;
  const [size, pieces] = [Math.round(sampleRate / 50), []];
  for (let offset = 0; offset + size <= samples.length; offset += size)
    pieces.push(
      [MUSIC, ALARM].find(({ hz }) => {
        const { amplitude, snrDb } = fitTone(samples.subarray(offset, offset + size), hz, sampleRate);
        return snrDb > clean.snrDb && amplitude > clean.amplitude && amplitude < 11_000;
      }),
    );
  for (const sound of [MUSIC, ALARM]) {
    const cleanMs = 20 * pieces.filter((piece) => piece === sound).length;
    if (cleanMs < clean.share * sound.ms || cleanMs > 1.2 * sound.ms)
      return `${cleanMs} ms of the ${sound.priority} clip's ${sound.ms} were clean`;
  }
  const order = pieces.filter(Boolean).filter((piece, i, all) => piece !== all[i - 1]);
  return order.length === 3 && order[0] === MUSIC
    ? undefined
    : `the order was ${order.map(({ priority }) => priority).join(", ")}`;
}

async function restart(nodeRed, paths, minute) {
  const ids = paths.flatMap(({ nodes, isRestarted }) => (isRestarted ? nodes.map(({ id }) => id) : []));
  const flow = await nodeRed.get("flows");
  await nodeRed.deploy(
    flow.map((node) => (ids.includes(node.id) ? { ...node, info: `Minute ${minute}` } : node)),
    "nodes",
  );
}

async function playRound(nodeRed, paths, index) {
  const [endMs, isDeploying] = [performance.now() + ROUND_MS, index % ROUNDS_A_MINUTE === 1];
  const endings = await Promise.all(paths.map((path) => path.round?.(nodeRed, index)));
  await Promise.all([nodeRed.inject("music"), nodeRed.inject("type")]);
  // A page's alerts take the first second.
  await sleep(2000);
  await nodeRed.inject("alarm");
  await Promise.all([sleep(6000), isDeploying && restart(nodeRed, paths, index / ROUNDS_A_MINUTE)]);
  await Promise.all(endings.map((end) => end?.()));
  await sleep(Math.max(endMs - 1000 - performance.now(), 1500));
  for (const path of paths) {
    const fault = faultIn(path.chunks.splice(0), path);
    if (isDeploying && path.isRestarted) continue;
    path.rounds++;
    if (fault) path.faults.push(`round ${index + 1}: ${fault}`);
  }
  const heaps = await readHeapsMb(nodeRed, { isDataOnly: true });
  await sleep(endMs - performance.now());
  return heaps;
}

/** The first third is for warming up. Returns whether all is well. */
function reportHeaps(readings) {
  const minutes = Array.from({ length: readings.length / ROUNDS_A_MINUTE }, (_, i) =>
    readings.slice(i * ROUNDS_A_MINUTE, (i + 1) * ROUNDS_A_MINUTE),
  ).slice(Math.floor(readings.length / ROUNDS_A_MINUTE / 3));
  const lasting = [...readings[0].keys()].filter((thread) => readings.at(-1).has(thread)).sort();
  const verdicts = lasting.map((thread) => {
    const mbs = minutes.map((minute) => median(minute.flatMap((heaps) => heaps.get(thread) ?? [])));
    const { likely, least, most } = dailyGrowthMb(mbs);
    const verdict = most < MAX_GROWTH_MB_A_DAY ? "steady" : least > 0 ? "GROWING" : "TOO SHORT A RUN TO TELL";
    const rate = `${likely.toFixed(1)} MB a day (${least.toFixed(1)} to ${most.toFixed(1)})`;
    console.log(`Thread ${thread}: ${mbs.at(-1).toFixed(2)} MB, growing by ${rate}: ${verdict}`);
    return verdict;
  });
  // A thread that was started afresh would have shed its leak.
  const hasMediaThread = lasting.includes(1);
  if (!hasMediaThread) console.log("The media thread was replaced");
  return hasMediaThread && verdicts.every((verdict) => verdict === "steady");
}

async function main() {
  const { values, positionals } = parseArgs({
    options: { leak: { type: "string" } },
    allowPositionals: true,
  });
  const minutes = Number(positionals[0] ?? 60);
  if (!Number.isInteger(minutes) || minutes < 2) throw new Error("Give a whole number of minutes, from 2");
  const [paths, readings, complaints] = [[], [], []];
  for (const [kind, build] of Object.entries(PATHS))
    for (const isRestarted of [false, true]) {
      const name = isRestarted ? `${kind}, restarted` : kind;
      paths.push({
        name,
        isRestarted,
        chunks: [],
        rounds: 0,
        faults: [],
        ...(await build(name, paths.length)),
      });
    }
  const listener = await openSocket((datagram) => paths[datagram.readUInt16LE(0)].chunks.push(datagram));
  const nodeRed = await startNodeRed(buildFlow(paths, listener.port), {
    environment: { ...WITH_HEAP_PROBE, LEAK_MB_A_DAY: values.leak },
    onLog: (text) => complaints.push(...(text.match(/\[(warn|error)\].*/g) ?? [])),
  });
  const exited = once(nodeRed.child, "exit").then(
    ([code, signal]) => `Node-RED ended with ${signal ?? code}`,
  );
  const breakdown = async () => {
    const cause = await Promise.race([exited, sleep(5 * ROUND_MS, "A round hung")]);
    throw new Error(`${cause}. Its log ends:\n${nodeRed.log().slice(-3000)}`);
  };
  try {
    await sleep(5000);
    complaints.length = 0;
    for (let round = 0; round < minutes * ROUNDS_A_MINUTE; round++) {
      readings.push(await Promise.race([playRound(nodeRed, paths, round), breakdown()]));
    }
  } finally {
    await nodeRed.stop();
  }
  for (const { name, rounds, faults } of paths)
    console.log(
      `${name}: ${rounds - faults.length} of ${rounds} rounds were right`,
      ...faults.slice(0, 3).map((fault) => `\n  ${fault}`),
    );
  const unexpected = complaints.filter((line) => !EXPECTED_IN_LOG.test(line));
  console.log(
    `${unexpected.length} warnings or errors`,
    ...[...new Set(unexpected)].slice(0, 10).map((line) => `\n  ${line}`),
  );
  return (
    reportHeaps(readings) &&
    !unexpected.some((line) => line.startsWith("[error]")) &&
    paths.every(({ rounds, faults }) => faults.length <= (1 - MIN_GOOD_ROUNDS) * rounds)
  );
}

main().then(
  (hasPassed) => {
    console.log(hasPassed ? "Passed" : "Failed");
    process.exit(hasPassed ? 0 : 1);
  },
  (error) => {
    console.error(error.message);
    process.exit(1);
  },
);
