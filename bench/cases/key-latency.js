// From the sending of the packet that completes a key event to a function node's reading of the same clock.
// Half a frame later, the same packet goes to Node-RED's own UDP node. 2,000 events each.

const { onTab, startNodeRed } = require("../../test/support/node-red");
const { FRAME_MS, ScriptedDevice } = require("../../test/support/panel");
const { UdpPeer, freePort, sleep, until } = require("../../test/support/udp");
const { clockMs, percentile } = require("../support/measure");
const { functionNode, inject } = require("../../test/support/nodes");

const [WARM_UP, EVENTS] = [50, 2000];

module.exports = async () => {
  const [socket, reports, linkPort, udpPort] = [
    await UdpPeer.open(),
    await UdpPeer.open(),
    await freePort(),
    await freePort(),
  ];
  const note = (id, condition) =>
    functionNode(id, `if (${condition}) flow.get("${id}").push(Number(process.hrtime.bigint()) / 1e6);`, [], {
      initialize: `flow.set("${id}", []);`,
    });
  const nodeRed = await startNodeRed(
    onTab([
      { id: "link", type: "kroma-link", role: "matrix", localAddress: "127.0.0.1", localPort: linkPort },
      { id: "panel", type: "kroma-panel-in", link: "link", wires: [["ours"], []] },
      {
        id: "udp",
        type: "udp in",
        port: udpPort,
        iface: "127.0.0.1",
        ipv: "udp4",
        multicast: "false",
        wires: [["theirs"]],
      },
      note("ours", 'msg.topic === "key"'),
      note("theirs", "true"),
      inject("report", "collect"),
      functionNode("collect", 'return { payload: JSON.stringify(flow.get(["ours", "theirs"])) };', [
        "answer",
      ]),
      {
        id: "answer",
        type: "udp out",
        addr: "127.0.0.1",
        port: reports.port,
        ipv: "udp4",
        multicast: "false",
        wires: [],
      },
    ]),
  );
  const sentMs = [[], []];
  try {
    await sleep(1000);
    const panel = new ScriptedDevice();
    for (let i = 0; i < WARM_UP + EVENTS; i++) {
      panel.say(i % 2 ? "49 00 00 C1 FF" : "49 00 80 63 FF");
      socket.send(panel.nextPacket(), linkPort);
      await sleep(FRAME_MS);
      const packet = panel.nextPacket();
      for (const [side, port] of [linkPort, udpPort].entries()) {
        sentMs[side].push(clockMs());
        socket.send(packet, port);
        await sleep(FRAME_MS / 2);
      }
    }
    await nodeRed.inject("report");
    await until(() => reports.received.length);
  } finally {
    await nodeRed.stop();
  }
  const [ours, theirs] = JSON.parse(reports.received[0].datagram).map((heardMs, side) => {
    if (heardMs.length !== WARM_UP + EVENTS) throw new Error(`${heardMs.length} events were heard`);
    return percentile(heardMs.map((atMs, i) => atMs - sentMs[side][i]).slice(WARM_UP), 0.99);
  });
  return [
    {
      work: "Kroma key packet to the flow's message, 99th percentile",
      figures: [
        { value: ours - theirs, unit: "ms more than Node-RED's UDP node", max: 1 },
        { label: "in all", value: ours, unit: "ms" },
      ],
    },
  ];
};
