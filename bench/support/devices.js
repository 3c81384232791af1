// A scripted device of each protocol, and the nodes that hear it or play to it.

const { k711, pcmu } = require("../../dist/lib/codecs");
const { Board, runBoards } = require("../../test/support/board");
const { onTab, startNodeRed } = require("../../test/support/node-red");
const { FRAME_MS, ScriptedDevice } = require("../../test/support/panel");
const { dissect, phonePage } = require("../../test/support/phone");
const { rtpBurst } = require("../../test/support/rtp");
const { UdpPeer, freePort, sleep } = require("../../test/support/udp");
const { pageOut, polycomGroup } = require("../../test/support/nodes");

const ALERTS_MS = 969;
const VOTE_BUFFER_MS = 200;

function panelTalk(codes) {
  const panel = new ScriptedDevice();
  return Array.from({ length: 20 + Math.ceil(codes.length / 256) }, (_, i) => {
    if (i === 10) [, panel.audio] = [panel.say("49 00 80 63 FF"), codes];
    return { atMs: i * FRAME_MS, datagram: panel.nextPacket() };
  });
}

const link = (settings) => ({
  id: "link",
  type: "kroma-link",
  role: "matrix",
  localAddress: "127.0.0.1",
  ...settings,
});
const voterHost = (port) => ({
  id: "host",
  type: "voter-host",
  localAddress: "127.0.0.1",
  port,
  voters: [
    { name: "main", bufferMs: VOTE_BUFFER_MS, sites: [{ name: "site", master: true, transmit: true }] },
  ],
  credentials: { password: "hostpw", sitePasswords: '{"site":"site"}' },
});

/** Plays a master board on the socket, from now on. */
function connectBoard(peer, port) {
  const board = new Board("site", (datagram) => peer.send(datagram, port));
  peer.socket.on("message", (datagram) => board.receive(datagram));
  runBoards([board]);
  return board;
}

const toSink = { wires: [[], ["sink"]] };
const PROTOCOLS = {
  RTP: {
    codec: pcmu,
    frameBytes: 160,
    source: (port) => [{ id: "source", type: "rtp-audio-in", address: "127.0.0.1", port, ...toSink }],
    sink: (port) => [{ id: "sink", type: "rtp-audio-out", address: "127.0.0.1", port, wires: [] }],
    talk: (codes) => rtpBurst(codes),
  },
  Kroma: {
    codec: k711,
    frameBytes: 256,
    source: (localPort) => [
      link({ localPort }),
      { id: "source", type: "kroma-panel-in", link: "link", ...toSink },
    ],
    sink: (port, localPort) => [
      link({ host: "127.0.0.1", port, localPort }),
      { id: "sink", type: "kroma-panel-out", link: "link", wires: [] },
    ],
    talk: panelTalk,
    /** A link plays clips only to a panel that it hears. */
    keepUp(peer, port) {
      const panel = new ScriptedDevice();
      peer.keepSending(() => panel.nextPacket(), FRAME_MS, port);
    },
  },
  Polycom: {
    codec: pcmu,
    frameBytes: 160,
    source: (port) => [
      polycomGroup(port, port),
      { id: "source", type: "polycom-page-in", group: "group", ...toSink },
    ],
    sink: (port, localPort) => [polycomGroup(port, localPort), pageOut({ id: "sink", codec: "pcmu" })],
    talk: (codes) => phonePage(codes),
    audioOf: (packets) => dissect(packets).transmits,
    alertsMs: ALERTS_MS,
  },
  VOTER: {
    codec: pcmu,
    frameBytes: 160,
    source: (port) => [voterHost(port), { id: "source", type: "voter-receiver", host: "host", ...toSink }],
    sink: (_port, localPort) => [
      voterHost(localPort),
      { id: "sink", type: "voter-transmit", host: "host", wires: [] },
    ],
    connect: connectBoard,
    talk(codes, board) {
      board.play(rtpBurst(codes).map(({ datagram }) => ({ rssi: 200, codes: datagram.subarray(12) })));
      return sleep(codes.length / 8);
    },
    audioOf: (packets) => packets.filter(({ datagram }) => datagram.length === 185),
    bufferMs: VOTE_BUFFER_MS,
  },
};

/**
 * Runs a flow from one protocol to another, or a "repeater" on one voter. `during` gets the running Node-RED and a
 * function that has the device talk. Returns the packets that went in and came out.
 */
async function relay(from, to, otherNodes, during) {
  const isRepeater = to === "repeater";
  const [source, sink] = [PROTOCOLS[from], PROTOCOLS[isRepeater ? from : to]];
  const [talker, port] = [await UdpPeer.open(), await freePort()];
  const [hearer, sinkPort] = isRepeater ? [talker, port] : [await UdpPeer.open(), await freePort()];
  // Two links or groups need two ids.
  const rename = (node) => JSON.parse(JSON.stringify(node).replace(/:"(link|group)"/g, ':"$1 out"'));
  const sinkNodes = sink
    .sink(hearer.port, sinkPort)
    .map(rename)
    .slice(isRepeater ? 1 : 0);
  const nodeRed = await startNodeRed(onTab([...source.source(port), ...sinkNodes, ...otherNodes]));
  const sent = [];
  const send = talker.send.bind(talker);
  talker.send = (datagram) => {
    sent.push({ atMs: performance.now(), datagram });
    send(datagram, port);
  };
  try {
    const board = source.connect?.(talker, port);
    if (!isRepeater) sink.connect?.(hearer, sinkPort);
    sink.keepUp?.(hearer, sinkPort);
    await sleep(2000);
    await during(nodeRed, (samples) => {
      const codes = Buffer.from(source.codec.createEncoder().encode(samples));
      return board ? source.talk(codes, board) : talker.replay(source.talk(codes));
    });
    await sleep(1500);
  } finally {
    hearer.stop();
    await nodeRed.stop();
  }
  return { sent, heard: hearer.received, source, sink };
}

/** What a device would play from each packet, and when that came. */
function framesOf({ codec, frameBytes, audioOf = (packets) => packets }, packets) {
  return audioOf(packets).map(({ atMs, datagram }) => ({
    atMs,
    samples: codec.createDecoder().decode(datagram.subarray(-frameBytes)),
  }));
}

module.exports = { PROTOCOLS, framesOf, relay };
