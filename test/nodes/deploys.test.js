const { useFlow } = require("../support/flow");
const { FRAME_MS, ScriptedDevice, framesIn } = require("../support/panel");
const { header } = require("../support/phone");
const { rtpDigit } = require("../support/rtp");
const { UdpPeer, freePort, sleep, until } = require("../support/udp");
const { groupFacing, linkPair, pageIn, rtpIn } = require("./support");

const panelIn = (settings) => ({
  id: "panel",
  type: "kroma-panel-in",
  link: "matrix link",
  wires: [["keys"], ["voice"]],
  ...settings,
});
const isFree = (port) =>
  UdpPeer.open(port).then(
    (peer) => peer.close().then(() => true),
    () => false,
  );

describe("a deploy", () => {
  const flow = useFlow();
  const payloads = (id, topic) => flow.at(id, topic).map(({ payload }) => payload);

  async function plugPanel(link) {
    const [peer, panel] = [await flow.peer(), new ScriptedDevice()];
    peer.keepSending(() => panel.nextPacket(), FRAME_MS, link.localPort);
    await flow.untilStatus("panel", "green");
    return panel;
  }

  for (const type of ["full", "flows", "nodes"]) {
    it(`of the type "${type}" gives the flow the release of a held key or digit, and the end of a page or stream`, async () => {
      const [[link], phone, port] = [await linkPair(), await flow.peer(), await freePort()];
      const group = await groupFacing(phone);
      const nodes = (name) => [
        link,
        group,
        panelIn({ name }),
        pageIn({ name }),
        rtpIn(port, { name, wires: [["digits"], []] }),
      ];
      await flow.load(nodes("before"));
      (await plugPanel(link)).say("49 00 80 63 FF");
      const digit = rtpDigit(5);
      let sequence = 0;
      const [talker, caller] = [await flow.peer(), await flow.peer()];
      talker.keepSending(() => header("alert", {}), 30, group.localPort);
      caller.keepSending(() => (digit[0].datagram.writeUInt16BE(sequence++, 2), digit[0].datagram), 30, port);
      await until(() => flow.at("voice").length && flow.at("events").length && flow.at("digits").length);

      await flow.deploy(nodes("after"), type);
      await until(() => flow.streamsEndedAt("voice") && flow.at("digits").length >= 2);
      [payloads("keys", "key"), payloads("digits", "key")]
        .map((all) => all.slice(0, 2))
        .should.matchEach([true, false]);
      // The page is still going on, so the new node joins it.
      await until(() => flow.at("events").length === 3);
      payloads("events", "page")
        .map(({ state }) => state)
        .should.eql(["start", "end", "start"]);
    });
  }

  it("that deletes the node of a held key releases it, and closes the link", async () => {
    const [link] = await linkPair();
    const recorder = { id: "keys", type: "recorder" };
    await flow.load([link, panelIn(), recorder]);
    (await plugPanel(link)).say("49 00 80 63 FF");
    await until(() => flow.at("keys", "key").length);
    await flow.deploy([link, recorder], "nodes");
    await until(() => isFree(link.localPort));
    payloads("keys", "key").should.eql([true, false]);

    await flow.deploy([link, panelIn(), recorder], "nodes");
    await until(() => payloads("keys", "link").length === 3);
  });

  it("that changes a link's only node leaves the link open", async () => {
    const [link] = await linkPair();
    await flow.load([link, panelIn()]);
    const { endpoint } = flow.helper.getNode(link.id).use();
    await flow.deploy([link, panelIn({ name: "changed" })], "nodes");
    flow.helper.getNode(link.id).use().endpoint.should.equal(endpoint);
  });

  it("does not lose a panel that only ever answers", async () => {
    const [[link], peer, panel] = [await linkPair(), await flow.peer(), new ScriptedDevice()];
    await flow.load([link, panelIn()]);
    await flow.untilStatus("panel", "yellow", /waiting for the panel/);
    peer.socket.on("message", (datagram) => {
      if (framesIn([{ datagram }]).includes("69 50 33 FF")) peer.send(panel.nextPacket(), link.localPort);
    });
    peer.send(panel.nextPacket(), link.localPort);
    await flow.untilStatus("panel", "green");
    await flow.deploy([link, panelIn()], "full");
    await until(() => payloads("keys", "link").length === 3);
    payloads("keys", "link").should.match([
      { state: "up" },
      { state: "down" },
      { state: "up", port: peer.port },
    ]);
  });

  it("reaches a subflow that takes its config node through a property", async () => {
    const [[link], newPort] = [await linkPair(), await freePort()];
    const property = { name: "LINK", type: "kroma-link", value: "", ui: { type: "conf-types" } };
    const nodes = (settings) => [
      { ...link, ...settings },
      {
        id: "sub",
        type: "subflow",
        name: "Panel",
        in: [],
        out: [{ wires: [{ id: "inner", port: 0 }] }],
        env: [property],
      },
      panelIn({ id: "inner", z: "sub", link: "${LINK}", wires: [[], []] }),
      {
        id: "use",
        type: "subflow:sub",
        env: [{ name: "LINK", type: "conf-type", value: link.id }],
        wires: [["keys"]],
      },
    ];
    await flow.load(nodes());
    await flow.deploy(nodes({ localPort: newPort }), "nodes");
    const [peer, panel] = [await flow.peer(), new ScriptedDevice()];
    peer.keepSending(() => panel.nextPacket(), FRAME_MS, newPort);
    await until(() => flow.at("keys", "link").length);
    panel.say("49 00 80 63 FF");
    await until(() => flow.at("keys", "key").length);
  });

  it("shares a link between config nodes that agree, and names the holder to one that does not", async () => {
    const [link] = await linkPair();
    const twin = { ...link, id: "twin", name: "Copy", model: "TP5008" };
    const users = [panelIn(), panelIn({ id: "second", link: "twin", wires: [["twin keys"], []] })];
    const rival = [
      { ...link, id: "rival link", role: "panel" },
      panelIn({ id: "third", link: "rival link", wires: [] }),
    ];
    await flow.load([{ ...link, name: "Studio" }, twin, ...users, ...rival]);
    const panel = await plugPanel(link);
    await flow.untilStatus("third", "red", /is in use by kroma-link "Studio", whose settings differ/);

    await flow.deploy([twin, users[1]], "nodes");
    await sleep(50);
    panel.say("49 00 80 63 FF");
    await until(() => flow.at("twin keys", "key").length);
    payloads("twin keys", "link").should.have.length(1);
  });
});
