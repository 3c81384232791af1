// The ring: from the sending of an INVITE to a function node's reading of the same clock, for 300 calls from the first.
// The load: 50 calls in G.722, each of which is played a file and sends a tone with noise, which is decoded. Ours also
// reaches a node in the flow. CPU time is the process's, over 10 s after 4.
// What is left: ports and live memory after 1,000 answered calls in turn, against those after 200 before them.

const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { g722 } = require("../../dist/lib/codecs");
const { onTab, startNodeRed } = require("../../test/support/node-red");
const { functionNode, inject, readFile } = require("../../test/support/nodes");
const { payloadsOf, rtpBurst } = require("../../test/support/rtp");
const { noise, tone, toneFile } = require("../../test/support/signal");
const { SipCaller } = require("../../test/support/sip-caller");
const { sipNodes, toneMs } = require("../../test/support/sip-flow");
const { PHONE_HZ, startBaresip } = require("../../test/support/softphones");
const { UdpPeer, freePort, sleep, until } = require("../../test/support/udp");
const { WITH_HEAP_PROBE, liveMb } = require("../support/heaps");
const { clockMs, corePercent, percentile } = require("../support/measure");

const [RINGS, CALLS, CALLS_IN_TURN] = [300, 50, 1000];
const [WARM_UP_MS, MEASURED_MS, FILE_SEC] = [4000, 10_000, 20];
/** Until the last transaction has been forgotten. */
const SETTLE_MS = 34_000;
const hiss = noise(16_000 * FILE_SEC, 1, 2000);
const VOICE = rtpBurst(
  g722.createEncoder().encode(tone(440, 1000 * FILE_SEC, 16_000).map((sample, i) => sample + hiss[i])),
  { type: 9 },
);

/** Runs `work` with a Node-RED whose account lets loopback call, and a caller. */
async function withAccount(callIn, nodes, work, options) {
  const localPort = await freePort();
  const nodeRed = await startNodeRed(
    onTab([...sipNodes({ localPort, allow: "127.0.0.1" }, { callIn }), ...nodes]),
    options,
  );
  const caller = await SipCaller.open(localPort);
  try {
    await until(async () => (await nodeRed.get("intercom/endpoints"))[0]?.status.state === "ok");
    return await work(nodeRed, caller);
  } finally {
    await Promise.all([nodeRed.stop(), caller.close()]);
  }
}

function measureRing() {
  const note =
    'if (msg.payload.state === "ringing") flow.get("at").push(Number(process.hrtime.bigint()) / 1e6);';
  const nodes = [
    functionNode("events", note, [], { initialize: 'flow.set("at", []);' }),
    inject("report", "print"),
    functionNode("print", 'node.warn(`rang ${flow.get("at")}.`);'),
  ];
  return withAccount({ wires: [["events"], []] }, nodes, async (nodeRed, caller) => {
    const sentMs = [];
    for (let i = 0; i < RINGS; i++) {
      sentMs.push(clockMs());
      const call = caller.ring();
      await sleep(40);
      await Promise.all([call.cancel(), call.final]);
    }
    await nodeRed.inject("report");
    const heardMs = (await until(() => /rang (.*)\.$/m.exec(nodeRed.log())))[1].split(",");
    if (heardMs.length !== RINGS) throw new Error(`${heardMs.length} rings were heard`);
    const delaysMs = heardMs.map((atMs, i) => atMs - sentMs[i]);
    const [usual, high, longest] = [0.5, 0.99, 1].map((share) => percentile(delaysMs, share));
    return {
      work: "SIP: from an INVITE to the flow's message, 99th percentile",
      figures: [
        { value: high, unit: "ms", max: 20 },
        { label: "median", value: usual, unit: "ms" },
        { label: "longest", value: longest, unit: "ms" },
      ],
    };
  });
}

/** The share of a core. It throws unless every call has been played its tone all the while. */
async function load(pid, caller) {
  const peers = await Promise.all(Array.from({ length: CALLS }, () => UdpPeer.open()));
  try {
    for (const peer of peers) {
      const answer = await caller.ring([
        `m=audio ${peer.port} RTP/AVP 9 101`,
        "a=rtpmap:101 telephone-event/8000",
        "a=rtcp:9",
      ]).final;
      let next = 0;
      peer.keepSending(() => VOICE[next++ % VOICE.length].datagram, 20, answer.portOf("audio"));
    }
    await sleep(WARM_UP_MS);
    const percent = await corePercent(pid, () => sleep(MEASURED_MS));
    for (const peer of peers) peer.stop();
    for (const { received } of peers) {
      const samples = g722
        .createDecoder()
        .decode(payloadsOf(received.filter(({ datagram }) => (datagram[1] & 127) === 9)));
      const playedMs = toneMs({ samples: samples.subarray(-16 * MEASURED_MS), sampleRate: 16_000 }, PHONE_HZ);
      if (playedMs < 0.98 * MEASURED_MS) throw new Error(`A call was played only ${playedMs} ms`);
    }
    return percent;
  } finally {
    await Promise.all(peers.map((peer) => peer.close()));
  }
}

async function measureLoad(folder) {
  const file = path.join(folder, "tone.wav");
  fs.writeFileSync(file, toneFile(PHONE_HZ, 1000 * FILE_SEC));
  const nodes = [
    functionNode("events", 'if (msg.payload.state === "answered") return { callId: msg.callId };', ["file"]),
    readFile("file", file, "out"),
    { id: "media", type: "switch", property: "topic", rules: [], wires: [] },
  ];
  const ours = await withAccount({ answer: "auto" }, nodes, (nodeRed, caller) =>
    load(nodeRed.child.pid, caller),
  );
  const port = await freePort();
  const options = {
    port,
    hasVideo: false,
    records: false,
    toneSec: FILE_SEC,
    config: [`call_max_calls ${CALLS}`],
  };
  const baresip = await startBaresip(folder, {
    ...options,
    account: "<sip:flat@127.0.0.1>;regint=0;answermode=auto",
  });
  const caller = await SipCaller.open(port);
  const theirs = await load(baresip.program.child.pid, caller).finally(() =>
    Promise.all([baresip.stop(), caller.close()]),
  );
  return {
    work: `SIP: ${CALLS} calls in G.722, with audio both ways`,
    figures: [
      { value: ours, unit: "% of a core", max: 30 },
      { value: ours / theirs, unit: "× baresip", max: 1 },
    ],
  };
}

function measureLeftovers() {
  const nodes = ["events", "media"].map((id) => functionNode(id, ""));
  const work = async (nodeRed, caller) => {
    const after = async (count) => {
      for (let i = 0; i < count; i++) {
        const call = caller.ring();
        const port = (await call.final).portOf("audio");
        await caller.peer.replay(VOICE.slice(0, 2), port);
        await call.hangUp();
      }
      await sleep(SETTLE_MS);
      const sockets = fs
        .readFileSync("/proc/net/udp", "utf8")
        .split("\n")
        .map((line) => `socket:[${line.trim().split(/\s+/)[9]}]`);
      const files = `/proc/${nodeRed.child.pid}/fd`;
      const ports = fs
        .readdirSync(files)
        .filter((name) => sockets.includes(fs.readlinkSync(path.join(files, name))));
      return { ports: ports.length, mb: await liveMb(nodeRed) };
    };
    const [first, last] = [await after(200), await after(CALLS_IN_TURN)];
    return {
      work: "SIP: what 1,000 calls in turn leave behind",
      figures: [
        { value: last.ports - 1, unit: "media ports", max: 0 },
        { value: last.mb - first.mb, unit: "MB", max: 0.5 },
      ],
    };
  };
  return withAccount({ answer: "auto" }, nodes, work, { environment: WITH_HEAP_PROBE });
}

module.exports = async () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "intercom-"));
  try {
    return [await measureRing(), await measureLoad(folder), await measureLeftovers()];
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
};
