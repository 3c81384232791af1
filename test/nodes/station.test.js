const { useFlow } = require("../support/flow");
const { assertSameSamples, assertTone, bytesOf, tone, toneFile } = require("../support/signal");
const { SECRET, Visitor, askForTicket, stationNodes, useStations } = require("../support/station");
const { readSentText } = require("../support/text");
const { freePort, until } = require("../support/udp");
const { linkPair } = require("./support");

const RATE = 16_000;
const JPEG = Buffer.from("ffd8ffe0", "hex");

describe("a web station", () => {
  const flow = useFlow();
  const { url, visit } = useStations(flow);
  const events = () =>
    flow
      .at("hall events")
      .map(({ topic, payload, key }) =>
        [topic, key, payload.state ?? payload.model ?? payload]
          .filter((each) => each !== undefined)
          .join(" "),
      );
  const show = (topic, payload, more) => flow.send("hall out", { topic, payload, ...more });
  const ticket = async (path = "hall") => (await (await askForTicket(url(path))).json()).ticket;

  it("gives a panel's messages, and ends them when the browser goes", async () => {
    await flow.load(stationNodes("hall"));
    const ada = await visit("hall", { name: "Ada" });
    const voice = tone(500, 200, RATE);
    ada.key(99, true);
    ada.key(2, true);
    await ada.speak(voice);
    ada.send({ type: "text", text: "Hi\n" });
    ada.send({ type: "text", text: "oops" });
    await until(() => events().includes("text oops"));
    ada.socket.terminate();
    await until(() => events().includes("link down"));
    events().should.eql([
      "link up",
      "identity web-station",
      "key 2 true",
      "text Hi\n",
      "line Hi",
      "text oops",
      "text \b\b\b\b",
      "key 2 false",
      "link down",
    ]);
    assertSameSamples(flow.audioAt("hall audio"), voice);
    flow
      .at("hall audio")
      .at(-1)
      .should.match({ protocol: "station", key: 2, sampleRate: RATE, stream: { end: true, source: "Ada" } });
  });

  it("shows the same keys as a Kroma panel that gets the same messages", async () => {
    const links = await linkPair();
    await flow.load([
      ...stationNodes("hall", { sink: { key: 1, labelWidth: 14, longText: "cut" } }),
      ...links,
      { id: "kroma out", type: "kroma-panel-out", link: links[0].id, key: 1, longText: "cut" },
      { id: "panel", type: "kroma-panel-in", link: links[1].id, wires: [["panel events"], []] },
    ]);
    const messages = [
      { topic: "led", payload: "amber-blink", key: 0 },
      { topic: "label", payload: "A label that is too long", key: 0 },
      { topic: "text", payload: "the end of what is typed" },
      { topic: "mine", payload: "Plain", key: 2 },
      { topic: "page", payload: { state: "start", callerId: "Gym", priority: "emergency" }, key: 3 },
    ];
    for (const msg of messages) for (const id of ["hall out", "kroma out"]) flow.send(id, { ...msg });
    const page = await visit("hall");
    const onPanel = (topic, key) =>
      flow.at("panel events", topic).findLast((msg) => msg.key === key)?.payload;
    await until(
      () =>
        [0, 1, 2, 3].every((key) => onPanel("label", key)) &&
        onPanel("led", 0)?.red === "blink" &&
        onPanel("led", 3),
    );
    page.view.keys.slice(0, 4).should.eql(
      [0, 1, 2, 3].map((key) => ({
        label: onPanel("label", key),
        led: onPanel("led", key) ?? { green: "off", red: "off" },
      })),
    );
  });

  it("plays a file, says whose it is, and keeps a talker's voice from it alone", async () => {
    await flow.load(stationNodes("hall", { source: { wires: [["hall out"], ["hall out"]] } }));
    const [first, second] = [await visit("hall"), await visit("hall")];
    second.view.names.should.eql({ station: "hall", you: "hall 2" });
    first.send({ type: "text", text: "Once\n" });
    await first.talk(0, tone(500, 200, RATE));
    await until(() => second.heard().some((sample) => sample > 7000) && second.view.speakers.length === 0);
    show("clip", toneFile(900, 300), { source: "Bell" });
    await until(() => first.view.speakers[0]?.name === "Bell");
    await until(() => flow.at("completed", "clip").length > 0 && first.heard().length >= 0.3 * RATE);
    assertTone(first.heard(), RATE, 900, 300);
    second.lines().should.eql(["hall: Once"]);
    flow.errors().should.eql([]);
  });

  it("gives a call's buttons as topics, and closes its talk key with it", async () => {
    await flow.load(stationNodes("hall"));
    const page = await visit("hall");
    const press = (action, callId, digit) => page.send({ type: "call", action, callId, digit });
    show("call", { state: "answered", direction: "in", user: "door" }, { callId: "a" });
    show("picture", JPEG, { callId: "a" });
    await until(() => page.view.calls[0]?.name === "door" && page.media.length === 1);
    press("hangup", "someone else's");
    press("dtmf", "a", "#");
    page.key("call", true);
    await page.speak(tone(500, 40, RATE));
    press("hangup", "a");
    await until(
      () =>
        page.letGo.length > 0 &&
        flow.streamsEndedAt("hall audio") === 1 &&
        page.view.screen.shows === "nothing",
    );
    flow
      .at("hall events")
      .slice(2)
      .should.match([
        { topic: "dtmf", payload: "#", callId: "a" },
        { topic: "hangup", callId: "a" },
      ]);
    flow.at("hall audio")[0].should.have.property("callId", "a");
  });

  it("types to a text device, which gets each line once", async () => {
    const device = await flow.peer();
    await flow.load([
      ...stationNodes("hall", { source: { wires: [["text"], []] } }),
      {
        id: "link",
        type: "t140-link",
        host: "127.0.0.1",
        port: device.port,
        localPort: await freePort(),
        bufferMs: 20,
      },
      { id: "text", type: "t140-out", link: "link" },
    ]);
    const page = await visit("hall");
    for (const text of ["Yes", "\n", "Yes\n", "."]) page.send({ type: "text", text });
    const typed = () =>
      device.received
        .map(({ datagram }) => readSentText(datagram).primary)
        .join("")
        .replaceAll("\ufeff", "");
    await until(() => typed().endsWith("."));
    typed().should.equal("Yes\u2028Yes\u2028.");
  });

  it("gets its browsers back after the media thread has died", async () => {
    await flow.load(stationNodes("hall"));
    const page = await visit("hall");
    show("label", "Kept");
    page.key(1, true);
    await until(() => events().includes("key 1 true"));
    flow.helper.getNode("hall station").use().endpoint.lease.kill();
    await page.closed;
    await until(() => flow.helper.getNode("hall station").use().endpoint.status.state === "waiting");
    const again = await visit("hall");
    await until(() => events().length === 7);
    events().slice(3, 6).should.eql(["key 1 false", "link down", "link up"]);
    again.view.keys[0].label.should.equal("Kept");
  });

  it("names what is wrong with a message", async () => {
    await flow.load(stationNodes("hall"));
    show("picture", Buffer.from("\x89PNG", "latin1"));
    show("picture", Buffer.concat([JPEG, Buffer.alloc(4 * 2 ** 20)]));
    show("video", "words");
    show("call", { state: "lost" });
    show("led", "blue");
    show("line", "x".repeat(16_001));
    await until(() => flow.errors().length === 6);
    flow
      .errors()
      .should.match([
        /^Not a JPEG/,
        /^A picture is over 4 MB/,
        /^Not H.264/,
        /^A call's state/,
        /^An LED's payload/,
        /^The text is too long/,
      ]);
  });

  it("opens only for its secret, and only once for a ticket of its own", async () => {
    const closed = { station: { credentials: {} } };
    await flow.load([...stationNodes("hall"), ...stationNodes("shed"), ...stationNodes("new", closed)]);
    for (const [path, secret] of [
      ["hall", ""],
      ["hall", "wrong"],
      ["new", ""],
      ["new", SECRET],
    ])
      (await askForTicket(url(path), secret)).status.should.equal(403);
    await flow.untilStatus("new in", "red", /^no secret yet/);
    for (const given of ["", "made up", await ticket("shed")])
      await Visitor.enter(url("hall"), given).should.be.rejectedWith(/403/);
    flow.at("hall events").should.be.empty();
    const once = await ticket();
    await Visitor.enter(url("hall"), once);
    await Visitor.enter(url("hall"), once).should.be.rejectedWith(/403/);
  });

  it("makes a guesser wait, but not a browser that has been in", async () => {
    await flow.load(stationNodes("hall"));
    const { pass } = await (await askForTicket(url("hall"))).json();
    for (let i = 0; i < 5; i++) (await askForTicket(url("hall"), `guess ${i}`)).status.should.equal(403);
    (await askForTicket(url("hall"))).status.should.equal(429);
    (await askForTicket(url("hall"), SECRET, { "x-station-pass": pass })).status.should.equal(200);
  });

  it("keeps its browsers through a deploy, and drops them and their tickets with a new secret", async () => {
    await flow.load(stationNodes("hall"));
    const page = await visit("hall");
    show("label", "Kept");
    show("page", { state: "start", callerId: "Gym" });
    await until(() => page.view.keys[0].label === "Gym");
    await flow.deploy(stationNodes("hall"), "full");
    page.key(1, true);
    await until(() => page.view.keys[0].label === "Kept" && events().includes("key 1 true"));

    const old = await ticket();
    await flow.deploy(stationNodes("hall", { station: { credentials: { secret: "another" } } }), "full");
    await page.closed;
    await until(() => events().includes("key 1 false"));
    await Visitor.enter(url("hall"), old).should.be.rejectedWith(/403/);
    await visit("hall").should.be.rejectedWith(/403/);
    await visit("hall", { secret: "another" });
  });

  it("drops a browser that breaks a limit, and no other", async () => {
    await flow.load(stationNodes("hall"));
    const good = await visit("hall");
    const faults = [
      [(page) => page.socket.send("{"), /cannot be read/],
      [(page) => page.send({ type: "key", key: -1, isPressed: true }), /cannot be read/],
      [(page) => page.socket.send(Buffer.alloc(641)), /wrong length/],
      [(page) => page.socket.send(Buffer.alloc(8193)), /^$|payload/],
      [(page) => Array.from({ length: 600 }, (_, i) => page.key(0, i % 2 === 0)), /too many key presses/],
      [
        (page) => Array.from({ length: 4000 }, () => page.socket.send(bytesOf(new Int16Array(1)))),
        /too many messages/,
      ],
    ];
    for (const [misbehave, reason] of faults) {
      const page = await visit("hall");
      misbehave(page);
      (await page.closed).should.match({ code: (code) => code.should.be.oneOf(1008, 1009), reason });
    }
    good.key(5, true);
    await until(() => events().at(-1) === "key 5 true");
    events()
      .findLast((event) => event.startsWith("key 0"))
      .should.equal("key 0 false");
  });

  it("takes 64 browsers", async () => {
    await flow.load(stationNodes("hall"));
    await Promise.all(Array.from({ length: 64 }, () => visit("hall")));
    await visit("hall").should.be.rejectedWith(/503/);
  });

  it("refuses a path that another station has", async () => {
    await flow.load([...stationNodes("hall"), ...stationNodes("shed", { station: { path: "/hall/" } })]);
    await flow.untilStatus("shed in", "red", /Path "hall" is taken/);
    (await visit("hall")).view.names.station.should.equal("hall");
  });
});
