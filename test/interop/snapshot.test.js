const optionalPackages = require("../../dist/lib/core/optional-packages");
const { picturesOf } = require("../support/doorphone");
const { useFlow } = require("../support/flow");
const { ffmpeg, needPrograms } = require("../support/programs");
const { QUARTERS, coloursOf } = require("../support/softphones");
const { until } = require("../support/udp");

const NODE = { id: "snapshot", type: "intercom-snapshot", wires: [["pictures"]] };
const [FIRST, LAST] = [
  ["red", "green", "blue", "white"],
  ["green", "red", "white", "blue"],
];

/** The `video` messages of 20 pictures with one keyframe. Only the last is mirrored. */
async function videoOf(profile, size, callId) {
  const filters = `${QUARTERS},scale=${size},hflip=enable=eq(n\\,19),format=yuv420p`;
  const encoding = [
    "-c:v",
    "libx264",
    "-profile:v",
    profile,
    "-bf",
    0,
    "-sc_threshold",
    0,
    "-f",
    "h264",
    "-",
  ];
  return picturesOf(await ffmpeg(["-f", "lavfi", "-i", filters, "-frames:v", 20, ...encoding])).map(
    (units, seq) => ({
      topic: "video",
      payload: Buffer.concat(units.flatMap((unit) => [Buffer.from([0, 0, 0, 1]), unit])),
      isKeyframe: seq === 0,
      stream: { id: callId, seq, end: false, source: `door ${callId}` },
      callId,
    }),
  );
}

describe("the snapshot node", () => {
  needPrograms("ffmpeg");
  const flow = useFlow();
  const [{ PATH }, { isInstalled }] = [process.env, optionalPackages];
  const play = (messages) => messages.forEach((msg) => flow.send("snapshot", { ...msg }));
  const pictures = (count) => until(() => flow.at("pictures").length >= count && flow.at("pictures"));
  function restore() {
    process.env.PATH = PATH;
    optionalPackages.isInstalled = isInstalled;
  }
  afterEach(restore);

  for (const decoder of ["ffmpeg", "@ffmpeg/core"])
    for (const [profile, width, height] of [
      ["baseline", 320, 240],
      ["main", 704, 576],
      ["high", 1920, 1080],
    ])
      it(`gives the first and the newest picture of ${profile} at ${width} × ${height}, with ${decoder}`, async () => {
        const video = await videoOf(profile, `${width}:${height}`, "a");
        if (decoder !== "ffmpeg") process.env.PATH = "";
        await flow.load([NODE]);
        play([...video, { topic: "audio", payload: Buffer.alloc(320) }, { payload: 1, kept: true }]);
        const [first, newest] = await pictures(2);
        restore();
        first.should.match({ topic: "picture", width, height, source: "door a", callId: "a" });
        newest.should.match({ topic: "picture", width, height, kept: true });
        [await coloursOf(first.payload), await coloursOf(newest.payload)].should.eql([FIRST, LAST]);
      });

  it("keeps calls apart, waits for the video of a ring, and stops at a missing picture", async () => {
    const [whole, torn] = [
      await videoOf("baseline", "320:240", "a"),
      await videoOf("baseline", "160:120", "b"),
    ];
    await flow.load([NODE]);
    play([{ topic: "call", callId: "b", asked: "early" }, ...whole, ...torn.toSpliced(5, 1)]);
    play([{ callId: "a", asked: "a" }, { asked: "newest" }]);
    const asked = (await pictures(5)).filter((msg) => msg.asked);
    const seen = await Promise.all(
      asked.map(async (msg) => [msg.asked, msg.width, await coloursOf(msg.payload)]),
    );
    seen.should.eql([
      ["early", 160, FIRST],
      ["a", 320, LAST],
      ["newest", 160, FIRST],
    ]);
  });

  it("says what is wrong, and works as soon as a decoder is installed", async () => {
    const video = await videoOf("baseline", "320:240", "a");
    process.env.PATH = "";
    optionalPackages.isInstalled = () => false;
    await flow.load([NODE]);
    await flow.untilStatus("snapshot", "red", /^No ffmpeg.*npm install @ffmpeg\/core/);
    play([{ payload: 1 }, video[0]]);
    await until(() => flow.errors().length === 2);
    restore();
    play([
      { payload: 1 },
      { topic: "video", payload: "words" },
      { topic: "video", isKeyframe: true, payload: Buffer.from("not H.264") },
    ]);
    await pictures(1);
    await until(() => flow.errors().length === 4);
    flow
      .errors()
      .should.match([
        /^No video has come/,
        /^No ffmpeg/,
        /^The video is "words"/,
        /^The video cannot be decoded/,
      ]);
  });
});
