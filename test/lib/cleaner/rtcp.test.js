const { rtpPacket } = require("../../support/rtp");
const { DOOR, ENGINE, TO_ENGINE, createRig } = require("./rig");

const VOICE = rtpPacket(Buffer.alloc(160, 0x55), {});
const REPORT = Buffer.from("80c9000100001234", "hex");
const at = (peer, step) => ({ ...peer, port: peer.port + step });

describe("RTCP through the cleaner", () => {
  let rig, session;
  /** The port that it leaves from, and the one that it goes to. */
  const pathOf = (port, from) => {
    rig.sent.length = 0;
    rig.receive(port, REPORT, from);
    for (const { datagram } of rig.sent) datagram.should.eql(REPORT);
    return rig.sent.flatMap((each) => [each.from, each.to.port]);
  };
  beforeEach(async () => {
    rig = createRig();
    session = await rig.create(TO_ENGINE);
    rig.receive(30000, VOICE);
  });

  it("goes both ways on the next port", () => {
    pathOf(30003, at(ENGINE, 1)).should.eql([30001, 4001]);
    pathOf(30001, at(DOOR, 1)).should.eql([30003, 40101]);
  });

  it("goes both ways on the port of the RTP", () => {
    pathOf(30002, ENGINE).should.eql([30000, 4000]);
    pathOf(30000, DOOR).should.eql([30002, 40100]);
  });

  it("reaches each side in the way that it sends its own, also behind a NAT", () => {
    pathOf(30002, ENGINE);
    pathOf(30001, at(DOOR, 555)).should.eql([30002, 40100]);
    pathOf(30002, ENGINE).should.eql([30001, 4555]);
  });

  it("is not taken from strangers, nor from a new port after the learning window", async () => {
    pathOf(30001, { ...DOOR, address: "198.51.100.8" }).should.eql([]);
    pathOf(30003, { ...ENGINE, address: "10.0.0.6" }).should.eql([]);
    pathOf(30001, at(DOOR, 1));
    rig.runTo(10_000);
    pathOf(30001, at(DOOR, 2)).should.eql([]);
    (await rig.get(session)).audio.dropped.wrong_source.should.equal(3);
  });

  it("does not go round between ports of our own", async () => {
    await rig.update(session, { audio: { rtpengine_dest: "127.0.0.1:29999" } });
    pathOf(30003, { address: "127.0.0.1", port: 30001 }).should.eql([]);
  });

  it("gives up its ports to a call that would otherwise be refused", async () => {
    rig = createRig({ portMax: 30007 });
    session = await rig.create(TO_ENGINE);
    (await rig.create()).audio.should.match({ a_port: 30001, a_rtcp_port: 0 });
    rig.receive(30000, VOICE);
    pathOf(30002, ENGINE).should.eql([30000, 4000]);
  });
});
