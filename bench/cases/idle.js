// One endpoint of each protocol, against a Node-RED without this package, over 20 s after 30 s to settle. A Kroma
// link that has a peer is never quiet: it exchanges 33 packets a second each way. Both states are measured, and their
// difference is held against a bare socket that exchanges as much. All four processes run at the same time.

const { fork } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { everyNode, onTab, startNodeRed } = require("../../test/support/node-red");
const { FRAME_MS, ScriptedDevice } = require("../../test/support/panel");
const { UdpPeer, sleep } = require("../../test/support/udp");
const { corePercent, residentMb } = require("../support/measure");

const [SETTLE_MS, MEASURED_MS] = [30_000, 20_000];

function playPanel(socket, port) {
  const panel = new ScriptedDevice();
  socket.keepSending(() => panel.nextPacket(), FRAME_MS, port);
}

async function startEndpoints(panelSocket) {
  const flow = (await everyNode()).filter(
    ({ type }) => !/^(rtp-audio|voter-client|intercom-speak)/.test(type),
  );
  const link = flow.find(({ type }) => type === "kroma-link");
  Object.assign(link, panelSocket ? { port: panelSocket.port } : { host: "" });
  const nodeRed = await startNodeRed(flow);
  if (panelSocket) playPanel(panelSocket, Number(link.localPort));
  return nodeRed;
}

async function startBareLink(panelSocket) {
  const child = fork(require.resolve("../support/bare-link"), { execArgv: [] });
  const bytes = new ScriptedDevice().nextPacket().length;
  child.send({ port: panelSocket.port, bytes, intervalMs: FRAME_MS });
  playPanel(panelSocket, (await once(child, "message"))[0]);
  return { child, stop: () => child.kill() };
}

async function measure({ child }) {
  const percent = await corePercent(child.pid, () => sleep(MEASURED_MS));
  return { percent, mb: residentMb(child.pid) };
}

module.exports = async () => {
  const userDir = fs.mkdtempSync(path.join(os.tmpdir(), "intercom-"));
  const [panels, running] = [[await UdpPeer.open(), await UdpPeer.open()], []];
  try {
    running.push(await startNodeRed(onTab([]), { userDir }));
    running.push(await startEndpoints());
    running.push(await startEndpoints(panels[0]));
    running.push(await startBareLink(panels[1]));
    await sleep(SETTLE_MS);
    for (const { received } of panels) received.length = 0;
    const [bare, waiting, linked, socket] = await Promise.all(running.map(measure));
    if (panels.some(({ received }) => received.length < (0.95 * MEASURED_MS) / FRAME_MS))
      throw new Error("A link did not keep sending");
    const row = (work, { percent, mb }) => ({
      work,
      figures: [
        { value: percent - bare.percent, unit: "% of a core", max: 2 },
        { value: mb - bare.mb, unit: "MB", max: 60 },
      ],
    });
    return [
      row("Five idle endpoints, over bare Node-RED", waiting),
      row("The same, with the Kroma link exchanging silence", linked),
      {
        work: "CPU time of that exchange",
        figures: [
          { value: (linked.percent - waiting.percent) / socket.percent, unit: "× a bare socket", max: 1.2 },
          { label: "the socket", value: socket.percent, unit: "% of a core" },
        ],
      },
    ];
  } finally {
    await Promise.all(running.map((each) => each.stop()));
    fs.rmSync(userDir, { recursive: true });
  }
};
