const { networkInterfaces } = require("node:os");
const { useFlow } = require("../support/flow");
const { readSentText, textPacket } = require("../support/text");
const { freePort, until } = require("../support/udp");

const hasIpv6 = Object.values(networkInterfaces()).some((list) =>
  list.some(({ address }) => address === "::1"),
);

describe("the real-time text nodes", () => {
  const flow = useFlow();
  let port;
  beforeEach(async () => (port = await freePort()));

  const link = (id, settings) => ({ id, type: "t140-link", bufferMs: 20, ...settings });
  const textIn = (id, linkId, settings) => ({
    id,
    type: "t140-in",
    link: linkId,
    wires: [[`${id} got`]],
    ...settings,
  });
  const textOut = (id, linkId, settings) => ({
    id,
    type: "t140-out",
    link: linkId,
    wires: [["answers"]],
    ...settings,
  });
  const payloadsAt = (id, topic) => flow.at(`${id} got`, topic).map(({ payload }) => payload);
  const listener = (settings) => link("b", { localAddress: "127.0.0.1", localPort: port, ...settings });

  async function talkBothWays(host, localAddress) {
    const ends = ["a", "b"].flatMap((id) => [textIn(`${id} in`, id), textOut(`${id} out`, id)]);
    await flow.load([
      link("b", { localAddress, localPort: port }),
      link("a", { host, port, localAddress: host }),
      ...ends,
    ]);
    flow.send("a out", { payload: "€😀" });
    flow.send("b out", { topic: "line", payload: 42 });
    await until(
      () => payloadsAt("b in", "text").join("") === "€😀" && payloadsAt("a in", "text").join("") === "42\n",
    );
    payloadsAt("b in", "link").should.match([{ state: "up", address: host }]);
    await until(() => flow.at("completed").length === 2);
    await flow.untilStatus("a out", "green", /talking to/);
  }

  it("talk both ways over IPv4, with the peer learned", () => talkBothWays("127.0.0.1", "127.0.0.1"));
  it("talk IPv4 on a socket that takes both kinds", () => talkBothWays("127.0.0.1"));
  it("talk both ways over IPv6", function () {
    return hasIpv6 ? talkBothWays("::1") : this.skip();
  });

  it("give text with its line, lines, and alerts", async () => {
    const peer = await flow.peer();
    await flow.load([listener(), textIn("text", "b"), textIn("lines", "b", { emit: "line", idleMs: "200" })]);
    await flow.untilStatus("text", "yellow", /waiting for a peer/);
    ["ab\bc", "\u2028\x07open"].forEach((text, sequence) =>
      peer.send(textPacket({ sequence, text, marker: true }), port),
    );
    await until(() => payloadsAt("lines", "line").length === 2);
    payloadsAt("lines", "line").should.eql(["ac", "open"]);
    flow
      .at("text got", "text")[0]
      .should.match({ payload: "ab\bc", line: "ac", source: "0000000a", protocol: "t140" });
    payloadsAt("text", "alert").should.eql([{ kind: "bell" }]);
  });

  it("take text under any topic, pass over events, and refuse the rest", async () => {
    await flow.load([
      listener(),
      link("a", { host: "localhost", port }),
      textIn("in", "b", { emit: "line" }),
      textOut("out", "a", { newLine: true }),
    ]);
    for (const msg of [
      { topic: "mqtt/x", payload: Buffer.from("grüß") },
      { topic: "key", payload: true },
      { topic: "audio", payload: Buffer.alloc(9) },
      { payload: { a: 1 } },
      { payload: Buffer.of(0xff) },
      { payload: "x".repeat(200_000) },
      { topic: "sdp", payload: "v=0" },
      { topic: "peer", payload: "nowhere" },
      { payload: "two\n" },
    ])
      flow.send("out", msg);
    await until(() => payloadsAt("in", "line").length === 2);
    payloadsAt("in", "line").should.eql(["grüß", "two"]);
    flow
      .errors()
      .sort()
      .should.match([
        /At most 100000/,
        /not text in UTF-8/,
        /an object, not text/,
        /no m=text/,
        /peer's address must be/,
        /^This is audio, not text/,
      ]);
  });

  it("are steered by SDP and by address, and give their own m=text lines", async () => {
    const peers = [await flow.peer(), await flow.peer()];
    await flow.load([link("a", { localAddress: "127.0.0.1" }), textOut("out", "a")]);
    const sdp = `v=0\nc=IN IP4 127.0.0.1\nm=text ${peers[0].port} RTP/AVP 100 98\na=rtpmap:100 RED/1000\na=rtpmap:98 t140/1000\n`;
    flow.send("out", { topic: "sdp", payload: sdp, callId: "1" });
    flow.send("out", { payload: "one" });
    await until(() =>
      peers[0].received.some(({ datagram }) => readSentText(datagram, 100).blocks[0] === "one"),
    );
    flow.at("answers").should.match([
      {
        topic: "sdp",
        callId: "1",
        payload: new RegExp(`^m=text ${peers[0].received[0].from.port} RTP/AVP 100 98`),
      },
    ]);
    flow.send("out", { topic: "peer", payload: `127.0.0.1:${peers[1].port}` });
    flow.send("out", { payload: "two" });
    await until(() => peers[1].received.some(({ datagram }) => readSentText(datagram).primary === "two"));
  });

  it("have a typed line spoken, and pass over an empty one", async () => {
    const peer = await flow.peer();
    await flow.load([
      listener(),
      textIn("in", "b", { emit: "line", wires: [["speak"]] }),
      { id: "speak", type: "intercom-speak", wires: [["clips"]] },
    ]);
    await flow.untilStatus("in", "yellow", /waiting for a peer/);
    peer.send(textPacket({ sequence: 1, marker: true, text: "\u2028Help\u2028" }), port);
    await until(() => flow.at("clips").length > 0);
    flow.at("clips")[0].should.match({ topic: "clip", text: "Help" });
    flow.errors().should.eql([]);
  });

  it("name a taken port and bad settings", async () => {
    await flow.peer(port);
    const links = [
      link("taken", { localPort: port }),
      link("types", { redPayloadType: 100 }),
      link("kinds", { host: "::1", localAddress: "127.0.0.1" }),
    ];
    await flow.load([...links, ...links.map(({ id }) => textIn(`${id} in`, id))]);
    await flow.untilStatus("taken in", "red", /is in use/);
    await flow.untilStatus("types in", "red", /must differ/);
    await flow.untilStatus("kinds in", "red", /both be IPv4/);
  });
});
