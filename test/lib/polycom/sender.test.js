const { loadResampler } = require("../../../dist/lib/audio");
const { g722, pcmu } = require("../../../dist/lib/codecs");
const { dissect, phonePage } = require("../../support/phone");
const { readPcap, referenceFile } = require("../../support/reference");
const { assertSameSamples, assertTone, join, noise, tone } = require("../../support/signal");
const { ALL_CHANNELS, addGroup, listen, route, setUp } = require("./support");

const CLIP = noise(8000);
const encode = (samples) => pcmu.createEncoder().encode(samples);
const gapsMs = (packets) => packets.slice(1).map(({ atMs }, i) => atMs - packets[i].atMs);
const alertsOf = (group) => group.eventsOf("alert").map(({ kind, channel }) => `${kind} ${channel}`);

describe("Polycom sending", () => {
  let network, group;
  before(loadResampler);
  beforeEach(() => ({ network, group } = setUp()));

  it("has a phone's timing", () => {
    const id = group.playClip(CLIP, route());
    network.advance(5000);
    gapsMs(group.sent).should.eql([
      ...Array(30).fill(30),
      69,
      ...Array(49).fill(20),
      55,
      ...Array(11).fill(30),
    ]);
    group.outcome(id).should.equal("played");
    group
      .eventsOf("page")
      .map(({ state }) => state)
      .should.eql(["start", "end"]);
  });

  it("has a real phone's headers and sizes", function () {
    const real = readPcap(referenceFile(this, "polycom/phone-page.pcap")).slice(0, -1);
    const phone = addGroup(network, 0xf2000001);
    phone.playClip(noise(145 * 320), route(26, { codec: "g722", callerId: "Reception" }));
    network.advance(6000);
    const shape = ({ datagram }) => `${datagram.toString("hex", 0, 22)} ${datagram.length}`;
    phone.sent.map(shape).should.eql(real.map(shape));
  });

  for (const [name, codec, codecByte] of [
    ["g722", g722, 9],
    ["pcmu", pcmu, 0],
  ]) {
    for (const frameMs of [20, 30]) {
      it(`repeats each ${frameMs} ms ${name} frame, and counts at 8 kHz`, () => {
        const clip = noise(codec.sampleRate * 0.6);
        group.playClip(clip, route(26, { codec: name, frameMs }));
        network.advance(3000);
        const { transmits, encoded } = dissect(group.sent);
        assertSameSamples(encoded, codec.createEncoder().encode(clip));
        transmits.slice(1).forEach(({ datagram }, i) => {
          const previous = transmits[i].datagram;
          datagram[20].should.equal(codecByte);
          ((datagram.readUInt32BE(22) - previous.readUInt32BE(22)) >>> 0).should.equal(frameMs * 8);
          datagram.subarray(26, -frameMs * 8).should.eql(previous.subarray(-frameMs * 8));
        });
      });
    }
  }

  it("sends 3000 packets for a 60 s page, with no drift, however late it is woken", () => {
    group.playClip(noise(60 * 8000), route());
    while (group.machine.nextDeadlineMs() < Infinity) {
      network.nowMs = group.machine.nextDeadlineMs() + 3;
      group.machine.tick(network.nowMs);
    }
    const { transmits } = dissect(group.sent);
    transmits.should.have.length(3000);
    (transmits.at(-1).atMs - transmits[0].atMs).should.equal(2999 * 20);
  });

  it("pads input that is one sample longer than a frame", () => {
    const clip = noise(161);
    group.playClip(clip, route());
    group.playLive(clip, 8000, route(27));
    network.advance(3000);
    for (const channel of [26, 27]) {
      assertSameSamples(dissect(group.sent, channel).encoded, encode(join([clip, new Int16Array(159)])));
    }
  });

  it("keeps live audio that arrives during the alerts", () => {
    const speech = noise(5 * 8000);
    const id = group.playLive(speech, 8000, route());
    network.advance(8000);
    assertSameSamples(dissect(group.sent).encoded, encode(speech));
    group.outcome(id).should.equal("played");
  });

  it("puts a lead-in of silence before the audio", () => {
    group.playClip(CLIP, route(26, { leadInMs: 200 }));
    network.advance(5000);
    assertSameSamples(dissect(group.sent).encoded, encode(join([new Int16Array(1600), CLIP])));
  });

  it("resamples live audio and keeps its length", () => {
    group.playLive(tone(700, 1500, 8333), 8333, route(26, { codec: "g722" }));
    network.advance(5000);
    assertTone(g722.createDecoder().decode(dissect(group.sent).encoded), 16000, 700, 1500);
  });

  it("ends raw chunks, and a stream that merely stops, with no silence added", () => {
    group.playLive(CLIP, 8000, route(), { kind: "raw", ends: false });
    const id = group.playLive(CLIP, 8000, route(27), { id: "stalled", ends: false });
    network.advance(6000);
    assertSameSamples(dissect(group.sent).encoded, encode(CLIP));
    dissect(group.sent, 27).ends.should.have.length(12);
    group.outcome(id).should.equal("played");
  });

  it("sends all 50 channels at once, each with its own audio", () => {
    const receiver = listen(addGroup(network, 7));
    for (const channel of ALL_CHANNELS) group.playClip(noise(3200, channel), route(channel));
    network.advance(2000);
    group.eventsOf("alert").should.be.empty();
    for (const channel of ALL_CHANNELS) {
      const heard = receiver.eventsOf("audio").filter(({ details }) => details.page.channel === channel);
      const expected = pcmu.createDecoder().decode(encode(noise(3200, channel)));
      assertSameSamples(join(heard.map(({ samples }) => samples)), expected);
    }
  });

  it("plays queued pages in order, even if a later one is decoded first", () => {
    group.command({ type: "reserve", id: "slow", route: route() });
    group.playClip(noise(160, 2), route());
    network.advance(500);
    group.sent.should.be.empty();
    group.command({ type: "clip", id: "slow", samples: noise(160, 1) });
    network.advance(5000);
    const frames = dissect(group.sent).transmits.map(({ datagram }) => datagram.subarray(26));
    assertSameSamples(Buffer.concat(frames), encode(join([noise(160, 1), noise(160, 2)])));
  });

  it("queues 16 pages on a channel and refuses the next", () => {
    const ids = Array.from({ length: 18 }, () => group.playClip(noise(160), route()));
    group
      .failure(ids[17])
      .message.should.match(/^16 pages are already waiting.* channel 26 \(paging group 1\) was refused/);
    network.advance(30_000);
    ids.map((id) => group.outcome(id)).should.eql([...Array(17).fill("played"), "refused"]);
  });

  it("stops on reset with end packets, empties the queue, and ignores the rest of a stream", () => {
    const ids = [
      group.playLive(noise(20 * 8000), 8000, route()),
      (network.advance(10), group.playClip(CLIP, route())),
    ];
    const other = group.playClip(CLIP, route(27), 2);
    network.advance(1500);
    group.command({ type: "reset" });
    network.advance(30_000);
    const { alerts, transmits, ends } = dissect(group.sent);
    [alerts.length, transmits.length, ends.length].should.eql([31, 28, 12]);
    [...ids, other].map((id) => group.outcome(id)).should.eql(["stopped", "stopped", "played"]);
  });

  it("sends the end packets when it is shut down in mid-page, and then nothing", () => {
    group.playClip(CLIP, route());
    network.advance(1200);
    group.machine.shutDown(network.nowMs);
    network.advance(400);
    dissect(group.sent).ends.should.have.length(12);
    group.machine.nextDeadlineMs().should.equal(Infinity);
  });

  it("fails pages with the network's fault, and takes an endless stream up again after it", () => {
    const stream = group.playLive(noise(30 * 8000), 8000, route(27));
    const playing = group.playClip(CLIP, route());
    network.advance(1200);
    group.machine.setNetwork({ up: false, reason: "interface eth1 is missing" }, network.nowMs);
    const later = group.playClip(CLIP, route());
    network.advance(1000);
    [playing, later, stream].map((id) => group.outcome(id)).should.eql(["cut", "refused", "cut"]);
    group.failure(later).message.should.match(/eth1 is missing/);
    group.machine.setNetwork({ up: true }, network.nowMs);
    network.advance(12_000);
    dissect(group.sent, 27).alerts.should.have.length(62);
  });

  it("holds a minute of a producer that is far too fast, and says that it dropped the rest", () => {
    const chunk = {
      type: "live",
      id: "fast",
      kind: "raw",
      sampleRate: 8000,
      end: false,
      idleMs: 500,
      route: route(),
    };
    for (let i = 0; i < 300; i++) group.command({ ...chunk, samples: CLIP });
    network.advance(100_000);
    group.failure("fast").message.should.match(/More than 60.0 s.*one file or clip/);
    dissect(group.sent).transmits.should.have.length(3000);
  });

  describe("contention", () => {
    const foreignPage = (options) => phonePage(encode(noise(16_000)), options);

    it("waits for a busy channel, says so, and leaves other channels alone", () => {
      const foreign = foreignPage();
      group.replay(foreign);
      network.advance(1500);
      const id = group.playLive(CLIP, 8000, route());
      group.playClip(CLIP, route(27));
      network.advance(10_000);
      dissect(group.sent).alerts[0].atMs.should.equal(foreign.at(-1).atMs + 100);
      dissect(group.sent, 27).alerts[0].atMs.should.equal(1500);
      assertSameSamples(dissect(group.sent).encoded, encode(CLIP));
      group
        .eventsOf("alert")
        .map(({ reason }) => reason)
        .should.eql(["The page on channel 26 (paging group 1) waits: Lobby is using the channel."]);
      group.outcome(id).should.equal("played");
    });

    it("lets the lower of two serials that start together go first, and loses nothing", () => {
      const lower = addGroup(network, 1);
      const ids = [group.playClip(CLIP, route()), lower.playClip(CLIP, route())];
      network.advance(10_000);
      const [ours, theirs] = [dissect(group.sent), dissect(lower.sent)];
      [ours.alerts.length, ours.ends.length, theirs.alerts.length].should.eql([32, 12, 31]);
      ours.alerts[1].atMs.should.be.above(theirs.ends.at(-1).atMs);
      assertSameSamples(ours.encoded, encode(CLIP));
      [alertsOf(group), alertsOf(lower)].should.eql([["delayed 26"], []]);
      [group.outcome(ids[0]), lower.outcome(ids[1])].should.eql(["played", "played"]);
    });

    it("gives way to a higher serial that turns out to be under way already", () => {
      group.playClip(CLIP, route());
      group.replay(foreignPage({ alerts: 0 }));
      network.advance(1000);
      alertsOf(group).should.eql(["delayed 26"]);
    });

    it("refuses a page after five minutes behind a sender that is stuck", () => {
      group.replay(phonePage(new Uint8Array(400 * 8000)));
      network.advance(10);
      const id = group.playClip(CLIP, route());
      network.advance(300_000);
      group.failure(id).message.should.match(/held the channel for 5 minutes/);
    });

    it("cuts our normal page for an emergency page, and holds the queued one until after it", () => {
      const [playing, queued] = [group.playClip(noise(80_000), route()), group.playClip(CLIP, route())];
      network.advance(2000);
      const emergency = group.playClip(CLIP, route(50));
      network.advance(10_000);
      const [normal, urgent] = [dissect(group.sent), dissect(group.sent, 50)];
      urgent.alerts[0].atMs.should.equal(2000);
      normal.alerts[31].atMs.should.be.aboveOrEqual(urgent.ends.at(-1).atMs);
      [playing, queued, emergency].map((id) => group.outcome(id)).should.eql(["cut", "played", "played"]);
      group.failure(playing).message.should.match(/emergency page on channel 50/);
    });

    it("calls back a normal page that is still alerting, and plays it whole afterwards", () => {
      const id = group.playClip(CLIP, route());
      network.advance(500);
      group.playClip(CLIP, route(49));
      network.advance(10_000);
      assertSameSamples(dissect(group.sent).encoded, encode(CLIP));
      [group.outcome(id), alertsOf(group)].should.eql(["played", ["delayed 26"]]);
    });

    it("sends emergency before priority before normal", () => {
      group.playClip(CLIP, route(50));
      network.advance(500);
      for (const channel of [26, 49, 50]) group.playClip(CLIP, route(channel));
      network.advance(20_000);
      const starts = group.eventsOf("page").filter(({ state }) => state === "start");
      starts.map(({ page }) => page.channel).should.eql([50, 50, 49, 26]);
    });

    it("reports a page to several channels once, when the last is over", () => {
      group.replay(foreignPage({ channel: 27 }));
      network.advance(10);
      const id = group.playClip(CLIP, route([26, 27, 50]));
      network.advance(3000);
      group.eventsOf("playback").should.be.empty();
      network.advance(5000);
      group.eventsOf("playback").should.have.length(1);
      group.outcome(id).should.equal("played");
    });
  });
});
