const { useFlow } = require("../support/flow");
const { LINPHONE, useLinphoneText } = require("../support/linphone-text");
const { needPrograms, run, useTempFolder } = require("../support/programs");
const { readSentText } = require("../support/text");
const { UdpPeer, freePort, until } = require("../support/udp");
const { addLink } = require("../lib/t140/support");

/** What a link sends on virtual time for these texts and pauses. */
function sentFor(settings, ...steps) {
  const link = addLink({ host: "192.0.2.9", port: 9, ...settings });
  for (const step of [...steps, 2000]) (typeof step === "string" ? link.type : link.advance)(step);
  return link.sent;
}

describe("real-time text with Linphone's mediastreamer", () => {
  const startPeer = useLinphoneText();
  const flow = useFlow();

  for (const [mode, redundancy] of [
    ["red", 2],
    ["t140", 0],
  ]) {
    it(`goes both ways ${redundancy ? "with RED" : "in plain packets"}, with no false loss mark`, async () => {
      const localPort = await freePort();
      await flow.load([
        {
          id: "link",
          type: "t140-link",
          localAddress: "127.0.0.1",
          localPort,
          ...LINPHONE,
          redundancy,
          cps: 100,
          keepaliveSec: 1,
        },
        { id: "in", type: "t140-in", link: "link", wires: [["got"]] },
        { id: "out", type: "t140-out", link: "link" },
      ]);
      await flow.untilStatus("in", "yellow", /waiting for a peer/);
      const peer = await startPeer(localPort, mode, "Hej å€😀 x\b\u2028ok");
      const long = "Grüße, 世界 😀! ".repeat(30);
      flow.send("out", { topic: "line", payload: long });
      await until(() => peer.heard.endsWith("\u2028"));
      // Lets both ends go idle and send keepalives.
      const { packetsOut } = await flow.counters("link");
      await until(async () => (await flow.counters("link")).packetsOut >= packetsOut + (redundancy ? 8 : 4));
      flow.send("out", { payload: "ab\bc." });
      await until(() => peer.heard.endsWith("."));
      peer.heard.should.equal(`${long}\u2028ab\bc.`);
      flow
        .at("got", "text")
        .map(({ payload }) => payload)
        .join("")
        .should.equal("Hej å€😀 x\b\nok");
    });
  }

  it("is recovered there from our RED, and read after a long idle", async () => {
    const sender = await UdpPeer.open();
    flow.peers.push(sender);
    const peer = await startPeer(sender.port, "red");
    const sent = sentFor(
      { ...LINPHONE, keepaliveSec: 0 },
      2000,
      "a",
      300,
      "b",
      300,
      "c",
      300,
      "d",
      300,
      17_500,
      "e",
      300,
      ".",
    );
    const kept = sent.filter(({ datagram }) => !["b", "c"].includes(readSentText(datagram, 100).primary));
    kept.length.should.equal(sent.length - 2);
    await sender.replay(kept, peer.port);
    await until(() => peer.heard.endsWith("."));
    peer.heard.should.equal("abcde.");
  });
});

describe("our RED packets in tshark", () => {
  needPrograms("tshark", "text2pcap");
  const temp = useTempFolder();

  it("have the blocks, types and offsets that we meant", async () => {
    const sent = sentFor({}, 1000, "a", 100, "€😀").slice(3);
    const dump = sent
      .map(({ datagram }) => `000000 ${datagram.toString("hex").replace(/../g, "$& ")}\n`)
      .join("");
    await run("text2pcap", ["-q", "-u", "5000,5002", "-", temp("red.pcap")], { input: dump });
    const fields = ["marker", "p_type", "timestamp-offset", "block-length", "payload"].flatMap((name) => [
      "-e",
      `rtp.${name}`,
    ]);
    // Left on, the dissector for DTMF claims type 100.
    const decode = [
      "--disable-protocol",
      "rtpevent",
      "-d",
      "udp.port==5002,rtp",
      "-d",
      "rtp.pt==101,rtp_rfc2198",
    ];
    const output = await run("tshark", [
      "-r",
      temp("red.pcap"),
      ...decode,
      "-T",
      "fields",
      ...fields,
      "-e",
      "_ws.malformed",
    ]);
    const rows = output
      .toString()
      .split("\n")
      .filter(Boolean)
      .map((line) => {
        const [marker, types, offsets, lengths, payloads, malformed] = line.split("\t");
        const blocks = payloads
          .split(",")
          .slice(1)
          .map((hex) => Buffer.from(hex, "hex").toString());
        return [/1|True/.test(marker), types, offsets, lengths, blocks.join("|"), malformed];
      });
    const types = "101,100,100,100";
    rows.should.eql([
      [true, types, "700,400", "0,0", "||a", ""],
      [false, types, "700,300", "0,1", "|a|€😀", ""],
      [false, types, "600,300", "1,7", "a|€😀|", ""],
      [false, types, "600,300", "7,0", "€😀||", ""],
    ]);
  });
});
