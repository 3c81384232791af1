const { useFlow } = require("../support/flow");
const { dissect } = require("../support/phone");
const { until } = require("../support/udp");
const { groupFacing, pageOut } = require("./support");

describe("intercom-speak", () => {
  const flow = useFlow();
  const speak = (settings) => ({ id: "speak", type: "intercom-speak", wires: [["clips"]], ...settings });

  it("gives clips in order, keeps the message, and passes over what is not for it", async () => {
    await flow.load([speak()]);
    const long = "A long announcement. ".repeat(30);
    for (const msg of [
      { payload: long, channel: 50 },
      { topic: "text", payload: "h", protocol: "t140" },
      { topic: "line", payload: " " },
      { topic: "line", payload: "Hi", source: "Desk" },
      { topic: "home/say", payload: Buffer.from("Tür") },
      { payload: 42 },
    ])
      flow.send("speak", msg);
    await until(() => flow.at("completed").length === 6);
    flow.at("clips").should.have.length(4);
    flow
      .at("clips")
      .should.match([
        { topic: "clip", text: long, channel: 50, source: "Node-RED" },
        { text: "Hi", source: "Desk" },
        { text: "Tür" },
        { text: "42" },
      ]);
    for (const { payload, durationMs } of flow.at("clips"))
      durationMs.should.equal(Math.round((payload.length - 44) / 44.1));
  });

  it("speaks a string from no intercom node, whatever its topic", async () => {
    await flow.load([speak()]);
    const topics = ["alert", "page", "text", "label", "clip", "call"];
    flow.send("speak", { topic: "alert", payload: { kind: "loop" }, protocol: "polycom" });
    flow.send("speak", { topic: "label", payload: "Desk", protocol: "kroma" });
    for (const topic of topics) flow.send("speak", { topic, payload: topic });
    // A change node has put words in place of a key's true.
    flow.send("speak", { topic: "key", payload: "Fire", protocol: "kroma" });
    await until(() => flow.at("completed").length === 9);
    flow
      .at("clips")
      .map(({ text }) => text)
      .should.eql([...topics, "Fire"]);
  });

  it("speaks an emergency ahead of a long text and a full queue", async () => {
    await flow.load([speak()]);
    for (let i = 0; i < 100; i++) flow.send("speak", { payload: "A long announcement. ".repeat(400) });
    flow.send("speak", { payload: "Fire", priority: "Emergency" });
    await until(() => flow.at("clips").length);
    flow.at("clips")[0].should.match({ text: "Fire", priority: "Emergency" });
  });

  it("is paged, while a bare string is told to come here", async () => {
    const phone = await flow.peer();
    await flow.load([await groupFacing(phone), pageOut(), speak({ wires: [["out", "clips"]] })]);
    flow.send("out", { payload: "Lunch" });
    flow.send("speak", { payload: "Lunch" });
    await until(() => dissect(phone.received).ends.length);
    (dissect(phone.received).encoded.length / 8).should.be.approximately(
      flow.at("clips")[0].durationMs + 10,
      11,
    );
    flow.errors().should.match([/the text "Lunch", not audio.*intercom-speak/]);
  });

  it("shows a voice that does not exist before any text comes", async () => {
    await flow.load([speak({ voice: "xx" })]);
    await flow.untilStatus("speak", "red", /There is no voice "xx"/);
  });

  it("bounds its queue, and empties it on reset", async () => {
    await flow.load([speak()]);
    for (let i = 0; i <= 100; i++) flow.send("speak", { payload: "Hello" });
    flow.send("speak", { reset: true });
    flow.send("speak", { payload: {} });
    await until(() => flow.errors().length === 102);
    [...new Set(flow.errors())].should.match([
      /100 texts are already waiting/,
      /Stopped by msg.reset/,
      /an object, not text/,
    ]);
    flow
      .at("clips")
      .should.match([{ reset: true }])
      .and.have.length(1);
  });
});
