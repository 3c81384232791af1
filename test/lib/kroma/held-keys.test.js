const { k711 } = require("../../../dist/lib/codecs");
const { buildFrame } = require("../../../dist/lib/kroma");
const { FRAME_MS, ScriptedDevice, framesIn } = require("../../support/panel");
const { noise } = require("../../support/signal");
const { VirtualNetwork } = require("../../support/virtual");
const { ADDRESSES, addLink, keysOf, listen } = require("./support");

const FROM = { address: ADDRESSES.panel, port: 8087 };
const ROOM = Buffer.from(k711.createEncoder().encode(noise(256 * 400)));

describe("a key that is held on a Kroma panel", () => {
  let network, link, panel;
  const key = (number, isPressed) =>
    panel.say(Buffer.from(buildFrame([0x49, 0, number | (isPressed ? 0x80 : 0)])).toString("hex"));
  const lose = (packets) => {
    for (let i = 0; i < packets; i++, network.advance(FRAME_MS)) panel.nextPacket();
  };
  const run = (ms) => {
    for (let i = 0; i < ms / FRAME_MS; i++, network.advance(FRAME_MS)) link.receive(panel.nextPacket(), FROM);
  };
  const alerts = () => link.eventsOf("alert").map(({ kind, key }) => `${kind} ${key}`);
  const bursts = () => link.eventsOf("audio").flatMap(({ end, details }) => (end ? [details.key] : []));

  function start(options, isCounting = true) {
    network = new VirtualNetwork();
    link = listen(addLink(network, "matrix"), options);
    panel = Object.assign(new ScriptedDevice(), { audio: ROOM, isCounting });
    run(200);
    key(1, true);
    run(500);
  }

  for (const isCounting of [true, false]) {
    it(`is let go within 3 s if the first packet of its release is lost, ${isCounting ? "with" : "without"} a counter`, () => {
      start({}, isCounting);
      run(2000);
      key(1, false);
      lose(1);
      run(3000);
      [keysOf(link), alerts(), bursts()].should.eql([["+1", "-1"], ["lost-release 1"], [1]]);
    });
  }

  it("is released if the second packet of its release is lost, without a counter", () => {
    start({}, false);
    key(1, false);
    run(1);
    lose(1);
    run(600);
    [keysOf(link), alerts()].should.eql([["+1", "-1"], []]);
  });

  it("gives no alert if the panel sends the release again", () => {
    start();
    key(1, false);
    lose(1);
    run(200);
    key(1, false);
    run(3000);
    [keysOf(link), alerts()].should.eql([["+1", "-1"], []]);
  });

  it("is let go if both packets are lost and the microphone goes off", () => {
    start();
    key(1, false);
    lose(2);
    panel.audio = Buffer.alloc(0);
    run(3000);
    alerts().should.eql(["lost-release 1"]);
  });

  it("stays held through lost packets that carried no release", () => {
    start();
    for (const packets of [1, 2, 5]) {
      lose(packets);
      run(3000);
    }
    keysOf(link).should.eql(["+1"]);
  });

  it("hands the talk to the next key when it is released", () => {
    start();
    for (const [number, isPressed] of [
      [2, true],
      [1, false],
      [2, false],
    ]) {
      key(number, isPressed);
      run(500);
    }
    bursts().should.eql([1, 2]);
    const spoken = link.eventsOf("audio").filter(({ details }) => details.key === 2);
    spoken.reduce((sum, { samples }) => sum + samples.length / 8.333, 0).should.be.approximately(520, 35);
  });

  it("is let go after the longest talk, for that listener alone, until it is pressed again", () => {
    start({ maxTalkSec: 2 });
    listen(link, {}, 2);
    run(3000);
    link
      .eventsOf("alert")
      .should.match([{ client: 1, kind: "max-talk", atMs: (ms) => ms.should.be.within(2200, 2350) }]);
    for (const isPressed of [false, true]) {
      key(1, isPressed);
      run(500);
    }
    const told = (client) =>
      link.eventsOf("key").flatMap((event) => (event.client === client ? [event.isPressed] : []));
    [told(1), told(2)].should.matchEach([true, false, true]);
    link
      .eventsOf("audio")
      .filter(({ client, atMs }) => client === 1 && atMs > 2400 && atMs < 4200)
      .should.be.empty();
  });
});

describe("a Kroma link with no host", () => {
  it("pings the peer that it recalls for 2 s, and takes any peer that answers", () => {
    const network = new VirtualNetwork();
    const link = listen(addLink(network, "matrix", { learns: true }));
    link.command({ type: "recall", peer: FROM });
    network.advance(5000);
    framesIn(link.sent).should.containEql("69 50 33 FF");
    link.sent.should.matchEach({ to: FROM, atMs: (ms) => ms.should.be.below(2000) });
    link.receive(new ScriptedDevice().nextPacket(), { address: "192.0.2.7", port: 4000 });
    link.eventsOf("link").should.match([{ state: "up", address: "192.0.2.7" }]);
  });
});
