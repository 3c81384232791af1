const { loadResampler } = require("../../../dist/lib/audio/resampler");
const { Station } = require("../../../dist/lib/station/station");
const { assertSameSamples, assertTone, fitTone, join, samplesOf, tone } = require("../../support/signal");
const { VirtualNetwork } = require("../../support/virtual");

const RATE = 16_000;
const [HOST, IN, OUT, OTHER_IN] = [0, 1, 2, 3];
const LISTEN = { mode: "key", wantsAudio: true, callAudio: "auto", voxThresholdDb: -40, voxHangMs: 200 };

/** A station with browsers numbered from 1. With `isLooped`, what it hears is played there, as a patch cord would. */
function rig({ browsers = 2, listen, isLooped = false } = {}) {
  const network = new VirtualNetwork();
  const host = network.add(
    (output) => new Station({ name: "Hall", path: "hall", keys: 4, labels: [] }, output),
  );
  host
    .attach({ isHost: true }, HOST)
    .attach({ listen: { ...LISTEN, ...listen } }, IN)
    .attach({}, OUT);
  const tell = (type, browser, more) => host.command({ type, browser, ...more }, HOST);
  const arrive = (browser) =>
    tell("join", browser, { visitor: { name: `B${browser}`, address: "192.0.2.7", port: browser } });
  for (let browser = 1; browser <= browsers; browser++) arrive(browser);
  host.onEvent = (event) => {
    const live = { ...event, type: "live", id: `burst ${event.burst}`, kind: "stream", idleMs: 2000 };
    if (isLooped && event.type === "audio") network.after(0, () => host.command(live, OUT));
  };
  const of = (type, client = IN) => host.eventsOf(type).filter((event) => event.client === client);
  return {
    network,
    host,
    tell,
    arrive,
    of,
    key: (browser, key, isPressed) => tell("key", browser, { key, isPressed }),
    keys: (client) => of("key", client).map(({ key, isPressed }) => `${key} ${isPressed ? "down" : "up"}`),
    speak(browser, samples) {
      for (let at = 0; at < samples.length; at += 320)
        network.after(at / 16, () => tell("voice", browser, { samples: samples.slice(at, at + 320) }));
    },
    bursts(client) {
      const pieces = of("audio", client);
      return pieces
        .filter(({ end }) => end)
        .map((last) => ({
          ...last,
          samples: join(pieces.flatMap(({ burst, samples }) => (burst === last.burst ? samples : []))),
        }));
    },
    heardBy: (browser) =>
      join(
        of("sound", HOST)
          .flatMap(({ bytes, instead }) => (instead.has(browser) ? (instead.get(browser) ?? []) : bytes))
          .map((bytes) => samplesOf(bytes.subarray(2))),
      ),
  };
}

describe("a station's machine", () => {
  before(loadResampler);

  it("lets each of two talkers hear the other alone, and a third hear both", () => {
    const { network, key, speak, heardBy } = rig({ browsers: 3, isLooped: true });
    for (const [browser, hz] of [
      [1, 500],
      [2, 1300],
    ]) {
      key(browser, 0, true);
      speak(browser, tone(hz, 1000, RATE));
    }
    network.advance(1000);
    const levels = (browser) =>
      [500, 1300].map((hz) =>
        Math.round(fitTone(heardBy(browser).subarray(3200, 12_800), hz, RATE).amplitude / 10),
      );
    [1, 2, 3].map(levels).should.eql([
      [0, 800],
      [800, 0],
      [800, 800],
    ]);
  });

  it("plays a recording to the browser that made it", () => {
    const { network, host, key, speak, of, heardBy } = rig();
    key(1, 0, true);
    speak(1, tone(500, 20, RATE));
    network.advance(20);
    host.command({ type: "reserve", id: "clip", trail: of("audio")[0].trail }, OUT);
    host.command({ type: "clip", id: "clip", samples: tone(500, 400, RATE) }, OUT);
    network.advance(1000);
    assertTone(heardBy(1), RATE, 500, 400);
  });

  it("is one panel to the flow, with a burst for each browser", () => {
    const { network, key, keys, speak, tell, bursts, of } = rig();
    const voices = [tone(500, 200, RATE), tone(900, 100, RATE)];
    voices.forEach((voice, i) => (key(i + 1, 2, true), speak(i + 1, voice)));
    network.advance(300);
    key(1, 2, false);
    keys().should.eql(["2 down"]);
    tell("leave", 2);
    keys().should.eql(["2 down", "2 up"]);
    bursts().should.match([{ source: "B1", details: { key: 2 } }, { source: "B2" }]);
    bursts().forEach(({ samples }, i) => assertSameSamples(samples, voices[i]));
    tell("leave", 1);
    of("link")
      .map(({ state }) => state)
      .should.eql(["up", "down"]);
  });

  it("gives each node only what was said to its keys, and tells the page which those are", () => {
    const { network, host, key, speak, bursts, of } = rig({ listen: { talkKeys: [0] } });
    of("talkKeys", HOST).at(-1).keys.should.eql([0]);
    host.attach({ listen: { ...LISTEN, callAudio: "only" } }, OTHER_IN);
    of("talkKeys", HOST).at(-1).keys.should.eql([0, "call"]);
    for (const [name, hz] of [
      [1, 300],
      ["call", 700],
      [0, 1100],
    ]) {
      key(1, name, true);
      speak(1, tone(hz, 100, RATE));
      network.advance(100);
      key(1, name, false);
    }
    for (const [client, hz] of [
      [IN, 1100],
      [OTHER_IN, 700],
    ])
      assertSameSamples(join(bursts(client).map(({ samples }) => samples)), tone(hz, 100, RATE));
  });

  it("cuts a hands-free microphone into bursts by voice, and never times it out", () => {
    const { network, key, speak, bursts, keys } = rig({ listen: { mode: "vox", maxTalkSec: 1 } });
    const phrase = join([tone(500, 300, RATE), new Int16Array(RATE)]);
    key(1, "handsFree", true);
    speak(1, join([phrase, phrase]));
    network.advance(3000);
    bursts().should.have.length(2);
    for (const { samples } of bursts()) assertTone(samples, RATE, 500, 300);
    keys().should.be.empty();
  });

  it("lets go of a key that is held too long, and in the browser once no node wants it", () => {
    const { network, host, key, keys, speak, bursts, of } = rig({ listen: { maxTalkSec: 1 } });
    host.attach({ listen: { ...LISTEN, maxTalkSec: 2 } }, OTHER_IN);
    key(1, 3, true);
    speak(1, tone(500, 3000, RATE));
    network.advance(1500);
    [keys(), keys(OTHER_IN), of("letGo", HOST)].should.eql([["3 down", "3 up"], ["3 down"], []]);
    network.advance(2000);
    assertTone(bursts()[0].samples, RATE, 500, 1000, 25);
    of("alert").should.match({ length: 1, 0: { kind: "max-talk", key: 3 } });
    of("letGo", HOST).should.match({ length: 1, 0: { browser: 1, key: 3, atMs: 2000 } });
  });

  it("keeps a clip for a browser that comes back, and otherwise says that none is there", () => {
    const { network, host, tell, arrive, heardBy } = rig({ browsers: 1 });
    const kept = host.playClip(tone(500, 1000, RATE), undefined, OUT);
    network.advance(300);
    tell("leave", 1);
    network.advance(2000);
    arrive(2);
    network.advance(1000);
    assertTone(heardBy(2), RATE, 500, 1000);

    const cut = host.playClip(tone(500, 1000, RATE), undefined, OUT);
    network.advance(300);
    tell("leave", 2);
    network.advance(4000);
    const refused = host.playClip(tone(500, 1000, RATE), undefined, OUT);
    network.advance(100);
    [kept, cut, refused].map((id) => host.outcome(id)).should.eql(["played", "cut", "refused"]);
    host.failure(refused).message.should.startWith("No browser is at the station");
    host.machine.nextDeadlineMs().should.equal(Infinity);
  });
});
