// A GPS-timed master is repeated to itself, and sends ten overs of half a second. An over's delay runs from when the
// board sends the packet with its first sample to when it gets that sample back. The longest is given, less the buffer.

const { decodeMuLaw, signalsOf } = require("../../test/lib/voter/support");
const { Board, runBoards } = require("../../test/support/board");
const { onTab, startNodeRed } = require("../../test/support/node-red");
const { tone } = require("../../test/support/signal");
const { UdpPeer, freePort, sleep, until } = require("../../test/support/udp");

const OVERS = 10;
const BUFFER_MS = 200;
const OVER = [...signalsOf(tone(1000, 500, 8000)), ...Array(50)];

function onsetsMs(packets) {
  const onsets = [];
  let lastLoudMs = -Infinity;
  for (const { atMs, datagram } of packets.filter((packet) => packet.datagram.length === 185)) {
    // The courtesy tone is quieter than this.
    const loud = decodeMuLaw(datagram.subarray(25)).findIndex((sample) => Math.abs(sample) > 4000);
    if (loud < 0) continue;
    if (atMs - lastLoudMs > 500) onsets.push(atMs + loud / 8);
    lastLoudMs = atMs;
  }
  if (onsets.length !== OVERS) throw new Error(`${onsets.length} overs were heard`);
  return onsets;
}

async function measure(settings) {
  const [peer, port] = [await UdpPeer.open(), await freePort()];
  const sites = [{ name: "hill", master: true, transmit: true }];
  const nodeRed = await startNodeRed(
    onTab([
      {
        id: "host",
        type: "voter-host",
        localAddress: "127.0.0.1",
        port,
        voters: [{ name: "main", bufferMs: BUFFER_MS, ...settings, sites }],
        credentials: { password: "hostpw", sitePasswords: '{"hill":"hill"}' },
      },
      { id: "rx", type: "voter-receiver", host: "host", digits: settings.muteDigits, wires: [[], ["tx"]] },
      { id: "tx", type: "voter-transmit", host: "host", wires: [] },
    ]),
  );
  const sent = [];
  const board = new Board("hill", (datagram) => {
    sent.push({ atMs: performance.now(), datagram });
    peer.send(datagram, port);
  });
  peer.socket.on("message", (datagram) => board.receive(datagram));
  const stopBoard = runBoards([board]);
  try {
    await until(() => board.isConnected);
    await sleep(2000);
    board.play(Array(OVERS).fill(OVER).flat());
    await sleep(20 * OVERS * OVER.length + 500);
  } finally {
    stopBoard();
    await nodeRed.stop();
  }
  if (board.dropped.length > 0) throw new Error(`The board dropped ${board.dropped.length} packets`);
  const spokenMs = onsetsMs(sent);
  return Math.max(...onsetsMs(peer.received).map((atMs, i) => atMs - spokenMs[i] - BUFFER_MS));
}

module.exports = async () => {
  const plainMs = await measure({});
  const fullMs = await measure({ hangMs: 2000, courtesyTone: "beep", muteDigits: true });
  return [
    {
      work: "A VOTER repeater's delay, beyond its buffer",
      figures: [
        { value: plainMs, unit: "ms", max: 30 },
        { label: "with a tail and muted digits", value: fullMs, unit: "ms", max: 30 },
      ],
    },
  ];
};
