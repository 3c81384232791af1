// While a clip is paged, a ten-minute MP3 is decoded for another sink and a paragraph is spoken.

const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { onTab, startNodeRed } = require("../../test/support/node-red");
const { dissect } = require("../../test/support/phone");
const { ffmpeg } = require("../../test/support/programs");
const { UdpPeer, freePort, until } = require("../../test/support/udp");
const { longestGapMs } = require("../support/measure");
const { functionNode, inject, noisePage, polycomGroup, readFile } = require("../../test/support/nodes");

const PARAGRAPH =
  "The building closes at six. Please take your belongings and leave by the main door. ".repeat(8);

module.exports = async () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "intercom-"));
  const mp3 = path.join(folder, "long.mp3");
  await ffmpeg(["-f", "lavfi", "-i", "anoisesrc=d=600:r=44100:a=0.2", "-ac", 2, "-b:a", "128k", mp3]);
  const [phone, music, voice] = [await UdpPeer.open(), await UdpPeer.open(), await UdpPeer.open()];
  const speaker = (id, { port }) => ({
    id,
    type: "rtp-audio-out",
    address: "127.0.0.1",
    port,
    codec: "g722",
    wires: [],
  });
  const nodeRed = await startNodeRed(
    onTab([
      polycomGroup(phone.port, await freePort()),
      ...noisePage(60),
      inject("load", "read"),
      readFile("read", mp3, "music"),
      speaker("music", music),
      inject("say", "text"),
      functionNode("text", `return { payload: "${PARAGRAPH}" };`, ["speak"]),
      { id: "speak", type: "intercom-speak", wires: [["voice"]] },
      speaker("voice", voice),
    ]),
  );
  try {
    await nodeRed.inject("start");
    await until(() => dissect(phone.received).transmits.length);
    const startMs = performance.now();
    await Promise.all([nodeRed.inject("load"), nodeRed.inject("say")]);
    await until(() => music.received.length > 25 && voice.received.length > 25, 55_000);
    const gapMs = longestGapMs(dissect(phone.received).transmits);
    const [musicMs, voiceMs] = [music, voice].map(({ received }) => received[0].atMs - startMs);
    return [
      {
        work: "Longest gap in a page while a ten-minute MP3 is decoded and a paragraph is spoken",
        figures: [
          { value: gapMs, unit: "ms", max: 40 },
          { label: "the MP3's start", value: musicMs, unit: "ms" },
          { label: "the speech's", value: voiceMs, unit: "ms" },
        ],
      },
    ];
  } finally {
    await nodeRed.stop();
    fs.rmSync(folder, { recursive: true });
  }
};
