/* global AudioNode, AudioDestinationNode, MediaDevices, document, window */
// A station's page in a real browser: what its loudspeaker plays, what its screen shows, and whether it listens.

const fs = require("node:fs");
const path = require("node:path");
const { launchChromium } = require("./browser");
const { needPrograms, useTempFolder } = require("./programs");
const { fitTone, join, rms, samplesOf, toneFile } = require("./signal");
const { SECRET } = require("./station");
const { sleep, until } = require("./udp");

const MICROPHONE_HZ = 1000;
/** A name for loopback that is no secure context. */
const PLAIN_HOST = "station.test";

/** Runs in the page before its own script. */
function installProbes() {
  const probes = (window.probes = { played: [], tracks: [] });
  const { connect } = AudioNode.prototype;
  let tap;
  AudioNode.prototype.connect = function (target, ...rest) {
    if (target instanceof AudioDestinationNode) {
      if (!tap) {
        tap = this.context.createScriptProcessor(8192, 1, 1);
        tap.onaudioprocess = ({ inputBuffer }) => probes.played.push(inputBuffer.getChannelData(0).slice());
        probes.sampleRate = this.context.sampleRate;
        connect.call(tap, target);
      }
      connect.call(this, tap);
    }
    return connect.call(this, target, ...rest);
  };
  /** What has been played since the last call. */
  probes.read = () => {
    const bytesOf = (block) => new Uint8Array(new Int16Array(block.map((sample) => 32767 * sample)).buffer);
    const text = probes.played.splice(0).map((block) => String.fromCharCode.apply(null, bytesOf(block)));
    return JSON.stringify({ base64: btoa(text.join("")), sampleRate: probes.sampleRate ?? 48_000 });
  };
  probes.openMicrophones = () => probes.tracks.filter(({ readyState }) => readyState === "live").length;
  /** In the middles of the screen's quarters, clockwise from the top left. */
  probes.colours = () => {
    const shown = document.querySelector("#screen:not([hidden]) > :is(canvas, video, img):not([hidden])");
    if (!(shown?.videoWidth ?? shown?.naturalWidth ?? shown?.width)) return "";
    const context = Object.assign(document.createElement("canvas"), { width: 8, height: 8 }).getContext("2d");
    context.drawImage(shown, 0, 0, 8, 8);
    const names = { 100: "red", "010": "green", "001": "blue", 111: "white" };
    const nameAt = ([x, y]) =>
      names[
        [...context.getImageData(x, y, 1, 1).data.slice(0, 3)]
          .map((value) => (value > 180 ? 1 : value < 75 ? 0 : "?"))
          .join("")
      ];
    return [
      [2, 2],
      [5, 2],
      [5, 5],
      [2, 5],
    ]
      .map(nameAt)
      .join(" ");
  };
  if (!window.MediaDevices) return;
  const { getUserMedia } = MediaDevices.prototype;
  MediaDevices.prototype.getUserMedia = async function (constraints) {
    const stream = await getUserMedia.call(this, constraints);
    probes.tracks.push(...stream.getTracks());
    return stream;
  };
}

/** Given a way to call `probes.read`, gives the functions that follow the loudspeaker. */
function followSpeaker(read) {
  const pieces = [];
  async function played() {
    const { base64, sampleRate } = JSON.parse(await read());
    pieces.push(samplesOf(Buffer.from(base64, "base64")));
    return { samples: join(pieces), sampleRate };
  }
  const hears = (frequencyHz, leastMs) =>
    until(async () => (await sleep(250), heardMs(await played(), frequencyHz) >= leastMs));
  return { played, hears };
}

/** For how long a recording holds this tone above all else, at any level that can be heard, in pieces of 20 ms. */
function heardMs({ samples, sampleRate }, frequencyHz) {
  const size = Math.round(sampleRate / 50);
  let totalMs = 0;
  for (let offset = 0; offset + size <= samples.length; offset += size) {
    const piece = samples.subarray(offset, offset + size);
    if (rms(piece) > 200 && fitTone(piece, frequencyHz, sampleRate).snrDb > 10) totalMs += 20;
  }
  return totalMs;
}

/** The flags that give Chromium a microphone, which plays this file over and over. */
function fakeMicrophone(file) {
  return [
    "--use-fake-device-for-media-stream",
    "--use-fake-ui-for-media-stream",
    `--use-file-for-fake-audio-capture=${file}`,
  ];
}

/** Gives a Playwright page the functions that work a station. */
function asStation(page) {
  const key = (name) => page.getByRole("button", { name }).first();
  return Object.assign(page, {
    key,
    ...followSpeaker(() => page.evaluate(() => window.probes.read())),
    sees: (text) => page.getByText(text).locator("visible=true").first().waitFor(),
    shows: (colours) => until(async () => (await page.evaluate(() => window.probes.colours())) === colours),
    openMicrophones: () => page.evaluate(() => window.probes.openMicrophones()),
    /** Holds a key with the mouse for as long as `during` takes. */
    async hold(name, during) {
      await key(name).hover();
      await page.mouse.down();
      await during();
      await page.mouse.up();
    },
    /** Saves a picture, if SCREENSHOTS names a folder. */
    async picture(name) {
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });
    },
  });
}

/** Chromium with a tone in its microphone, for the tests of one `describe`. An error on a page fails the test. */
function usePages() {
  needPrograms("chromium");
  const inTemp = useTempFolder();
  const errors = [];
  let browser;
  before(async () => {
    fs.writeFileSync(inTemp("microphone.wav"), toneFile(MICROPHONE_HZ, 5000, 48_000));
    browser = await launchChromium([
      ...fakeMicrophone(inTemp("microphone.wav")),
      `--host-resolver-rules=MAP ${PLAIN_HOST} 127.0.0.1`,
    ]);
  });
  after(() => browser?.close());
  afterEach(async () => {
    await Promise.all(browser.contexts().map((context) => context.close()));
    errors.splice(0).should.be.empty();
  });

  /** `link` is what follows the #. Unless it `staysOut`, the page is connected and has had its first tap. */
  return async (url, { link = { secret: SECRET }, staysOut = false, beforeLoad, ...options } = {}) => {
    const page = asStation(await browser.newPage({ ignoreHTTPSErrors: true, ...options }));
    page.setDefaultTimeout(15_000);
    page.on("pageerror", (error) => errors.push(error.stack));
    page.on("console", (line) => /Content Security Policy/.test(line.text()) && errors.push(line.text()));
    await page.addInitScript(installProbes);
    if (beforeLoad) await page.addInitScript(beforeLoad);
    await page.goto(`${url}#${new URLSearchParams(link)}`);
    if (staysOut) return page;
    await page.sees(/^Connected$/);
    await page.locator("h1").click();
    return page;
  };
}

module.exports = {
  MICROPHONE_HZ,
  PLAIN_HOST,
  asStation,
  fakeMicrophone,
  heardMs,
  installProbes,
  followSpeaker,
  usePages,
};
