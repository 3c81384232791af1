// Every stream of the tests' fault table sends 450 pictures at 15 a second through the rtp-cleaner command, all at
// once. A picture's delay runs from the sending of its last packet to the arrival of its marker, both loopback trips
// included.

const { callApi, runCleaner } = require("../../test/support/cleaner");
const { STREAMS, madeUpPictures, packetize } = require("../../test/support/doorphone");
const { UdpPeer, freePort, sleep } = require("../../test/support/udp");
const { percentile } = require("../support/measure");

const PICTURES = 450;
const PROMPT_STREAMS = /^(healthy|SPS and PPS|no markers|all marked|\w+ timestamps)/;

async function measure(apiPort, [name, options, slices], index) {
  const [door, engine] = [await UdpPeer.open(), await UdpPeer.open()];
  const video = { rtpengine_dest: `127.0.0.1:${engine.port}` };
  const { body } = await callApi(apiPort, "POST", "/v1/session", { call_id: name, video });
  const packets = packetize(madeUpPictures({ count: PICTURES, slices }), options);
  const sentMs = [];
  const send = door.send.bind(door);
  let count = 0;
  door.send = (datagram, port) => {
    sentMs[packets[count++].picture] = performance.now();
    send(datagram, port);
  };
  await sleep(3000 + 93 * index);
  await door.replay(packets, body.video.a_port);
  await sleep(300);
  const markers = engine.received.filter(({ datagram }) => datagram[1] & 0x80);
  if (markers.length !== PICTURES) throw new Error(`${name}: ${markers.length} pictures came`);
  const delaysMs = markers.map(({ atMs }, i) => atMs - sentMs[i]);
  return { name, longestMs: percentile(delaysMs, 1), usualMs: percentile(delaysMs, 0.99) };
}

module.exports = async () => {
  const apiPort = await freePort();
  const cleaner = await runCleaner({ PUBLIC_IP: "127.0.0.1", API_LISTEN_ADDR: String(apiPort) }).ready();
  const results = await Promise.all(STREAMS.map((stream, i) => measure(apiPort, stream, i))).finally(
    cleaner.stop,
  );
  const longestMs = Math.max(...results.map((each) => each.longestMs));
  const usualMs = Math.max(
    ...results.filter(({ name }) => PROMPT_STREAMS.test(name)).map((each) => each.usualMs),
  );
  return [
    {
      work: `Cleaner: longest delay of a picture, in ${results.length} kinds of stream`,
      figures: [{ value: longestMs, unit: "ms", max: 150 }],
    },
    {
      work: "Cleaner: 99th percentile, in the worst of the healthy streams and those with marker or timestamp faults",
      figures: [{ value: usualMs, unit: "ms", max: 5 }],
    },
  ];
};
