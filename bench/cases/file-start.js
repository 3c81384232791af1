// Long MP3 files are sent to an RTP sink while a page plays, each as the first file of a new Node-RED. A start is timed
// from the click that reads the file to the first packet. Memory is the growth of the process's peak, the file's own
// Buffer included, until 20 s after that.

const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { onTab, startNodeRed } = require("../../test/support/node-red");
const { functionNode, inject, pageOut, polycomGroup, readFile } = require("../../test/support/nodes");
const { dissect } = require("../../test/support/phone");
const { ffmpeg } = require("../../test/support/programs");
const { UdpPeer, freePort, sleep, until } = require("../../test/support/udp");
const { longestGapMs, residentMb } = require("../support/measure");

/** Raw audio, which warms up no decoder and outlasts every run. */
const LIVE_PAGE = `
  const payload = Buffer.alloc(16000).map(() => Math.random() * 256);
  setInterval(() => node.send({ payload, sampleRate: 8000 }), 1000);
  return [[{ payload, sampleRate: 8000 }, { payload, sampleRate: 8000 }]];`;

async function play(file, { copies = 1, levelling = false, watchMs = 3000 }) {
  const [phone, speaker] = [await UdpPeer.open(), await UdpPeer.open()];
  const nodeRed = await startNodeRed(
    onTab([
      polycomGroup(phone.port, await freePort()),
      inject("start", "talk"),
      functionNode("talk", LIVE_PAGE, ["page"]),
      pageOut(),
      inject("load", "read"),
      readFile("read", file, "copies"),
      functionNode(
        "copies",
        `return [Array.from({ length: ${copies} }, () => ({ payload: msg.payload }))];`,
        ["music"],
      ),
      {
        id: "music",
        type: "rtp-audio-out",
        address: "127.0.0.1",
        port: speaker.port,
        codec: "g722",
        levelling,
        wires: [],
      },
    ]),
  );
  let peakMb = 0;
  const sampler = setInterval(() => (peakMb = Math.max(peakMb, residentMb(nodeRed.child.pid))), 20);
  try {
    await nodeRed.inject("start");
    await until(() => dissect(phone.received).transmits.length > 100);
    const idleMb = (peakMb = residentMb(nodeRed.child.pid));
    const clickMs = performance.now();
    await nodeRed.inject("load");
    await until(() => speaker.received.length, 180_000);
    await sleep(watchMs);
    const endMark = { atMs: performance.now() };
    return {
      startMs: speaker.received[0].atMs - clickMs,
      grownMb: peakMb - idleMb,
      gapMs: longestGapMs([...dissect(phone.received).transmits, endMark]),
    };
  } finally {
    clearInterval(sampler);
    await nodeRed.stop();
    await Promise.all([phone.close(), speaker.close()]);
  }
}

module.exports = async () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "intercom-"));
  const [minute, short, long] = [1, 10, 60].map((minutes) => path.join(folder, `${minutes}.mp3`));
  try {
    await ffmpeg(["-f", "lavfi", "-i", "anoisesrc=d=59.9:r=44100:a=0.2", "-ac", 2, "-b:a", "128k", minute]);
    await ffmpeg(["-stream_loop", 9, "-i", minute, "-c", "copy", short]);
    await ffmpeg(["-stream_loop", 59, "-i", minute, "-c", "copy", long]);
    const runs = {
      one: await play(short, {}),
      twelve: await play(short, { copies: 12 }),
      levelled: await play(short, { levelling: true }),
      hour: await play(long, { watchMs: 20_000 }),
      levelledHour: await play(long, { levelling: true, watchMs: 20_000 }),
    };
    const { one, twelve, levelled, hour, levelledHour } = runs;
    const gapMs = Math.max(...Object.values(runs).map((run) => run.gapMs));
    return [
      {
        work: "Start of a ten-minute MP3",
        figures: [
          { value: one.startMs, unit: "ms", max: 300 },
          { label: "the first of twelve", value: twelve.startMs, unit: "ms", max: 300 },
          { label: "levelled", value: levelled.startMs / 1000, unit: "s" },
        ],
      },
      {
        work: "Memory for a 60-minute MP3 of 55 MB",
        figures: [
          { value: hour.grownMb, unit: "MB", max: 150 },
          { label: "levelled", value: levelledHour.grownMb, unit: "MB", max: 150 },
          { label: "which starts after", value: levelledHour.startMs / 1000, unit: "s" },
        ],
      },
      { work: "Longest gap in a page beside those files", figures: [{ value: gapMs, unit: "ms", max: 40 }] },
    ];
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
};
