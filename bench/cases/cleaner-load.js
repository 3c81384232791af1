// Each call sends 1 Mbit/s of video with no markers, at 15 pictures a second, and G.711. The same load goes through
// the rtp-cleaner command, a bare Node.js relay and userspace rtpengine in turn. CPU time is the relay process's,
// over the last 10 of 14 s.

const { fork } = require("node:child_process");
const dgram = require("node:dgram");
const { once } = require("node:events");
const { callApi, runCleaner } = require("../../test/support/cleaner");
const { madeUpPictures, packetize } = require("../../test/support/doorphone");
const { findProgram } = require("../../test/support/programs");
const { rtpBurst } = require("../../test/support/rtp");
const { doorphoneSdp, portIn, startRtpengine } = require("../../test/support/rtpengine");
const { freePort, sleep } = require("../../test/support/udp");
const { cpuMs, residentMb } = require("../support/measure");
const { scalingRow } = require("../support/rows");

const [WARM_UP_MS, TOTAL_MS] = [4000, 14_000];
const STREAMS = [
  rtpBurst(Buffer.alloc(8 * TOTAL_MS, 0x55), { ssrc: 1 }),
  packetize(madeUpPictures({ count: (15 * TOTAL_MS) / 1000, keyBytes: 36_000, bytes: 7400 }), {
    markers: "none",
  }),
];

/** Each takes the ports that the calls' audio and video go to, and gives those that the doorphones send to. */
const RELAYS = {
  async cleaner(calls) {
    const apiPort = await freePort();
    const cleaner = await runCleaner({ PUBLIC_IP: "127.0.0.1", API_LISTEN_ADDR: String(apiPort) }).ready();
    await sleep(500);
    const [idleMb, ports] = [residentMb(cleaner.child.pid), []];
    for (const call of calls) {
      const [audio, video] = call.map((port) => ({ rtpengine_dest: `127.0.0.1:${port}` }));
      const { body } = await callApi(apiPort, "POST", "/v1/session", { call_id: "load", audio, video });
      ports.push(body.audio.a_port, body.video.a_port);
    }
    return { ports, idleMb, pid: cleaner.child.pid, stop: cleaner.stop };
  },
  async bare(calls) {
    const child = fork(require.resolve("../support/bare-relay"), { execArgv: [] });
    child.send(calls.flat());
    const [ports] = await once(child, "message");
    return { ports, pid: child.pid, stop: () => child.kill() };
  },
  async rtpengine(calls) {
    const [rtpengine, ports] = [await startRtpengine("127.0.0.1"), []];
    for (const [i, [audio, video]] of calls.entries()) {
      const call = { "call-id": `load${i}`, "from-tag": "far", ICE: "remove" };
      const { sdp } = await rtpengine.ask({
        command: "offer",
        ...call,
        sdp: doorphoneSdp("127.0.0.1", audio, video),
      });
      await rtpengine.ask({
        command: "answer",
        ...call,
        "to-tag": "door",
        sdp: doorphoneSdp("127.0.0.1", 2, 4),
      });
      ports.push(portIn(sdp, "audio"), portIn(sdp, "video"));
    }
    return { ...rtpengine, ports };
  },
};

async function openSockets(count, onMessage) {
  const sockets = Array.from({ length: count }, () =>
    dgram.createSocket({ type: "udp4", recvBufferSize: 2 ** 20 }, onMessage),
  );
  await Promise.all(sockets.map((socket) => once(socket.bind(0, "127.0.0.1"), "listening")));
  return sockets;
}

async function load(relayName, callCount) {
  let received = 0;
  const sinks = await openSockets(
    2 * callCount,
    (datagram) => (received += datagram[1] >= 200 && datagram[1] <= 207 ? 0 : 1),
  );
  const doors = await openSockets(2 * callCount);
  const calls = Array.from({ length: callCount }, (_, i) =>
    [0, 1].map((medium) => sinks[2 * i + medium].address().port),
  );
  const relay = await RELAYS[relayName](calls);
  await Promise.all(
    doors.map((door, i) => new Promise((resolve) => door.connect(relay.ports[i], "127.0.0.1", resolve))),
  );
  // The calls' keyframes are spread evenly, as those of unrelated doorphones are.
  const schedule = doors
    .flatMap((door, i) =>
      STREAMS[i % 2].map(({ atMs, datagram }) => ({
        door,
        datagram,
        atMs: atMs + (1999 * i) / doors.length,
      })),
    )
    .sort((a, b) => a.atMs - b.atMs);

  const marks = [];
  const startMs = performance.now();
  for (const [sent, { door, datagram, atMs }] of schedule.entries()) {
    if (startMs + atMs > performance.now() || sent % 256 === 0)
      await sleep(startMs + atMs - performance.now());
    if (atMs >= [WARM_UP_MS, TOTAL_MS][marks.length])
      marks.push({ sent, cpuMs: cpuMs(relay.pid), mb: residentMb(relay.pid) });
    door.send(datagram);
  }
  await sleep(500);
  await relay.stop();
  for (const socket of [...sinks, ...doors]) socket.close();
  const cpu = marks[1].cpuMs - marks[0].cpuMs;
  const packetUs = (1000 * cpu) / (marks[1].sent - marks[0].sent);
  return {
    size: callCount,
    cpu,
    packetUs,
    memory: marks[1].mb - relay.idleMb,
    lost: schedule.length - received,
  };
}

module.exports = async () => {
  const [least, few, ours] = [
    await load("cleaner", 1),
    await load("cleaner", 10),
    await load("cleaner", 100),
  ];
  const bare = await load("bare", 100);
  const engine = findProgram("rtpengine") && (await load("rtpengine", 100));
  return [
    {
      work: "Cleaner: 100 calls of 1 Mbit/s with audio",
      figures: [
        { value: ours.lost, unit: "packets lost", max: 0 },
        { value: ours.cpu / 100, unit: "% of a core" },
      ],
    },
    {
      work: "Cleaner: CPU time for each packet",
      figures: [
        { value: ours.packetUs / bare.packetUs, unit: "× a bare Node.js relay", max: 1.1 },
        { value: ours.packetUs, unit: "µs" },
        ...(engine
          ? [
              { label: "rtpengine", value: engine.packetUs, unit: "µs" },
              { value: engine.lost, unit: "lost" },
            ]
          : []),
      ],
    },
    scalingRow("100 calls against 10", least, few, ours),
  ];
};
