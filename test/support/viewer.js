/* global Audio, MediaStream, MediaStreamTrackProcessor, RTCPeerConnection */
const assert = require("node:assert");
const { launchChromium } = require("./browser");
const { picturesOf } = require("./doorphone");
const { ffmpeg } = require("./programs");
const { sleep, until } = require("./udp");

const [WIDTH, HEIGHT] = [320, 240];

/** Real pictures, by default 90 with a keyframe every 30. */
async function encodePictures(slices = 1, { count = 90, keyEvery = 30, profile = "baseline" } = {}) {
  const source = `-f lavfi -i testsrc2=size=${WIDTH}x${HEIGHT}:rate=15 -frames:v ${count} -pix_fmt yuv420p`;
  const codec = `-c:v libx264 -profile:v ${profile} -b:v 400k -bf 0`;
  const tuning = `-x264-params keyint=${keyEvery}:scenecut=0:threads=1:slices=${slices}`;
  return picturesOf(await ffmpeg(`${source} ${codec} ${tuning} -f h264 -`.split(" ")));
}

/** FNV-1a. It also runs in the page. */
function checksum(bytes) {
  let hash = 0x811c9dc5;
  for (let i = 0; i < bytes.length; i++) hash = Math.imul(hash ^ bytes[i], 0x01000193);
  return hash >>> 0;
}

/** The checksum of each picture's pixels, as ffmpeg decodes them. */
async function checksumsOf(pictures, pictureBytes = 1.5 * WIDTH * HEIGHT) {
  const stream = Buffer.concat(pictures.flat().flatMap((unit) => [Buffer.from([0, 0, 0, 1]), unit]));
  const pixels = await ffmpeg("-f h264 -i - -fps_mode passthrough -f rawvideo -".split(" "), stream);
  return Array.from({ length: pixels.length / pictureBytes }, (_, i) =>
    checksum(pixels.subarray(i * pictureBytes, (i + 1) * pictureBytes)),
  );
}

/** Runs in the page. */
function createPeer() {
  const peer = Object.assign(new RTCPeerConnection(), { shown: [] });
  peer.onconnectionstatechange = () =>
    peer.connectionState === "connected" && (peer.connectedMs ??= Date.now());
  peer.ontrack = async ({ track }) => {
    if (track.kind === "audio")
      return Object.assign(new Audio(), { srcObject: new MediaStream([track]) }).play();
    const frames = new MediaStreamTrackProcessor({ track, maxBufferSize: 100 }).readable.getReader();
    for (let frame; (frame = (await frames.read()).value); frame.close()) {
      const [atMs, pixels] = [Date.now(), new Uint8Array(frame.allocationSize())];
      await frame.copyTo(pixels);
      peer.shown.push({ atMs, sum: checksum(pixels) });
    }
  };
  return peer;
}

/** The browser's end of a WebRTC call. */
async function openViewer(page) {
  const call = await page.evaluateHandle(createPeer);
  const statsOf = (kind) =>
    call.evaluate(
      async (peer, wanted) =>
        [...(await peer.getStats()).values()].find(
          (each) => each.type === "inbound-rtp" && each.kind === wanted,
        ) ?? {},
      kind,
    );
  let local;
  const describe = async (method) => (local = await call.evaluate((peer, name) => peer[name](), method)).sdp;
  /** Starts ICE. It is a step of its own, so that rtpengine can be given the SDP first. */
  const connect = () => call.evaluate((peer, description) => peer.setLocalDescription(description), local);
  const accept = (type, sdp) =>
    call.evaluate((peer, description) => peer.setRemoteDescription(description), { type, sdp });
  return {
    statsOf,
    accept,
    connect,
    answer: (sdp) => accept("offer", sdp).then(() => describe("createAnswer")),
    offer: (kinds = ["audio", "video"]) =>
      call
        .evaluate((peer, all) => all.forEach((kind) => peer.addTransceiver(kind)), kinds)
        .then(() => describe("createOffer")),
    connected: () => until(() => call.evaluate((peer) => peer.connectionState === "connected")),
    /**
     * Waits for the picture numbered `last`, or until it has had time to come. Gives the number in `sums` of each that
     * was shown, -1 for one that is wrong, and when. A busy browser decodes some that it does not show.
     */
    async watch(sums, last = sums.length - 1, limitMs = 3000) {
      for (let [endMs, count] = [Date.now() + limitMs, 0]; ; await sleep(100)) {
        const { shown, connectedMs } = await call.evaluate(({ shown, connectedMs }) => ({
          shown,
          connectedMs,
        }));
        // On a busy machine, the page is slow to read the pixels.
        if (shown.length > count && shown.length <= sums.length)
          [endMs, count] = [Date.now() + limitMs, shown.length];
        const numbers = shown.map(({ sum }) => sums.indexOf(sum));
        if (!shown.some(({ sum }) => sum === sums[last]) && Date.now() < endMs) continue;
        const { framesDecoded = 0 } = await statsOf("video");
        return {
          numbers,
          framesDecoded,
          connectedMs,
          firstAtMs: shown[0]?.atMs,
          lastAtMs: shown.at(-1)?.atMs,
        };
      }
    },
    close: () => call.evaluate((peer) => peer.close()),
  };
}

async function launchViewers() {
  const browser = await launchChromium([
    "--disable-features=WebRtcHideLocalIpsWithMdns",
    "--autoplay-policy=no-user-gesture-required",
  ]);
  const page = await browser.newPage();
  await page.addScriptTag({ content: String(checksum) });
  return { open: () => openViewer(page), stop: () => browser.close() };
}

/** No picture was wrong, the last was shown, and so were most of the `count` before it. */
function assertSeen({ numbers }, last, count = last + 1) {
  const isRight = !numbers.includes(-1) && numbers.includes(last) && new Set(numbers).size >= count / 2;
  assert(isRight, `Of the pictures up to ${last}, these were shown: ${numbers}`);
}

module.exports = { assertSeen, checksumsOf, encodePictures, launchViewers };
