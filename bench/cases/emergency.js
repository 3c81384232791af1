// Live audio has been playing for 12 s, so that no decoder is warm, when a datagram makes the flow send an emergency clip
// of raw PCM. The time runs from that datagram to the packet with the clip's first sample, less a page's alerts.

const { functionNode } = require("../../test/support/nodes");
const { fitTone, tone } = require("../../test/support/signal");
const { UdpPeer, freePort, sleep } = require("../../test/support/udp");
const { PROTOCOLS, framesOf, relay } = require("../support/devices");

const TARGET_MS = 100;
const MAKE_CLIP = `
  const samples = Int16Array.from({ length: 80000 }, (_, i) => 8000 * Math.sin((2 * Math.PI * 1500 * i) / 16000));
  context.set("clip", Buffer.from(samples.buffer));`;
const SEND_CLIP =
  'return { topic: "clip", payload: context.get("clip"), sampleRate: 16000, priority: "emergency" };';

async function measure(to) {
  const [button, port] = [await UdpPeer.open(), await freePort()];
  const alarm = [
    {
      id: "button",
      type: "udp in",
      iface: "127.0.0.1",
      port,
      ipv: "udp4",
      multicast: "false",
      wires: [["alarm"]],
    },
    functionNode("alarm", SEND_CLIP, ["sink"], { initialize: MAKE_CLIP }),
  ];
  let pressedMs;
  const { heard, sink } = await relay("RTP", to, alarm, async (_nodeRed, talk) => {
    const talking = talk(tone(400, 13_000, PROTOCOLS.RTP.codec.sampleRate));
    await sleep(12_000);
    pressedMs = performance.now();
    button.send("now", port);
    await talking;
  });
  await button.close();
  const first = framesOf(sink, heard).find(
    ({ samples }) => fitTone(samples, 1500, sink.codec.sampleRate).amplitude > 3000,
  );
  return first.atMs - pressedMs - (sink.alertsMs ?? 0);
}

module.exports = async () => {
  const rows = [];
  for (const to of Object.keys(PROTOCOLS)) {
    const delayMs = await measure(to);
    rows.push({
      work: `An emergency clip, from the flow to the wire: ${to}`,
      figures: [{ value: delayMs, unit: "ms", max: TARGET_MS }],
    });
  }
  return rows;
};
