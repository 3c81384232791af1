const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { pcmu } = require("../../../dist/lib/codecs");
const { pageIn, pageOut, rtpIn, rtpOut } = require("../../nodes/support");
const { useFlow } = require("../../support/flow");
const { ip, needNamespace } = require("../../support/namespace");
const { Neighbour } = require("../../support/neighbour");
const { dissect, phonePage } = require("../../support/phone");
const { needPrograms } = require("../../support/programs");
const { payloadsOf, rtpBurst } = require("../../support/rtp");
const { assertTone, tone, toneFile } = require("../../support/signal");
const { until } = require("../../support/udp");

const [GROUP, PORT] = ["224.0.1.116", 5001];

describe("multicast, with no default route", () => {
  needNamespace();
  const flow = useFlow();
  const group = (settings) => ({ id: "group", type: "polycom-group", ...settings });
  const callers = (id = "events") =>
    flow.at(id, "page").flatMap(({ payload }) => (payload.state === "end" ? [payload.callerId] : []));

  async function plugIn(name, subnet, address = GROUP) {
    const neighbour = await Neighbour.plugIn(name, subnet, address, PORT);
    flow.peers.push(neighbour);
    return neighbour;
  }

  function page(phone, callerId) {
    const audio = pcmu.createEncoder().encode(tone(600, 200, 8000));
    return phone.replay(phonePage(audio, { callerId, alerts: 3, ends: 3 }), PORT);
  }

  async function pageFromFlow(phone) {
    phone.received.length = 0;
    flow.send("out", { payload: toneFile(600, 200) });
    await until(() => dissect(phone.received).ends.length === 12);
    assertTone(pcmu.createDecoder().decode(dissect(phone.received).encoded), 8000, 600, 200);
  }

  for (const chosen of ["phones", "10.1.0.1"]) {
    it(`joins and sends on the interface ${chosen} alone, and skips its own page`, async () => {
      const [stranger, phone] = [await plugIn("office", "10.2.0"), await plugIn("phones", "10.1.0")];
      await flow.load([group({ interface: chosen }), pageIn(), pageOut()]);
      await flow.untilStatus("in", "yellow", /nothing heard yet on 224.0.1.116:5001/);

      await pageFromFlow(phone);
      phone.received[0].from.should.match({ address: "10.1.0.1", port: PORT });
      await page(stranger, "Stranger");
      await page(phone, "Lobby");
      await until(() => callers().length);
      callers().should.eql(["Lobby"]);
      assertTone(flow.audioAt("audio"), 8000, 600, 200);
      stranger.received.should.be.empty();
    });
  }

  it("says that an interface must be chosen", async () => {
    await plugIn("phones", "10.1.0");
    await flow.load([group(), pageOut()]);
    await flow.untilStatus("out", "red", /no route for multicast to 224.0.1.116; choose an interface/);
    flow.send("out", { payload: toneFile(600, 200) });
    await until(() => flow.errors().length);
    flow.errors().should.match([/choose an interface/]);
  });

  it("takes the default route once there is one", async () => {
    const phone = await plugIn("phones", "10.1.0");
    await flow.load([group(), pageOut()]);
    await flow.untilStatus("out", "red");
    ip("route add default via 10.1.0.2");
    await flow.untilStatus("out", "green");
    await pageFromFlow(phone);
  });

  it("says when a unicast address has no route", async () => {
    await flow.load([group({ address: "10.9.0.2" }), pageOut()]);
    flow.send("out", { payload: toneFile(600, 200) });
    await until(() => flow.errors().length);
    flow.errors().should.match([/^Cannot send to 10.9.0.2: no route to it \(ENETUNREACH\)/]);
  });

  it("recovers when the interface appears late, goes away in mid-page, and returns", async () => {
    await flow.load([group({ interface: "phones" }), pageIn(), pageOut()]);
    for (const callerId of ["First", "Second"]) {
      await flow.untilStatus("out", "red", /interface phones is missing or down/);
      const phone = await plugIn("phones", "10.1.0");
      await flow.untilStatus("out", "green");
      await page(phone, callerId);
      await until(() => callers().includes(callerId));
      await pageFromFlow(phone);

      flow.send("out", { payload: toneFile(600, 60_000) });
      await until(() => dissect(phone.received).transmits.length > 10);
      await phone.close();
    }
    await until(() => flow.errors().length === 2);
    flow.errors().should.matchEach(/^Cannot send|missing or down/);
  });

  it("joins again when the interface is made anew between two looks", async () => {
    const first = await plugIn("phones", "10.1.0");
    await flow.load([group({ interface: "phones" }), pageIn()]);
    await flow.untilStatus("in", "yellow", /nothing heard/);
    await first.close();
    const phone = await plugIn("phones", "10.1.0");
    await until(() => page(phone, "Lobby").then(() => callers().length));
  });

  it("keeps two addresses on one port apart", async () => {
    const phones = [await plugIn("phones", "10.1.0"), await plugIn("office", "10.2.0", "239.1.2.3")];
    await flow.load([
      group({ interface: "phones" }),
      group({ id: "other group", address: "239.1.2.3", interface: "office" }),
      pageIn(),
      pageIn({ id: "other in", group: "other group", wires: [["other events"], []] }),
    ]);
    for (const id of ["in", "other in"]) await flow.untilStatus(id, "yellow", /nothing heard/);
    await page(phones[0], "Lobby");
    await page(phones[1], "Office");
    await until(() => callers("other events").includes("Office"));
    [callers(), callers("other events")].should.eql([["Lobby"], ["Office"]]);
  });

  it("carries RTP audio both ways on the chosen interface", async () => {
    const speaker = await plugIn("phones", "10.1.0", "239.1.2.3");
    const place = { address: "239.1.2.3", interface: "phones" };
    await flow.load([rtpIn(PORT, { ...place, skipOwn: true }), rtpOut(PORT, place)]);
    await flow.untilStatus("rtp in", "yellow", /nothing heard yet on 239.1.2.3/);
    flow.send("rtp out", { payload: toneFile(600, 200) });
    await until(() => speaker.received.length === 10);
    assertTone(pcmu.createDecoder().decode(payloadsOf(speaker.received)), 8000, 600, 200);

    await speaker.replay(rtpBurst(pcmu.createEncoder().encode(tone(900, 200, 8000))), PORT);
    await until(() => flow.streamsEndedAt("audio"));
    assertTone(flow.audioAt("audio"), 8000, 900, 200);
  });

  describe("as tshark sees it", () => {
    needPrograms("tshark");

    it("has a phone's TTL of 64", async () => {
      const phone = await plugIn("phones", "10.1.0");
      await flow.load([group({ interface: "phones" }), pageOut()]);
      const args = ["-n", "-i", "phones", "-f", `udp port ${PORT}`, "-c", "1", "-a", "duration:60"];
      const tshark = spawn("tshark", [...args, "-T", "fields", "-e", "ip.ttl"], {
        stdio: ["ignore", "pipe", "ignore"],
      });
      const [output, closed] = [tshark.stdout.toArray(), once(tshark, "close")];
      while (tshark.exitCode === null) await pageFromFlow(phone);
      await closed;
      (await output).join("").trim().should.equal("64");
    });
  });
});
