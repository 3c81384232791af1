// Each channel pages noise of its own in G.722 for 10 s. A packet's time is its place on the channel's 20 ms
// grid, taken from the channel's earliest packet. CPU time is the whole Node-RED process's. More than 50 pages
// take several groups.

const { onTab, startNodeRed } = require("../../test/support/node-red");
const { UdpPeer, freePort, sleep, until } = require("../../test/support/udp");
const { WITH_HEAP_PROBE, liveMb } = require("../support/heaps");
const { corePercent, percentile } = require("../support/measure");
const { scalingRow } = require("../support/rows");
const { functionNode, inject, pageOut, polycomGroup } = require("../../test/support/nodes");

const TRANSMIT = 0x10;
const CHANNELS = 50;

/** The nodes of one group, and the times at which each of its channels' packets come. */
async function openGroup(id, channelCount) {
  const phone = await UdpPeer.open();
  // Keeping the packets would have this process's own collector delay the readings.
  const arrivalsMs = Array.from({ length: channelCount }, () => []);
  phone.socket.removeAllListeners("message").on("message", (datagram) => {
    if (datagram[0] === TRANSMIT) arrivalsMs[datagram[1] - 1].push(performance.now());
  });
  const code = `
    for (let channel = 1; channel <= ${channelCount}; channel++) {
      const payload = Buffer.allocUnsafe(16 * 32000).fill(Buffer.alloc(4001).map(() => Math.random() * 256));
      node.send({ topic: "clip", payload, sampleRate: 16000, channel });
    }`;
  const nodes = [
    polycomGroup(phone.port, await freePort(), { id, priorityChannels: "50", emergencyChannels: "50" }),
    functionNode(`noise ${id}`, code, [`page ${id}`]),
    pageOut({ id: `page ${id}`, group: id }),
  ];
  return { id, phone, arrivalsMs, nodes };
}

async function page(size) {
  const groups = [];
  for (let first = 0; first < size; first += CHANNELS)
    groups.push(await openGroup(`group ${first}`, Math.min(size - first, CHANNELS)));
  const arrivalsMs = groups.flatMap((group) => group.arrivalsMs);
  const start = { ...inject("start"), wires: [groups.map(({ id }) => `noise ${id}`)] };
  const nodeRed = await startNodeRed(onTab([start, ...groups.flatMap(({ nodes }) => nodes)]), {
    environment: WITH_HEAP_PROBE,
  });
  try {
    await sleep(2000);
    const idleMb = await liveMb(nodeRed);
    await nodeRed.inject("start");
    await until(() => arrivalsMs.every(({ length }) => length > 50));
    for (const times of arrivalsMs) times.length = 0;
    const percent = await corePercent(nodeRed.child.pid, () => sleep(10_000));
    const latenessMs = arrivalsMs.map((times, i) => {
      const offsetsMs = times.map((atMs, frame) => atMs - 20 * frame);
      if (offsetsMs.length < 495) throw new Error(`Channel ${i + 1} sent ${offsetsMs.length} packets`);
      const earliestMs = Math.min(...offsetsMs);
      return offsetsMs.map((offsetMs) => offsetMs - earliestMs);
    });
    return {
      size,
      cpu: percent,
      memory: (await liveMb(nodeRed)) - idleMb,
      lateMs: percentile(latenessMs.flat(), 0.99),
    };
  } finally {
    await nodeRed.stop();
    await Promise.all(groups.map(({ phone }) => phone.close()));
  }
}

module.exports = async () => {
  const [least, few, all, many] = [await page(1), await page(20), await page(50), await page(200)];
  return [
    {
      work: "50 Polycom channels sent at once in G.722",
      figures: [
        { value: all.cpu, unit: "% of a core", max: 35 },
        { label: "99% of packets within", value: all.lateMs, unit: "ms", max: 3 },
      ],
    },
    scalingRow("200 pages against 20", least, few, many),
  ];
};
