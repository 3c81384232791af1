const { loadResampler } = require("../../../dist/lib/audio");
const { itAtLength } = require("../../support/long");
const { FRAME_MS } = require("../../support/panel");
const { assertTone, audible, fitTone, largestStep, random, tone } = require("../../support/signal");
const { VirtualNetwork } = require("../../support/virtual");
const { addLink, keysOf, listen } = require("./support");

const GREEN = { green: "on", red: "off" };

describe("a Kroma panel and matrix together", () => {
  let network, panel, matrix;
  const press = (key, isPressed = true) => panel.command({ type: "key", key, isPressed });
  const setLabel = (key, text, fit = "cut", width = 14) =>
    matrix.command({ type: "label", key, label: { text, width, fit } });
  const labels = () => panel.eventsOf("label").map(({ text }) => text);
  const linkStates = (link) => link.eventsOf("link").map(({ state }) => state);

  before(loadResampler);
  beforeEach(() => {
    network = new VirtualNetwork();
    panel = listen(addLink(network, "panel"), { mode: "open" });
    matrix = listen(addLink(network, "matrix", { learns: true }));
    network.advance(5000);
  });

  it("come up, and the matrix learns who the panel is, once", () => {
    network.advance(60_000);
    [linkStates(panel), linkStates(matrix)].should.eql([["up"], ["up"]]);
    matrix
      .eventsOf("identity")
      .map(({ identity }) => identity)
      .should.eql([{ model: "TP5024", name: "Studio", keys: 24, version: "1.3.0", fpga: 0 }]);
    for (const link of [panel, matrix])
      link.machine.counters.should.match({ retransmissions: 0, damagedFrames: 0 });
  });

  it("carry speech that starts with the key press, whole, as one burst", () => {
    press(3);
    panel.playClip(tone(500, 1000, 8333));
    network.advance(1050);
    press(3, false);
    network.advance(1000);
    keysOf(matrix).should.eql(["+3", "-3"]);
    assertTone(matrix.audio(), 8333, 500, 1000, 2);
    matrix
      .eventsOf("audio")
      .at(-1)
      .should.match({ end: true, source: "Studio", details: { key: 3 } });
  });

  it("open a listener's gate with its talk keys only", () => {
    listen(matrix, { talkKeys: [1] });
    press(0);
    network.advance(500);
    matrix.eventsOf("audio").should.be.empty();
    press(1);
    network.advance(500);
    matrix.eventsOf("audio")[0].details.should.eql({ key: 1 });
  });

  it("release held keys and end the audio when the link drops", () => {
    press(0);
    network.advance(500);
    const clip = matrix.playClip(tone(500, 9000, 8333));
    network.route = () => [];
    network.advance(2100);
    matrix.events
      .slice(-4)
      .map(({ type }) => type)
      .should.eql(["key", "audio", "link", "playback"]);
    [keysOf(matrix), linkStates(matrix), matrix.outcome(clip)].should.eql([
      ["+0", "-0"],
      ["up", "down"],
      "cut",
    ]);

    panel.command({ type: "key", key: 1, isPressed: true, requestId: 1 });
    panel.eventsOf("reply")[0].failure.message.should.match(/link is down: nothing is heard from the matrix/);
    const refused = matrix.playClip(tone(500, 100, 8333));
    network.advance(100);
    matrix.outcome(refused).should.equal("refused");

    network.route = () => [1];
    network.advance(2000);
    [keysOf(matrix), linkStates(matrix)].should.eql([
      ["+0", "-0"],
      ["up", "down", "up"],
    ]);
  });

  for (const model of ["TP5024", "BP7100"]) {
    for (const downMs of [0, 500, 10_000]) {
      it(`give a ${model} that is back after ${downMs} ms its LEDs and labels again`, () => {
        matrix.command({ type: "led", key: 2, led: GREEN });
        setLabel(2, "CAM 1");
        press(0);
        network.advance(1000);
        network.remove(panel);
        network.advance(downMs);
        panel = listen(addLink(network, "panel", { model }));
        network.advance(3000);
        panel
          .eventsOf("led")
          .should.match([{ key: 2, led: GREEN }])
          .and.have.length(1);
        [labels(), keysOf(matrix)].should.eql([["CAM 1"], ["+0", "-0"]]);
      });
    }
  }

  it("tell a matrix that restarts which keys are held, and clear the old LEDs", () => {
    matrix.command({ type: "led", key: 2, led: GREEN });
    press(5);
    network.advance(1000);
    network.remove(matrix);
    matrix = listen(addLink(network, "matrix", { learns: true }));
    network.advance(3000);
    keysOf(matrix).should.eql(["+5"]);
    panel.eventsOf("led").at(-1).led.should.eql({ green: "off", red: "off" });
  });

  it("send only the newest of many updates, and LEDs before labels", () => {
    for (let i = 0; i < 1000; i++) setLabel(0, `count ${i}`);
    matrix.command({ type: "led", key: 119, led: GREEN });
    network.advance(2000);
    panel.events
      .filter(({ type }) => type === "led" || type === "label")
      .should.match([{ key: 119 }, { text: "count 999" }])
      .and.have.length(2);
  });

  it("change an LED from on to blinking without going dark", () => {
    for (const green of ["on", "blink", "on"]) {
      matrix.command({ type: "led", key: 0, led: { green, red: "off" } });
      network.advance(1000);
    }
    panel
      .eventsOf("led")
      .map(({ led }) => led.green)
      .should.eql(["on", "blink", "on"]);
  });

  it("cut text to fit, keep its tail, or scroll it through once", () => {
    for (const fit of ["cut", "tail", "scroll"]) {
      setLabel(0, "Door open", fit, 6);
      network.advance(10_000);
    }
    labels().should.eql(["Door o", "r open", "Door o", "oor op", "or ope", "r open", "Door o"]);
  });

  it("cover a key with a notice, and show what was set meanwhile when it goes", () => {
    setLabel(0, "PAGE");
    network.advance(1000);
    matrix.command(
      { type: "notice", key: 0, notice: { label: { text: "Lobby", width: 14, fit: "cut" }, led: GREEN } },
      9,
    );
    network.advance(1000);
    setLabel(0, "ALL");
    network.advance(1000);
    matrix.machine.detach(9, network.nowMs);
    network.advance(1000);
    labels().should.eql(["PAGE", "Lobby", "ALL"]);
    panel
      .eventsOf("led")
      .map(({ led }) => led.green)
      .should.eql(["on", "off"]);
  });

  it("carry C, R and key bitmaps from the matrix", () => {
    const commands = [
      { type: "command", data: [0xff, 0xfe] },
      { type: "r", data: [1] },
    ];
    for (const command of [...commands, { type: "keys", keys: [9] }])
      matrix.command({ type: "raw", command });
    network.advance(1500);
    panel
      .eventsOf("command")
      .map(({ command }) => command)
      .should.eql(commands);
    keysOf(panel).should.eql(["+9"]);
  });

  it("lose no key event and no label at 5% packet loss", () => {
    const next = random(3);
    network.route = () => (next() < 0.05 ? [] : [1]);
    const expected = [];
    for (let i = 0; i < 200; i++) {
      press(4, i % 2 === 0);
      setLabel(0, `step ${i}`);
      expected.push(i % 2 === 0 ? "+4" : "-4");
      network.advance(4000);
      labels().at(-1).should.equal(`step ${i}`);
    }
    keysOf(matrix).should.eql(expected);
  });

  it("mix streams, and play one client's clips in turn", () => {
    matrix.playLive(tone(300, 1000, 16000), 16000, undefined, { id: "a" });
    matrix.playLive(tone(1100, 1000, 8000), 8000, undefined, { id: "b" });
    network.advance(2000);
    const mix = audible(panel.audio()).subarray(0, 4000);
    for (const frequencyHz of [300, 1100])
      fitTone(mix, frequencyHz, 8333).amplitude.should.be.approximately(8000, 400);

    panel.events.length = 0;
    const ids = Array.from({ length: 33 }, () => matrix.playClip(tone(500, 4 * FRAME_MS, 8333)));
    network.advance(6000);
    ids.map((id) => matrix.outcome(id)).should.eql([...Array(32).fill("played"), "refused"]);
    audible(panel.audio()).length.should.be.approximately(32 * 4 * 256, 10);
  });
});

describe("an hour of Kroma audio", () => {
  before(loadResampler);

  for (const ppm of [500, -500]) {
    itAtLength(`from a clock ${ppm} ppm off neither runs dry nor gains delay`, function () {
      this.timeout(100_000);
      // A talker on its own clock → our link → a flow → our second link → a listener.
      const network = new VirtualNetwork();
      const quiet = { record: false };
      const talker = addLink(network, "panel", { ...quiet, clockRate: 1 + ppm / 1e6 });
      const inbound = listen(addLink(network, "matrix", quiet), { mode: "open" });
      const outbound = addLink(network, "matrix", {
        ...quiet,
        address: "192.0.2.3",
        peerAddress: "192.0.2.4",
      });
      const listener = listen(
        addLink(network, "panel", { ...quiet, address: "192.0.2.4", peerAddress: "192.0.2.3" }),
        { mode: "open" },
      );
      const jitter = random(4);
      network.route = () => [1 + jitter() * 10];
      inbound.onEvent = ({ type, samples, sampleRate, end }) => {
        if (type === "audio")
          outbound.command({ type: "live", id: "s", kind: "stream", sampleRate, samples, end, idleMs: 2000 });
      };

      // A low tone that swells for the last second of each minute: the swell's arrival measures the delay.
      const minute = tone(200, 60_000, 8333).map((x, i) => (i >= 59 * 8333 ? 2 * x : x));
      const hour = new Int16Array(61 * minute.length);
      for (let i = 0; i < 61; i++) hour.set(minute, i * minute.length);
      talker.playClip(hour);

      const delaysMs = [];
      let [silentFrames, steepest, wasLoud] = [0, 0, false];
      listener.onEvent = ({ type, samples }) => {
        if (type !== "audio" || network.nowMs < 1000) return;
        const loudAt = samples.findIndex((x) => Math.abs(x) > 10_000);
        if (loudAt >= 0 && !wasLoud) {
          const spokenMs = (delaysMs.length * 60_000 + 59_000) / talker.clockRate;
          delaysMs.push(network.nowMs + loudAt / 8.333 - spokenMs);
        }
        wasLoud = loudAt >= 0;
        if (samples.some((x, i) => i > 2 && Math.abs(x) + Math.abs(samples[i - 3]) < 100)) silentFrames++;
        const isFarFromSwell = (talker.nowMs + 1100) % 60_000 > 1400;
        if (isFarFromSwell) steepest = Math.max(steepest, largestStep(samples));
      };
      network.advance(3_602_000);

      silentFrames.should.equal(0);
      // The tone's own steepest step is 1206, and A-law adds up to 256.
      steepest.should.be.below(1500);
      delaysMs.should.have.length(60);
      (Math.max(...delaysMs) - Math.min(...delaysMs)).should.be.below(20);
      Math.max(...delaysMs).should.be.below(110);
    });
  }
});
