const { loadResampler } = require("../../../dist/lib/audio");
const { g722, pcmu } = require("../../../dist/lib/codecs");
const { RtpSender } = require("../../../dist/lib/rtp-audio");
const { payloadsOf } = require("../../support/rtp");
const { assertTone, frequencyOf, tone } = require("../../support/signal");
const { VirtualNetwork } = require("../../support/virtual");

describe("an RTP sender", () => {
  before(loadResampler);
  let network, sender;
  function start(settings) {
    network = new VirtualNetwork();
    const all = {
      address: "192.0.2.7",
      port: 5004,
      ttl: 64,
      codec: "pcmu",
      frameMs: 20,
      leadInMs: 0,
      ssrc: 4096,
      ...settings,
    };
    sender = network.add((output) => new RtpSender(all, output));
  }
  const heard = () => pcmu.createDecoder().decode(payloadsOf(sender.sent));

  it("sends on the clock while there is audio, marks each burst, and counts time through the pause", () => {
    start({ codec: "g722" });
    for (let i = 0; i < 2; i++) {
      sender.playClip(tone(400, 50, 16000));
      network.advance(1000);
    }
    const [{ datagram: first }] = sender.sent;
    const fields = ({ atMs, datagram }) => [
      atMs,
      datagram.length,
      datagram[1],
      (datagram.readUInt16BE(2) - first.readUInt16BE(2)) & 0xffff,
      (datagram.readUInt32BE(4) - first.readUInt32BE(4)) >>> 0,
    ];
    sender.sent
      .map(fields)
      .should.eql([0, 20, 40, 1000, 1020, 1040].map((atMs, i) => [atMs, 172, i % 3 ? 9 : 0x89, i, 8 * atMs]));
  });

  it("divides a frame of L16 into packets that fit a network's frame", () => {
    start({ codec: "l16", l16Channels: 2 });
    sender.playClip(Int16Array.from({ length: 882 }, (_, i) => 256 + i));
    network.advance(1000);
    const [{ datagram: first }] = sender.sent;
    sender.sent
      .map(({ datagram }) => [
        datagram.length,
        datagram[1],
        (datagram.readUInt32BE(4) - first.readUInt32BE(4)) >>> 0,
      ])
      .should.eql([
        [1292, 0x8a, 0],
        [1292, 10, 320],
        [980, 10, 640],
      ]);
    first.toString("hex", 12, 20).should.equal("0100010001010101");
  });

  it("holds live audio back for all of the longest lead-in, and loses none", () => {
    start({ codec: "g722", leadInMs: 5000 });
    for (let i = 0; i < 500; i++) {
      const samples = tone(400, 20, 16000, 8000, 320 * i);
      sender.command({
        type: "live",
        id: "talk",
        kind: "stream",
        sampleRate: 16000,
        samples,
        end: i === 499,
        idleMs: 2000,
      });
      network.advance(20);
    }
    network.advance(10_000);
    const samples = g722.createDecoder().decode(payloadsOf(sender.sent));
    (samples.findIndex((sample) => sample > 1000) / 16).should.be.approximately(5000, 5);
    assertTone(samples, 16000, 400, 10_000, 10);
  });

  it("sends nothing while a file is being decoded, and keeps the clips' order", () => {
    start({ leadInMs: 100 });
    sender.command({ type: "reserve", id: "slow" });
    sender.playClip(tone(900, 200, 8000));
    network.advance(500);
    sender.sent.should.be.empty();
    sender.command({ type: "clip", id: "slow", samples: tone(400, 200, 8000) });
    network.advance(1000);
    heard().should.have.length(4000);
    assertTone(heard().subarray(0, 2400), 8000, 400, 200);
    assertTone(heard().subarray(2400), 8000, 900, 200);
  });

  it("plays a chime before live audio, and loses none of it", () => {
    start();
    const live = { type: "live", id: "live", kind: "stream", sampleRate: 8000, idleMs: 2000 };
    sender.command({
      ...live,
      samples: tone(400, 20, 8000),
      end: false,
      effects: { chime: "rising", gainDb: -6 },
    });
    network.advance(20);
    sender.playLive(tone(400, 2980, 8000), 8000);
    network.advance(6000);
    frequencyOf(heard().subarray(0, 2000), 8000).should.be.approximately(523, 10);
    assertTone(heard().subarray(11_200), 8000, 400, 3000, 15);
    Math.max(...heard().subarray(11_200)).should.be.approximately(4010, 100);
    sender.outcome("live").should.equal("played");
  });

  it("fails what it cannot send, with the cause", () => {
    start();
    const playing = sender.playClip(tone(400, 1000, 8000));
    network.advance(100);
    sender.machine.setNetwork({ up: false, reason: "no interface" }, 100);
    const next = sender.playClip(tone(400, 1000, 8000));
    [playing, next]
      .map((id) => sender.failure(id))
      .should.match([{ code: "cut" }, { code: "refused", message: /^No interface/ }]);
    sender.machine.nextDeadlineMs().should.equal(Infinity);
  });
});
