// A clip is paged while a function node blocks Node-RED's thread, five times for 500 ms.

const { onTab, startNodeRed } = require("../../test/support/node-red");
const { dissect } = require("../../test/support/phone");
const { UdpPeer, freePort, sleep, until } = require("../../test/support/udp");
const { longestGapMs } = require("../support/measure");
const { functionNode, inject, noisePage, polycomGroup } = require("../../test/support/nodes");

module.exports = async () => {
  const [phone, rival] = [await UdpPeer.open(), await UdpPeer.open()];
  const nodeRed = await startNodeRed(
    onTab([
      polycomGroup(phone.port, await freePort()),
      ...noisePage(8),
      inject("block", "spin"),
      functionNode("spin", "for (const endMs = Date.now() + 500; Date.now() < endMs; );"),
      functionNode("timer", "", ["udp"], {
        initialize: 'setInterval(() => node.send({ payload: "x" }), 20);',
      }),
      {
        id: "udp",
        type: "udp out",
        addr: "127.0.0.1",
        port: rival.port,
        ipv: "udp4",
        multicast: "false",
        wires: [],
      },
    ]),
  );
  try {
    await nodeRed.inject("start");
    await until(() => dissect(phone.received).transmits.length);
    for (let i = 0; i < 5; i++) {
      await sleep(700);
      await nodeRed.inject("block");
    }
    await until(() => dissect(phone.received).ends.length);
  } finally {
    await nodeRed.stop();
  }
  const [ours, theirs] = [dissect(phone.received).transmits, rival.received].map(longestGapMs);
  return [
    {
      work: "Longest gap in a page while flows block for 500 ms",
      figures: [
        { value: ours, unit: "ms", max: 40 },
        { label: "a sender on the main thread", value: theirs, unit: "ms", min: 500 },
      ],
    },
  ];
};
