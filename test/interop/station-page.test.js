/* global document, window */
const { pcmu } = require("../../dist/lib/codecs");
const { groupFacing, pageOut } = require("../nodes/support");
const { useFlow } = require("../support/flow");
const { dissect, phonePage } = require("../support/phone");
const { ffmpeg, needPrograms } = require("../support/programs");
const { samplesOf, tone, toneFile } = require("../support/signal");
const { QUARTERS } = require("../support/softphones");
const { SECRET, stationNodes, useStations } = require("../support/station");
const { MICROPHONE_HZ, PLAIN_HOST, heardMs, usePages } = require("../support/station-page");
const { sleep, until } = require("../support/udp");

const MARKUP = "<img src=x onerror=alert(1)>";
const CLOCKWISE = "red green blue white";
const MIRRORED = "green red white blue";

/** One second of the quarters and one of their mirror image, with a single keyframe. */
async function film(size, profile) {
  const filters = `${QUARTERS},hflip=enable='gte(t,1)',scale=${size},setsar=1`;
  const coding = [
    "-c:v",
    "libx264",
    "-profile:v",
    profile,
    "-pix_fmt",
    "yuv420p",
    "-bf",
    0,
    "-x264-params",
    "aud=1:scenecut=0",
  ];
  const bytes = await ffmpeg(["-f", "lavfi", "-i", filters, "-t", 2, ...coding, "-f", "h264", "-"]);
  const delimiter = "\0\0\0\x01\x09";
  return bytes
    .toString("latin1")
    .split(delimiter)
    .slice(1)
    .map((text) => Buffer.from(delimiter + text, "latin1"));
}

describe("a station's page in Chromium", () => {
  needPrograms("ffmpeg");
  const open = usePages();
  const flow = useFlow();
  const stations = useStations(flow);
  const plainUrl = (path) => stations.url(path).replace("127.0.0.1", PLAIN_HOST);
  const keys = () =>
    flow.at("hall events", "key").map(({ key, payload }) => `${key} ${payload ? "down" : "up"}`);
  const spokenMs = () => heardMs({ samples: flow.audioAt("hall audio"), sampleRate: 16_000 }, MICROPHONE_HZ);
  const show = (topic, payload, more) => flow.send("hall out", { topic, payload, ...more });

  async function playFilm(pictures, from, to) {
    for (let seq = from; seq < to; seq++) {
      show("video", pictures[seq], {
        isKeyframe: seq === 0,
        stream: { id: pictures.id, seq, end: false, source: "Door" },
      });
      await sleep(66);
    }
  }

  it("pages the phones while a key is held, and has the microphone open only then", async () => {
    const phone = await flow.peer();
    const source = { talkKeys: "0", wires: [["hall events"], ["out", "hall audio"]] };
    await flow.load([
      await groupFacing(phone),
      pageOut({ codec: "g722" }),
      ...stationNodes("hall", { source }),
    ]);
    const page = await open(stations.url("hall"));
    await page.key("Key 1").click();
    await until(() => keys().length === 2);
    (await page.evaluate(() => window.probes.tracks.length)).should.equal(0);

    await page.hold("Key 0", async () => {
      await page.sees("You are talking");
      await until(() => flow.audioAt("hall audio").length > 24_000);
      Number(await page.getByRole("meter").getAttribute("aria-valuenow")).should.be.above(20);
      (await page.openMicrophones()).should.equal(1);
    });
    await until(() => dissect(phone.received).ends.length > 0);
    const { encoded, callerId } = dissect(phone.received);
    const samples = samplesOf(await ffmpeg(["-f", "g722", "-i", "-", "-f", "s16le", "-"], encoded));
    heardMs({ samples, sampleRate: 16_000 }, MICROPHONE_HZ).should.be.above(1000);
    callerId.should.equal("hall");
    keys().should.eql(["1 down", "1 up", "0 down", "0 up"]);
    await until(async () => (await page.openMicrophones()) === 0);
  });

  it("plays a phone's page, and says who is speaking", async () => {
    const phone = await flow.peer();
    const group = await groupFacing(phone);
    const pageIn = {
      id: "in",
      type: "polycom-page-in",
      group: group.id,
      wires: [["hall out"], ["hall out"]],
    };
    await flow.load([group, pageIn, ...stationNodes("hall")]);
    const page = await open(stations.url("hall"));
    const paging = phone.replay(
      phonePage(pcmu.createEncoder().encode(tone(600, 2000, 8000)), { channel: 25 }),
      group.localPort,
    );
    await page.sees("Emergency: Lobby is speaking");
    await page.key("Lobby, light red blinking").waitFor();
    await paging;
    await page.hears(600, 1600);
    await page.key("Key 0").waitFor();
  });

  it("lets two stations talk, where a second browser hears the first and none hears itself", async () => {
    const both = {
      wires: [
        ["hall out", "shed out"],
        ["hall out", "shed out"],
      ],
    };
    await flow.load([
      ...stationNodes("hall", { source: both }),
      ...stationNodes("shed", { source: { wires: [[], ["hall out"]] } }),
    ]);
    const ada = await open(stations.url("hall"), { link: { secret: SECRET, name: "Ada" } });
    const [beside, shed] = [await open(stations.url("hall")), await open(stations.url("shed"))];
    await ada.hold("Key 0", async () => {
      await shed.sees("Ada is speaking");
      await Promise.all([beside, shed].map((page) => page.hears(MICROPHONE_HZ, 600)));
    });
    (await ada.played()).samples.every((sample) => sample === 0).should.be.true();
    await shed.hold("Key 3", () => ada.hears(MICROPHONE_HZ, 600));

    await ada.getByRole("textbox").pressSequentially("Helx");
    await shed.sees("Helx");
    await ada.keyboard.press("Backspace");
    await ada.keyboard.type("p 👋\n");
    for (const page of [ada, beside, shed])
      await until(
        async () =>
          String(await page.locator("li:not([aria-busy=true]) .words").allTextContents()) === "Help 👋",
      );
    flow.errors().should.eql([]);
  });

  it("is held by touch, Space and a digit, latches, and toggles for a screen reader", async () => {
    await flow.load(stationNodes("hall"));
    const page = await open(stations.url("hall"), { hasTouch: true });
    const session = await page.context().newCDPSession(page);
    const expected = [];
    const gives = (...events) => (expected.push(...events), until(() => String(keys()) === String(expected)));
    const fingers = await Promise.all(
      [0, 1].map(async (id) => {
        const { x, y } = await page.key(`Key ${id}`).boundingBox();
        return { id, x: x + 30, y: y + 30 };
      }),
    );
    await session.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: fingers.slice(0, 1) });
    await gives("0 down");
    await session.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: fingers });
    await gives("1 down");
    await session.send("Input.dispatchTouchEvent", {
      type: "touchMove",
      touchPoints: fingers.map((each) => ({ ...each, y: each.y + 200 })),
    });
    await until(() => spokenMs() > 200);
    await gives();
    await session.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
    await gives("0 up", "1 up");
    await page.key("Key 2").tap();
    await gives("2 down", "2 up");

    await page.key("Key 3").focus();
    for (const [key, number] of [
      ["Space", 3],
      ["Digit5", 5],
    ]) {
      await page.keyboard.down(key);
      await gives(`${number} down`);
      await page.keyboard.up(key);
      await gives(`${number} up`);
    }
    for (const state of ["down", "up"]) {
      await page.key("Key 4").evaluate((button) => button.click());
      await gives(`4 ${state}`);
    }
    await page.key("Settings").click();
    await page.getByRole("switch", { name: "Latch" }).check();
    await page.picture("settings");
    await page.key("Done").click();
    await page.key("Key 6").click();
    await page.sees("You are talking");
    await gives("6 down");
    await page.key("Key 6").click();
    await gives("6 up");
  });

  it("presses no key under a finger that scrolls", async () => {
    await flow.load(stationNodes("hall", { station: { keys: 24 } }));
    // With the page's timers stopped, a busy machine cannot make a swipe of a rest.
    const page = await open(stations.url("hall"), { hasTouch: true, viewport: { width: 360, height: 640 } });
    const { x, y } = await page.key("Key 6").boundingBox();
    await page.evaluate(() => (window.setTimeout = () => 1));
    const session = await page.context().newCDPSession(page);
    const touch = (type, touchPoints) => session.send("Input.dispatchTouchEvent", { type, touchPoints });
    for (let step = 0; step <= 10; step++)
      await touch(step === 0 ? "touchStart" : "touchMove", [{ x: x + 30, y: y + 30 - 20 * step }]);
    await touch("touchEnd", []);
    await until(async () => (await page.evaluate(() => window.scrollY)) > 100);
    await page.key("Key 9").tap();
    await until(() => keys().length >= 2);
    keys().should.eql(["9 down", "9 up"]);
  });

  it("shows, plays and presses nothing with no secret or a wrong one, and takes a typed one", async () => {
    await flow.load(stationNodes("hall", { station: { name: "Vault", labels: "Open the safe" } }));
    show("line", "The code is 4711");
    for (const link of [{}, { secret: "wrong" }]) {
      const page = await open(stations.url("hall"), { link, staysOut: true });
      await page.sees(link.secret ? "not this station's secret" : "This station is locked");
      await page.keyboard.press("Digit0");
      (await page.locator("header, main").allTextContents()).join().should.not.match(/Vault|the safe|4711/);
      flow.at("hall events").should.be.empty();
      await page.picture("locked");
      if (!link.secret) continue;
      await page.getByLabel("Or enter its secret").fill(SECRET);
      await page.key("Unlock").click();
      await page.sees("The code is 4711");
    }
  });

  it("comes back by itself with its unfinished line, and is locked out by a new secret", async () => {
    await flow.load(stationNodes("hall"));
    const page = await open(stations.url("hall"));
    await page.getByRole("textbox").fill("Half a");
    await flow.deploy(stationNodes("hall", { station: { labels: "Renamed" } }), "full");
    await page.key("Renamed").waitFor();
    await page.keyboard.type(" line\n");
    (await until(() => flow.at("hall events", "line")[0])).payload.should.equal("Half a line");

    await page.hold("Renamed", async () => {
      await page.sees("You are talking");
      await flow.deploy(stationNodes("hall", { station: { credentials: { secret: "another" } } }), "full");
      await page.sees("not this station's secret");
      await until(async () => (await page.openMicrophones()) === 0);
    });
  });

  it("releases the key of a page that has frozen, within 3 s", async () => {
    await flow.load(stationNodes("hall"));
    const page = await open(stations.url("hall"));
    await page.keyboard.down("Digit0");
    await until(() => spokenMs() > 100);
    const frozen = page.evaluate(() => {
      for (const endMs = Date.now() + 4500; Date.now() < endMs;);
    });
    await until(() => keys().includes("0 up") && flow.streamsEndedAt("hall audio") === 1, 3000);
    await frozen;
    await page.sees("The key was let go");
    await until(async () => (await page.openMicrophones()) === 0);
  });

  it("says why when the microphone is refused", async () => {
    await flow.load(stationNodes("hall"));
    const refuse = () =>
      (navigator.mediaDevices.getUserMedia = () => Promise.reject(new DOMException("", "NotAllowedError")));
    const page = await open(stations.url("hall"), { beforeLoad: refuse });
    await page.hold("Key 0", () =>
      Promise.all([page.sees("The microphone is blocked"), until(() => keys().includes("0 up"))]),
    );
  });

  it("shows markup as text, and asks no other server for anything", async () => {
    await flow.load(stationNodes("hall", { station: { name: MARKUP } }));
    const page = await open(stations.url("hall/"));
    show("label", MARKUP);
    show("line", MARKUP, { source: MARKUP });
    show("call", { state: "ringing", name: MARKUP });
    await until(async () => (await page.locator("main, h1").getByText(MARKUP).count()) >= 4);
    (await page.locator("img[src=x]").count()).should.equal(0);
    const loaded = await page.evaluate(() =>
      performance.getEntriesByType("resource").map(({ name }) => name),
    );
    loaded.should.eql([stations.url("hall/ticket")]);
  });

  for (const [way, urlOf, element] of [
    ["WebCodecs", stations.url, "canvas"],
    ["Media Source, on plain http", plainUrl, "video"],
  ]) {
    it(`shows video with ${way}, from a late start and through a change of size`, async () => {
      await flow.load(stationNodes("hall"));
      const page = await open(urlOf("hall"));
      const sizeOf = (each) =>
        each
          .locator(element)
          .evaluate((shown) => `${shown.videoWidth ?? shown.width}:${shown.videoHeight ?? shown.height}`);
      for (const [size, profile] of [
        ["320:240", "baseline"],
        ["650:362", "high"],
      ]) {
        const pictures = Object.assign(await film(size, profile), { id: "door" });
        await playFilm(pictures, 0, 14);
        await page.shows(CLOCKWISE);
        (await sizeOf(page)).should.equal(size);
        const late = await open(urlOf("hall"));
        await playFilm(pictures, 14, 30);
        await Promise.all([page, late].map((each) => each.shows(MIRRORED)));
        await late.close();
      }
      show("picture", await ffmpeg(["-f", "lavfi", "-i", QUARTERS, "-frames:v", 1, "-f", "mjpeg", "-"]));
      show("video", Buffer.alloc(0), { stream: { id: "door", end: true } });
      await page.shows(CLOCKWISE);
    });
  }

  it("listens, types and presses keys on plain http, where a key says why it cannot talk", async () => {
    await flow.load(stationNodes("hall"));
    const page = await open(plainUrl("hall"));
    await page.key("Key 0").getByText("Talking needs https").waitFor();
    await page.key("Key 0").click();
    await page.getByRole("textbox").fill("Hello");
    await page.key("Send").click();
    show("clip", toneFile(600, 1000));
    await page.hears(600, 800);
    keys().should.eql(["0 down", "0 up"]);
    flow.at("hall events", "line")[0].payload.should.equal("Hello");
    await page.picture("plain http");
  });

  it("fits a phone, a tablet and a wide screen, light and dark", async () => {
    const station = {
      name: "Front office",
      labels: "All rooms, Gym, Workshop, Caretaker, Radio, Bell, Gate, Help",
    };
    const nodes = stationNodes("hall", { station, source: { talkKeys: "0-4" } });
    await flow.load([...nodes, { ...nodes[1], id: "for calls", talkKeys: "", callAudio: "only" }]);
    const page = await open(stations.url("hall"));
    const jpeg = await ffmpeg(["-f", "lavfi", "-i", "testsrc2=640x480", "-frames:v", 1, "-f", "mjpeg", "-"]);
    async function look(name) {
      for (const [width, height] of [
        [360, 740],
        [768, 1024],
        [1280, 720],
      ]) {
        await page.setViewportSize({ width, height });
        for (const colorScheme of ["light", "dark"]) {
          await page.emulateMedia({ colorScheme, reducedMotion: "reduce" });
          await page.picture(`${name} ${width} ${colorScheme}`);
        }
        (await page.evaluate(() => document.documentElement.scrollWidth)).should.equal(width);
        const sides = await page
          .locator("button:visible")
          .evaluateAll((all) => all.flatMap((each) => [each.offsetWidth, each.offsetHeight]));
        Math.min(...sides).should.be.aboveOrEqual(44);
      }
    }
    for (const [key, led] of [
      [1, "green"],
      [4, "amber"],
      [7, "red"],
    ])
      show("led", led, { key });
    show("line", "The delivery is at the side gate.", { source: "Workshop" });
    await page.getByRole("textbox").fill("Thanks, on my way.");
    await page.keyboard.press("Enter");
    show("text", "It needs a signa", { source: "Workshop" });
    show("clip", toneFile(600, 20_000), { source: "Gym" });
    await page.sees("Gym is speaking");
    await look("keys");
    flow.send("hall out", { reset: true });
    show("call", { state: "ringing", name: "Front door" }, { callId: "a" });
    show("picture", jpeg, { source: "Front door" });
    await page.key("Answer").waitFor();
    await look("ringing");
    show("call", { state: "answered", name: "Front door" }, { callId: "a" });
    await page.key("Keypad").click();
    await look("call");
  });
});
