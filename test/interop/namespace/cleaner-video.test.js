const { callApi, runCleaner } = require("../../support/cleaner");
const { STREAMS, packetize } = require("../../support/doorphone");
const { addLan, needNamespace } = require("../../support/namespace");
const { packetizedByBaresip, packetizedByGstreamer, unitsIn } = require("../../support/packetizers");
const { needPrograms, useTempFolder } = require("../../support/programs");
const { readPcap, referenceFile } = require("../../support/reference");
const { doorphoneSdp, portIn, startRtpengine } = require("../../support/rtpengine");
const { UdpPeer, sleep } = require("../../support/udp");
const { assertSeen, checksumsOf, encodePictures, launchViewers } = require("../../support/viewer");

const ADDRESS = "10.77.0.1";
const API_PORT = 8080;
const CALLS_AT_ONCE = 6;
const TO_BROWSER = {
  ICE: "force",
  "transport-protocol": "UDP/TLS/RTP/SAVPF",
  "rtcp-mux": ["require"],
  SDES: ["off"],
  flags: ["generate-mid"],
};

const late = (index, delayMs) => (packets) =>
  packets
    .map((packet, i) => (i === index ? { ...packet, atMs: packet.atMs + delayMs } : packet))
    .sort((a, b) => a.atMs - b.atMs);

/** Name, packetizer options, slices, and what differs from a plain call that decodes all 90 pictures. */
const MADE = [
  ...STREAMS,
  ["one FU-A end lost", { loseEndOf: 40 }, 1, { decodes: 70 }],
  ["joined in mid-fragment", {}, 1, { change: (packets) => packets.slice(4), decodes: 60 }],
  ["SPS and PPS only in the SDP", { omitSets: () => true }, 1, { hasSprop: true }],
  ["the destination set after the first keyframe", {}, 1, { answerAfterMs: 1000 }],
  ["no fmtp line", { markers: "none" }, 1, { fmtp: null }],
  ["no markers, and a packet 100 ms late", { markers: "none" }, 1, { change: late(50, 100) }],
  [
    "all marked, constant timestamps, and a packet 150 ms late",
    { markers: "all", clock: "constant" },
    4,
    { change: late(60, 150) },
  ],
  [
    "an empty last fragment after a full one",
    { emptyEnds: true, fragmentBytes: 1 << 10 },
    1,
    { change: late(10, 150) },
  ],
  ["for comparison, no markers and no repair", { markers: "none" }, 1, { fix: false, decodes: 0 }],
];
const CAPTURES = [
  "healthy",
  "sets-between-slices",
  "second-ssrc",
  "first-two-swapped",
  "empty-last-fragment",
  "marked-sets-with-prefix-nal",
];
const GSTREAMER = [
  "config-interval=-1",
  "config-interval=1 aggregate-mode=zero-latency",
  "aggregate-mode=max-stap mtu=400",
];

/** ffmpeg's reader of files would begin a new picture at them. */
const withoutInnerSets = (units) => units.filter((unit, i) => i < 2 || ![7, 8].includes(unit[0] & 31));

describe("the pixels that Chromium shows, behind the cleaner and rtpengine", function () {
  needPrograms("chromium", "rtpengine", "ffmpeg", "gst-launch-1.0", "baresip");
  needNamespace();
  const inTemp = useTempFolder();
  const encoded = {};
  const results = new Map();
  let cleaner, rtpengine, viewers;
  const post = async (route, body) => (await callApi(API_PORT, "POST", `/v1/session${route}`, body)).body;

  /** Each is a name, and a function that gives the packets and the pictures that they hold. */
  const cases = [
    ...MADE.map(([name, options, slices = 1, { change = (packets) => packets, ...call } = {}]) => [
      name,
      () => ({ ...call, ...encoded[slices], packets: change(packetize(encoded[slices].pictures, options)) }),
    ]),
    ...GSTREAMER.map((settings, i) => [
      `GStreamer's packetizer, with ${settings}`,
      async () => ({
        ...encoded[4],
        packets: await packetizedByGstreamer(encoded[4].pictures, settings, inTemp(`${i}.h264`)),
      }),
    ]),
    ...[0, 1].map((mode) => [
      `baresip's packetizer, in packetization mode ${mode}`,
      async () => {
        const packets = await packetizedByBaresip(mode, inTemp(`baresip${mode}`));
        return { packets, sums: await checksumsOf([unitsIn(packets)]) };
      },
    ]),
    ...CAPTURES.map((name) => [
      `the capture ${name}`,
      async (test) => {
        const read = (each) => readPcap(referenceFile(test, `h264/${each}.pcap`));
        const isOwnSource = name === "sets-between-slices";
        const units = unitsIn(read(isOwnSource ? name : "healthy"));
        return {
          packets: read(name),
          sums: await checksumsOf([isOwnSource ? withoutInnerSets(units) : units]),
        };
      },
    ]),
  ];

  async function watch({
    packets,
    pictures,
    sums,
    fix,
    hasSprop,
    fmtp,
    answerAfterMs = 0,
    decodes = sums.length,
  }) {
    const sprop = hasSprop
      ? String(pictures[0].slice(0, 2).map((unit) => unit.toString("base64")))
      : undefined;
    const { id, audio, video } = await post("", {
      call_id: "pixels",
      video: { fix, sprop_parameter_sets: sprop },
    });
    const [call, viewer, door] = [
      { "call-id": id, "from-tag": "door" },
      await viewers.open(),
      await UdpPeer.open(),
    ];
    try {
      const doorSdp = doorphoneSdp("127.0.0.1", audio.b_port, video.b_port, fmtp);
      const offer = await rtpengine.ask({ command: "offer", ...call, ...TO_BROWSER, sdp: doorSdp });
      const toDoor = { "to-tag": "browser", ICE: "remove", "transport-protocol": "RTP/AVP" };
      const answer = await rtpengine.ask({
        command: "answer",
        ...call,
        ...toDoor,
        sdp: await viewer.answer(offer.sdp),
      });
      // The browser is there first, so that every picture counts. The tests of whole calls start at the answer.
      await viewer.connect();
      await viewer.connected();
      await sleep(300);
      const update = () =>
        post(`/${id}/update`, { video: { rtpengine_dest: `${ADDRESS}:${portIn(answer.sdp, "video")}` } });
      if (answerAfterMs === 0) await update();
      await Promise.all([door.replay(packets, video.a_port), sleep(answerAfterMs).then(update)]);
      return { ...(await viewer.watch(sums)), sums, decodes };
    } finally {
      await Promise.all([viewer.close(), door.close(), post(`/${id}/delete`)]);
    }
  }

  before(async () => {
    addLan(ADDRESS);
    for (const slices of [1, 4]) {
      const pictures = await encodePictures(slices);
      encoded[slices] = { pictures, sums: await checksumsOf(pictures) };
    }
    cleaner = await runCleaner({ PUBLIC_IP: "127.0.0.1" }).ready();
    [rtpengine, viewers] = [await startRtpengine(ADDRESS), await launchViewers()];
  });
  after(() => Promise.all([cleaner, rtpengine, viewers].map((each) => each?.stop())));

  for (const [index, [name, prepare]] of cases.entries()) {
    it(`are those of the source: ${name}`, async function () {
      if (!results.has(name)) {
        const others = cases.slice(index + 1, index + CALLS_AT_ONCE);
        // One of the others that cannot be prepared fails, or is skipped, in its own turn.
        const prepared = await Promise.allSettled(others.map(async ([, each]) => each()));
        const batch = [
          [name, await prepare(this)],
          ...prepared.flatMap(({ value }, i) => (value ? [[others[i][0], value]] : [])),
        ];
        for (const [each, call] of batch) results.set(each, watch(call));
        await Promise.allSettled(results.values());
      }
      const { sums, decodes, ...seen } = await results.get(name);
      if (decodes === 0) return seen.numbers.filter((number) => number >= 0).length.should.be.below(4);
      assertSeen(seen, sums.indexOf(sums.at(-1)), Math.min(decodes, new Set(sums).size));
      // A browser that has fallen behind skips to the next keyframe.
      seen.framesDecoded.should.be.aboveOrEqual(decodes - 5);
    });
  }
});
