// 64 GPS-timed sites of one voter all talk for 12 s, and the voted audio is repeated to every one of them. CPU time
// is the whole Node-RED process's, over the last 10 s. A frame is lost if it is missing, late or silent.

const { Board, runBoards } = require("../../test/support/board");
const { onTab, startNodeRed } = require("../../test/support/node-red");
const { UdpPeer, freePort, sleep, until } = require("../../test/support/udp");
const { WITH_HEAP_PROBE, liveMb } = require("../support/heaps");
const { corePercent } = require("../support/measure");
const { scalingRow } = require("../support/rows");

const FRAMES = 600;
const LOUD_CODE = 0xa1;

async function talk(siteCount) {
  const port = await freePort();
  const names = Array.from({ length: siteCount }, (_, i) => `site${i}`);
  const host = {
    id: "host",
    type: "voter-host",
    localAddress: "127.0.0.1",
    port,
    voters: [{ name: "main", sites: names.map((name, i) => ({ name, master: i === 0, transmit: true })) }],
    credentials: {
      password: "hostpw",
      sitePasswords: JSON.stringify(Object.fromEntries(names.map((name) => [name, name]))),
    },
  };
  const nodeRed = await startNodeRed(
    onTab([
      host,
      { id: "rx", type: "voter-receiver", host: "host", wires: [[], ["tx"]] },
      { id: "tx", type: "voter-transmit", host: "host", wires: [] },
    ]),
    { environment: WITH_HEAP_PROBE },
  );
  await sleep(2000);
  const idleMb = await liveMb(nodeRed);
  let sent = 0;
  const boards = await Promise.all(
    names.map(async (name) => {
      const { socket } = await UdpPeer.open();
      const board = new Board(name, (datagram) => (sent++, socket.send(datagram, port, "127.0.0.1")));
      socket.removeAllListeners("message").on("message", (datagram) => board.receive(datagram));
      return board;
    }),
  );
  const stopBoards = runBoards(boards);
  try {
    await until(() => boards.every(({ isConnected }) => isConnected));
    await sleep(1000);
    boards.forEach((board, site) =>
      board.play(
        Array.from({ length: FRAMES }, (_, frame) => ({
          rssi: 1 + ((7 * site + (frame >> 3)) % 250),
          codes: LOUD_CODE,
        })),
      ),
    );
    await sleep(2000);
    const cpu = await corePercent(nodeRed.child.pid, () => sleep(10_000));
    await sleep(1500);
    const memory = (await liveMb(nodeRed)) - idleMb;
    stopBoards();
    await sleep(100);
    const [{ counters }] = await nodeRed.get("intercom/endpoints");
    const loudFrames = ({ heard }) =>
      heard.reduce((sum, { payload }) => sum + payload.filter((code) => code === LOUD_CODE).length, 0) / 160;
    const unheard = boards.reduce((sum, board) => sum + Math.ceil(FRAMES - loudFrames(board)), 0);
    return { size: siteCount, cpu, memory, lost: sent - counters.packetsIn + counters.latePackets + unheard };
  } finally {
    await nodeRed.stop();
  }
}

module.exports = async () => {
  const [least, few, all, many] = [await talk(1), await talk(20), await talk(64), await talk(200)];
  return [
    {
      work: "64 VOTER sites talking at once, repeated to all",
      figures: [
        { value: all.cpu, unit: "% of a core", max: 20 },
        { value: all.lost, unit: "frames lost", max: 0 },
      ],
    },
    scalingRow("200 sites against 20", least, few, many),
  ];
};
