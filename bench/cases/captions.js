// Eight phones page at once in G.722, each six recorded sentences with a second between, while Node-RED sends a page
// of its own. A stand-in server answers each phrase after 200 ms. A caption's delay runs from the packet with its
// sentence's last frame above -40 dBFS to the line's arrival from a UDP node, less those 200 ms; the longest counts.

const { g722 } = require("../../dist/lib/codecs");
const { onTab, startNodeRed } = require("../../test/support/node-red");
const { functionNode, noisePage, polycomGroup } = require("../../test/support/nodes");
const { dissect, phonePage } = require("../../test/support/phone");
const { join, rms } = require("../../test/support/signal");
const { recordedPrompt, startWyoming } = require("../../test/support/speech");
const { UdpPeer, freePort, sleep, until } = require("../../test/support/udp");
const { corePercent, longestGapMs, percentile } = require("../support/measure");

const TALKERS = 8;
const SERVER_MS = 200;
const LOUD_RMS = 32768 / 100;
const SENTENCES = [
  "all-circuits-busy-now",
  "conf-kicked",
  "conf-leaderhasleft",
  "conf-onlyperson",
  "please-try-call-later",
  "tt-weasels",
];

/** The packets of one talker's page, and when each sentence ends in it. */
function pageOf(talker) {
  const parts = [];
  const lastFrames = [];
  let frames = 0;
  for (let i = 0; i < SENTENCES.length; i++) {
    const sentence = recordedPrompt(SENTENCES[(talker + i) % SENTENCES.length]);
    const levels = Array.from({ length: sentence.length / 320 }, (_, at) =>
      rms(sentence.subarray(320 * at, 320 * (at + 1))),
    );
    lastFrames.push(frames + levels.findLastIndex((level) => level > LOUD_RMS));
    parts.push(sentence.subarray(0, 320 * levels.length), new Int16Array(16_000));
    frames += levels.length + 50;
  }
  const options = { codecByte: 9, channel: 1 + talker, serial: 0xf2000001 + talker, callerId: `${talker}` };
  const packets = phonePage(g722.createEncoder().encode(join(parts)), options);
  return { packets, endsMs: lastFrames.map((last) => packets.find(({ frame }) => frame === last).atMs) };
}

module.exports = async () => {
  const pages = Array.from({ length: TALKERS }, (_, talker) => pageOf(talker));
  const server = await startWyoming({ hear: () => sleep(SERVER_MS, "words") });
  const [phone, reader, localPort] = [await UdpPeer.open(), await UdpPeer.open(), await freePort()];
  const nodeRed = await startNodeRed(
    onTab([
      polycomGroup(phone.port, localPort),
      server.node,
      ...noisePage(40),
      { id: "in", type: "polycom-page-in", group: "group", wires: [[], ["caption"]] },
      { id: "caption", type: "intercom-caption", server: "server", wires: [["name"]] },
      functionNode("name", "return { payload: `${msg.source} ${msg.payload}` };", ["udp"]),
      {
        id: "udp",
        type: "udp out",
        addr: "127.0.0.1",
        port: reader.port,
        ipv: "udp4",
        multicast: "false",
        wires: [],
      },
    ]),
  );
  try {
    await nodeRed.inject("start");
    await until(() => dissect(phone.received).transmits.length);
    const packets = pages.flatMap((page) => page.packets).sort((a, b) => a.atMs - b.atMs);
    let startMs;
    const cpu = await corePercent(
      nodeRed.child.pid,
      () => ((startMs = performance.now()), phone.replay(packets, localPort)),
    );
    await until(() => reader.received.length >= TALKERS * SENTENCES.length);
    const delaysMs = pages.flatMap(({ endsMs }, talker) => {
      const lines = reader.received.filter(({ datagram }) => String(datagram) === `${talker} words`);
      if (lines.length !== endsMs.length) throw new Error(`Talker ${talker} got ${lines.length} captions`);
      return lines.map(({ atMs }, i) => atMs - startMs - endsMs[i] - SERVER_MS);
    });
    return [
      {
        work: "From the end of a phrase to its caption, beyond the server's time, with eight talkers",
        figures: [
          { value: percentile(delaysMs, 1), unit: "ms", max: 700 },
          { label: "the median", value: percentile(delaysMs, 0.5), unit: "ms" },
        ],
      },
      {
        work: "Longest gap in a page while eight talkers are captioned",
        figures: [
          { value: longestGapMs(dissect(phone.received).transmits), unit: "ms", max: 40 },
          { label: "all of Node-RED", value: cpu, unit: "% of a core" },
        ],
      },
    ];
  } finally {
    await Promise.all([nodeRed.stop(), server.close()]);
  }
};
