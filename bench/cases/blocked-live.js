// A device sends a tone of 6 s down a direct wire. A function node blocks Node-RED for 2 s across its start, and again
// in its middle. The listener has no jitter buffer: it plays each packet as it comes, or when the one before has played.

const { functionNode, inject } = require("../../test/support/nodes");
const { holesMs, join, tone } = require("../../test/support/signal");
const { sleep } = require("../../test/support/udp");
const { PROTOCOLS, framesOf, relay } = require("../support/devices");

const TONE_MS = 6000;
const TARGET_MS = 40;
const BLOCKER = [
  inject("block", "spin"),
  functionNode("spin", "for (const endMs = Date.now() + 2000; Date.now() < endMs; );"),
];

function playedBy(protocol, packets) {
  const perMs = protocol.codec.sampleRate / 1000;
  let playedUntilMs;
  return join(
    framesOf(protocol, packets).flatMap(({ atMs, samples }) => {
      const waitMs = Math.max(atMs - (playedUntilMs ??= atMs), 0);
      playedUntilMs += waitMs + samples.length / perMs;
      return [new Int16Array(Math.round(waitMs * perMs)), samples];
    }),
  );
}

async function measure(from, to) {
  const { sampleRate } = PROTOCOLS[from].codec;
  const { heard, sink } = await relay(from, to, BLOCKER, async (nodeRed, talk) => {
    const blocking = nodeRed.inject("block");
    await sleep(200);
    const talking = talk(tone(600, TONE_MS, sampleRate));
    await Promise.all([blocking, sleep(3200)]);
    await Promise.all([nodeRed.inject("block"), talking]);
  });
  const played = playedBy(sink, heard);
  const holes = holesMs(played, sink.codec.sampleRate);
  const isLoud = (sample) => Math.abs(sample) > 1000;
  const spanMs = (1000 * (played.findLastIndex(isLoud) - played.findIndex(isLoud))) / sink.codec.sampleRate;
  // What never came out at all is a hole too.
  return Math.max(0, ...holes, TONE_MS - spanMs);
}

module.exports = async () => {
  const rows = [];
  for (const [from, to] of [
    ["RTP", "RTP"],
    ["Kroma", "Kroma"],
    ["Polycom", "Polycom"],
    ["VOTER", "repeater"],
  ]) {
    const holeMs = await measure(from, to);
    rows.push({
      work: `Longest hole in live audio through blocks of 2 s: ${from === to ? `${from} to ${to}` : `${from} ${to}`}`,
      figures: [{ value: holeMs, unit: "ms", max: TARGET_MS }],
    });
  }
  return rows;
};
