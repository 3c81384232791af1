const { k711, speex } = require("../../../dist/lib/codecs");
const { buildFrame } = require("../../../dist/lib/kroma");
const { FRAME_MS, ScriptedDevice, framesIn, hex, panelPacket } = require("../../support/panel");
const { assertSameSamples, noise } = require("../../support/signal");
const { VirtualNetwork } = require("../../support/virtual");
const { ADDRESSES, addLink, keysOf, listen } = require("./support");

const [ACK, NACK, SYNC, PING] = ["41 4B FF", "4E DD FF", "53 C5 FF", "69 50 33 FF"];
const [PRESS, RELEASE] = ["49 00 80 63 FF", "49 00 00 C1 FF"];
const framed = (payload) => Buffer.from(buildFrame([...hex(payload)])).toString("hex");

describe("a Kroma link facing a scripted device", () => {
  let network, link, device, from;

  function start(role, options, listenOptions) {
    network = new VirtualNetwork();
    link = listen(addLink(network, role, options), listenOptions);
    device = new ScriptedDevice();
    from = { address: ADDRESSES[role === "panel" ? "matrix" : "panel"], port: 8087 };
  }

  /** Runs so many packets, and returns the frames that the link sent meanwhile. */
  function run(packets, ...frames) {
    frames.forEach((frame) => device.say(frame));
    const sentBefore = link.sent.length;
    for (let i = 0; i < packets; i++) {
      link.receive(device.nextPacket(), from);
      network.advance(FRAME_MS);
    }
    return framesIn(link.sent.slice(sentBefore));
  }

  describe("as a panel", () => {
    beforeEach(() => {
      start("panel");
      run(10)
        .should.match([/^49 D0 1E 53 74 75 64 69 6F 20 20 20 20 01 03 00 00 00 .. FF$/])
        .and.have.length(1);
    });

    it("sends counted silence at 8333 Hz", () => {
      run(1000);
      link.sent.length.should.be.within(1010, 1011);
      link.sent.slice(10).forEach(({ datagram }, i) => datagram.should.eql(panelPacket({ counter: i + 10 })));
    });

    it("sends SYNC once, after the first ping's ACK", () => {
      run(5, PING).should.eql([ACK, SYNC]);
      run(5, PING).should.eql([ACK]);
    });

    it("sends no SYNC as a BP7100", () => {
      start("panel", { model: "BP7100" });
      run(10)[0].should.startWith("49 D0 1C");
      run(5, PING).should.eql([ACK]);
    });

    it("acknowledges C, R and every I, never A or N, and answers a bad CRC with NACK", () => {
      run(
        20,
        framed("69 43 07"),
        "69 52 01 D1 FF",
        framed("69 49 B0"),
        framed("69 41"),
        framed("69 4E"),
      ).should.eql([ACK, ACK, ACK]);
      run(5, "69 50 35 FF").should.eql([NACK]);
      link
        .eventsOf("command")
        .map(({ command }) => command)
        .should.eql([
          { type: "command", data: [7] },
          { type: "r", data: [1] },
        ]);
    });

    it("gives its identity when asked", () => {
      run(15, "69 49 D0 BB FF").should.match([ACK, /^49 D0 1E/]);
    });

    it("reports LEDs, labels and key bitmaps on change only", () => {
      const update = ["69 49 51 02", "69 49 81 02", "69 49 61 01", "69 49 71 02", "69 49 41 04"].map(framed);
      run(60, ...update, "69 49 94 00 43 41 4D 5B FF", ...update, "69 49 94 00 43 41 4D 5B FF");
      link
        .eventsOf("led")
        .map(({ key, led }) => `${key} ${led.green} ${led.red}`)
        .should.eql(["1 on off", "1 on blink", "0 off on", "1 blink blink"]);
      link
        .eventsOf("label")
        .map(({ key, text }) => [key, text])
        .should.eql([[0, "CAM"]]);
      keysOf(link).should.eql(["+2"]);
    });

    it("sends a key once to a matrix that never acknowledges, and again on a NACK", () => {
      link.command({ type: "key", key: 0, isPressed: true });
      run(100).should.eql([PRESS]);
      link.command({ type: "key", key: 0, isPressed: false });
      [...run(3), ...run(10, framed("69 4E"))].should.eql([RELEASE, RELEASE]);
    });

    it("never puts two frames in one packet", () => {
      for (const isPressed of [true, false]) link.command({ type: "key", key: 0, isPressed });
      run(6);
      link.sent
        .map(({ datagram }) => datagram[7])
        .slice(10)
        .filter(Boolean)
        .should.eql([4, 1, 4, 1]);
    });

    it("refuses presses past its queue, but never a release", () => {
      for (let key = 0; key < 70; key++) link.command({ type: "key", key, isPressed: true, requestId: key });
      for (let key = 0; key < 70; key++)
        link.command({ type: "key", key, isPressed: false, requestId: 100 + key });
      link
        .eventsOf("reply")
        .filter(({ failure }) => failure)
        .map(({ requestId }) => requestId)
        .should.eql([64, 65, 66, 67, 68, 69]);
      run(300).should.have.length(128);
    });

    it("releases its keys before it shuts down", () => {
      link.command({ type: "key", key: 0, isPressed: true });
      run(5);
      link.machine.shutDown(network.nowMs);
      run(5).should.eql([RELEASE]);
      link.machine.nextDeadlineMs().should.equal(Infinity);
    });
  });

  describe("as the matrix", () => {
    const SPEECH = Buffer.from(k711.createEncoder().encode(noise(256 * 600)));
    const DECODED = k711.createDecoder().decode(SPEECH);
    beforeEach(() => start("matrix", { learns: true }, { mode: "open" }));

    it("sends nothing until it has heard a panel, and then greets it where it is", () => {
      network.advance(5000);
      link.sent.should.be.empty();
      from.port = 4000;
      for (let i = 0; i < 6; i++) run(5, ...(i > 0 ? [ACK] : []));
      framesIn(link.sent).should.containDeepOrdered([PING, "69 49 D0 BB FF", "69 49 84 00 00 00 00 0B FF"]);
      link.sent[0].to.should.eql(from);
    });

    it("names a model that it cannot play itself, and gives an unknown one as a number", () => {
      for (const type of ["06", "7E"]) run(10, framed(`49 D0 ${type} ${"20 ".repeat(10)} 01 03 00 00 00`));
      link
        .eventsOf("identity")
        .should.match(["TP7016", "0x7e"].map((model) => ({ identity: { model, keys: null } })));
    });

    it("takes a counter that stays 0 as neither loss nor duplication", () => {
      Object.assign(device, { isCounting: false, audio: SPEECH });
      run(600);
      assertSameSamples(link.audio(), DECODED);
    });

    it("drops duplicates and undoes reordering, across the counter's wrap", () => {
      device.audio = SPEECH;
      const packets = Array.from({ length: 600 }, (_, i) => ({
        atMs: i * FRAME_MS + (i % 7 === 3 ? 40 : 0),
        datagram: device.nextPacket(),
      }));
      link.replay(
        [...packets, ...packets.slice(1).map((packet) => ({ ...packet, atMs: packet.atMs + 2 }))],
        from,
      );
      network.advance(20_000);
      assertSameSamples(link.audio(), DECODED);
      link.machine.counters.should.match({ lost: 0, duplicateOrLate: 599 });
    });

    it("conceals lost packets without changing the length", () => {
      run(10);
      device.counter += 3;
      run(10);
      link.audio().length.should.equal(23 * 256);
      link.machine.counters.lost.should.equal(3);
    });

    it("joins the pieces of a packet that follow within 100 ms", () => {
      const send = (cut, waitMs) => {
        const packet = device.nextPacket();
        link.receive(packet.subarray(0, cut), from);
        network.advance(waitMs);
        link.receive(packet.subarray(cut), from);
      };
      for (const cut of [267, 1, 100]) send(cut, 99);
      link.machine.counters.should.match({ packetsIn: 3, malformed: 0 });
      send(267, 101);
      link.machine.counters.should.match({ packetsIn: 3, malformed: 2 });
    });

    it("learns no peer from malformed datagrams, and hears no second one", () => {
      const tooMuchControl = panelPacket({ control: [1] }).fill(5, 7, 8);
      for (const datagram of [Buffer.alloc(0), Buffer.alloc(268), Buffer.alloc(300, 0xaa), tooMuchControl])
        link.receive(datagram);
      link.machine
        .status(0)
        .should.eql({ state: "waiting", text: "waiting for the panel on port 8087 (4 malformed dropped)" });
      run(2);
      link.receive(panelPacket({ control: hex("49 00 80 63") }));
      link.machine.counters.strangers.should.equal(1);
    });

    it("names the address that it hears when that is not the host", () => {
      start("matrix");
      link.receive(panelPacket(), { address: "192.0.2.77", port: 8087 });
      link.machine
        .status(0)
        .text.should.equal("waiting for the panel at 192.0.2.1; heard 192.0.2.77 instead");
    });

    it("says so when the peer sends Speex", () => {
      const encoder = speex.createEncoder();
      for (let i = 0; i < 10; i++) link.receive(encoder.encode(new Int16Array(320)), from);
      link.machine.status(0).should.match({ state: "fault", text: /wrong codec: the peer sends Speex/ });
    });

    it("says so when the peer is a matrix too", () => {
      run(3, PING);
      link.machine.status(0).should.eql({ state: "fault", text: "wrong role: the peer is a matrix too" });
    });

    it("releases keys and resends its display on a late SYNC from a panel that does not count", () => {
      device.isCounting = false;
      run(400, PRESS, SYNC);
      keysOf(link).should.eql(["+0"]);
      run(150, SYNC).should.containEql("69 49 84 00 00 00 00 0B FF");
      keysOf(link).should.eql(["+0", "-0"]);
    });
  });
});
