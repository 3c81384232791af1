/* global AudioBufferSourceNode, MediaDevices, MediaStreamTrackProcessor, window */
// A station is wired straight to and from RTP in µ-law, with headless Chromium on its page. Each way carries five
// beeps after one to settle, and the longest delay is given, with nothing taken off. On the wire, a beep is timed as a
// device would play it from its packet. In the microphone, it is timed as it leaves the browser's voice processing,
// less the latency that the browser reports; at the loudspeaker, by the browser's own output clock. Then 20 scripted
// browsers listen to 10 s of a stream, and the whole Node-RED process is measured; then again with one.

const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { pcmu } = require("../../dist/lib/codecs");
const { launchChromium } = require("../../test/support/browser");
const { onTab, startNodeRed } = require("../../test/support/node-red");
const { rtpBurst } = require("../../test/support/rtp");
const { join, tone, wavFile } = require("../../test/support/signal");
const { SECRET, Visitor, stationNodes } = require("../../test/support/station");
const { fakeMicrophone } = require("../../test/support/station-page");
const { UdpPeer, freePort, sleep, until } = require("../../test/support/udp");
const { PROTOCOLS, framesOf } = require("../support/devices");
const { corePercent } = require("../support/measure");

const BEEPS = 5;
const LISTENERS = 20;
const LOUD = 2000;

function beeps(count, sampleRate) {
  return join(
    Array(count).fill(join([new Int16Array(0.8 * sampleRate), tone(1000, 200, sampleRate, 16_000)])),
  );
}

/** Runs in the page, and notes the time of day of every loud piece of audio that comes in or goes out. */
function timeBeeps(loud) {
  const times = (window.times = { microphone: [], loudspeaker: [] });
  const note = (list, samples, startMs, sampleRate) => {
    const index = samples.findIndex((sample) => Math.abs(sample) * 32768 > loud);
    if (index >= 0) list.push(performance.timeOrigin + startMs + (1000 * index) / sampleRate);
  };
  const { start } = AudioBufferSourceNode.prototype;
  AudioBufferSourceNode.prototype.start = function (whenSec) {
    start.call(this, whenSec);
    const { contextTime, performanceTime } = this.context.getOutputTimestamp();
    note(
      times.loudspeaker,
      this.buffer.getChannelData(0),
      performanceTime + 1000 * (whenSec - contextTime),
      this.buffer.sampleRate,
    );
  };
  const { getUserMedia } = MediaDevices.prototype;
  MediaDevices.prototype.getUserMedia = async function (constraints) {
    const stream = await getUserMedia.call(this, constraints);
    const [track] = stream.getTracks();
    const write = (data) => {
      const samples = new Float32Array(data.numberOfFrames);
      const startMs = performance.now() - data.duration / 1000 - 1000 * track.getSettings().latency;
      data.copyTo(samples, { planeIndex: 0, format: "f32-planar" });
      note(times.microphone, samples, startMs, data.sampleRate);
      data.close();
    };
    new MediaStreamTrackProcessor({ track }).readable.pipeTo(new WritableStream({ write }));
    return stream;
  };
}

function wireTimes(packets) {
  return framesOf(PROTOCOLS.RTP, packets).flatMap(({ atMs, samples }) => {
    const index = samples.findIndex((sample) => Math.abs(sample) > LOUD);
    return index < 0 ? [] : performance.timeOrigin + atMs + index / 8;
  });
}

function longestDelayMs(sentMs, heardMs) {
  const [sent, heard] = [sentMs, heardMs].map((times) =>
    times.filter((atMs, i) => i === 0 || atMs - times[i - 1] > 300),
  );
  if (Math.min(sent.length, heard.length) <= BEEPS)
    throw new Error(`${heard.length} of ${sent.length} beeps were heard`);
  return Math.max(...sent.slice(1, BEEPS + 1).map((atMs, i) => heard[i + 1] - atMs));
}

/** Resolves with the packets, and when each went. */
async function play(device, port, samples) {
  const sent = [];
  const send = (datagram) => (sent.push({ atMs: performance.now(), datagram }), device.send(datagram, port));
  await device.replay.call({ send }, rtpBurst(pcmu.createEncoder().encode(samples)));
  return sent;
}

async function measureDelays(url, device, port) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "intercom-"));
  const file = path.join(folder, "beeps.wav");
  fs.writeFileSync(file, wavFile(beeps(10, 48_000), { sampleRate: 48_000 }));
  const browser = await launchChromium(fakeMicrophone(file));
  try {
    const page = await browser.newPage({ viewport: { width: 360, height: 740 }, reducedMotion: "reduce" });
    await page.addInitScript(timeBeeps, LOUD);
    await page.goto(`${url}#${new URLSearchParams({ secret: SECRET })}`);
    await page.locator("#keys").getByText("Hold to talk").first().waitFor();
    await page.locator("h1").click();
    await sleep(2000);
    const sent = await play(device, port, beeps(BEEPS + 1, 8000));
    await sleep(1500);
    await page.keyboard.down("Digit0");
    await sleep(1000 * (BEEPS + 2.5));
    const { microphone, loudspeaker } = await page.evaluate(() => window.times);
    return [
      longestDelayMs(microphone, wireTimes(device.received)),
      longestDelayMs(wireTimes(sent), loudspeaker),
    ];
  } finally {
    await browser.close();
    fs.rmSync(folder, { recursive: true });
  }
}

async function measureListeners(count, nodeRed, url, device, port) {
  const visitors = await Promise.all(Array.from({ length: count }, () => Visitor.open(url)));
  const playing = play(device, port, tone(600, 13_000, 8000));
  await sleep(2000);
  const percent = await corePercent(nodeRed.child.pid, () => sleep(10_000));
  await playing;
  await until(() => visitors.every((visitor) => visitor.heard().length >= 12.9 * 16_000), 2000);
  for (const { socket } of visitors) socket.terminate();
  return percent;
}

module.exports = async () => {
  const [device, port] = [await UdpPeer.open(), await freePort()];
  const nodeRed = await startNodeRed(
    onTab([
      ...stationNodes("hall", { source: { wires: [[], ["sink"]] } }),
      ...PROTOCOLS.RTP.sink(device.port),
      { ...PROTOCOLS.RTP.source(port)[0], wires: [[], ["hall out"]] },
    ]),
  );
  try {
    const url = `${nodeRed.url}hall`;
    const [talkMs, listenMs] = await measureDelays(url, device, port);
    const percent = await measureListeners(LISTENERS, nodeRed, url, device, port);
    const alonePercent = await measureListeners(1, nodeRed, url, device, port);
    return [
      { work: "From a browser's microphone to the wire", figures: [{ value: talkMs, unit: "ms", max: 100 }] },
      {
        work: "From the wire to a browser's loudspeaker",
        figures: [{ value: listenMs, unit: "ms", max: 100 }],
      },
      {
        work: `${LISTENERS} browsers listen at a station`,
        figures: [
          { value: percent, unit: "% of a core", max: 10 },
          { label: "with one browser", value: alonePercent, unit: "%" },
        ],
      },
    ];
  } finally {
    await Promise.all([nodeRed.stop(), device.close()]);
  }
};
