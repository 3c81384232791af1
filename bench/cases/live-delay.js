// A source is wired straight to a sink and hears five beeps. The delay of a beep runs from when a device would play
// it from the packet that we were sent to when one would from the packet that we sent. The sink's frame, a page's
// alerts and the vote buffer are taken off; the longest is given.

const { join, tone } = require("../../test/support/signal");
const { PROTOCOLS, framesOf, relay } = require("../support/devices");

const BEEPS = 5;
const TARGET_MS = 30;

function beeps({ sampleRate }) {
  const second = join([new Int16Array(0.5 * sampleRate), tone(1000, 500, sampleRate)]);
  return join([...Array(BEEPS).fill(second), new Int16Array(sampleRate)]);
}

function onsetsMs(protocol, packets) {
  const onsets = [];
  let lastLoudMs = -Infinity;
  for (const { atMs, samples } of framesOf(protocol, packets)) {
    const loud = samples.findIndex((sample) => Math.abs(sample) > 2000);
    if (loud < 0) continue;
    if (atMs - lastLoudMs > 200) onsets.push(atMs + (1000 * loud) / protocol.codec.sampleRate);
    lastLoudMs = atMs;
  }
  if (onsets.length !== BEEPS) throw new Error(`${onsets.length} beeps were heard`);
  return onsets;
}

async function measure(from, to) {
  const { sent, heard, source, sink } = await relay(from, to, [], (_nodeRed, talk) =>
    talk(beeps(PROTOCOLS[from].codec)),
  );
  const imposedMs =
    (1000 * sink.frameBytes) / sink.codec.sampleRate + (sink.alertsMs ?? 0) + (source.bufferMs ?? 0);
  const spokenMs = onsetsMs(source, sent);
  return Math.max(...onsetsMs(sink, heard).map((atMs, i) => atMs - spokenMs[i] - imposedMs));
}

module.exports = async () => {
  const rows = [];
  for (const [from, to] of [
    ["Kroma", "Polycom"],
    ["Polycom", "Kroma"],
    ["Kroma", "RTP"],
    ["RTP", "RTP"],
    ["VOTER", "Polycom"],
    ["RTP", "VOTER"],
  ]) {
    const delayMs = await measure(from, to);
    rows.push({
      work: `Live audio from ${from} to ${to}, beyond what the protocols impose`,
      figures: [{ value: delayMs, unit: "ms", max: TARGET_MS }],
    });
  }
  return rows;
};
