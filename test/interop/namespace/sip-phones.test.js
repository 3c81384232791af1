const { useFlow } = require("../../support/flow");
const { needNamespace } = require("../../support/namespace");
const { needPrograms, useTempFolder } = require("../../support/programs");
const { toneFile } = require("../../support/signal");
const { sipNodes, toneMs, watchCalls } = require("../../support/sip-flow");
const { PHONE_HZ, coloursOf, startBaresip, startLinphone } = require("../../support/softphones");
const { sleep, until } = require("../../support/udp");

const [OUR_HZ, PHONE_PORT] = [500, 5070];

describe("SIP with real phones", () => {
  needPrograms("baresip", "linphonec", "ffmpeg");
  needNamespace();
  const inTemp = useTempFolder();
  const flow = useFlow();
  const calls = watchCalls(flow);
  let [phone, count] = [undefined, 0];

  afterEach(async function () {
    if (this.currentTest.state === "failed")
      console.error(phone?.program.log.slice(-1000), calls.events("call").at(-1));
    await phone?.stop();
  });

  async function load(account, callIn) {
    const nodes = sipNodes(account, {
      devices: { door: "s3cret" },
      callIn: { video: "stream", wires: [["events"], ["media", "snapshot"]], ...callIn },
    });
    await flow.load([...nodes, { id: "snapshot", type: "intercom-snapshot", wires: [["pictures"]] }]);
    await flow.untilStatus("in", "yellow", /0 of 1/);
  }

  const baresip = (parameters, options) =>
    startBaresip(inTemp(`phone${count++}`), {
      port: PHONE_PORT,
      account: `<sip:door@127.0.0.1:5060${parameters};auth_pass=s3cret;answermode=auto`,
      ...options,
    });
  const linphone = (transport, options) =>
    startLinphone(inTemp(`phone${count++}`), {
      port: PHONE_PORT,
      transport,
      register: { user: "door", password: "s3cret", proxy: `sip:127.0.0.1:5060;transport=${transport}` },
      ...options,
    });
  const mediaOf = async () =>
    (await flow.helper.getNode("account").use().endpoint.inspect()).snapshot.calls[0].media;

  /** Audio and digits both ways, and the phone's picture. */
  async function talk(callId) {
    await until(() => toneMs(calls.heard(callId), PHONE_HZ) >= 500);
    calls.send("clip", toneFile(OUR_HZ, 1000), { callId });
    await until(() => flow.at("completed").some((msg) => msg.callId === callId && msg.topic === "clip"));
    const before = phone.digits();
    calls.send("dtmf", "#19", { callId });
    await until(() => phone.digits() === `${before}#19`);
    phone.press("5*0");
    await until(() => calls.digits(callId) === "5*0");
    await until(() => flow.at("pictures").some((msg) => msg.callId === callId));
    flow.send("snapshot", { callId, isLater: true });
    const later = await until(() => flow.at("pictures").find((msg) => msg.callId === callId && msg.isLater));
    (await coloursOf(later.payload)).should.eql(["red", "green", "blue", "white"]);
  }

  async function assertEnded(number) {
    await calls.until("ended", number);
    await until(() => phone.endedCalls() === number);
    await until(() => toneMs(phone.recording(), OUR_HZ) >= 700);
  }

  /** The phone registers and calls, and is then called. `during` runs in each call. */
  async function callBothWays(uri, during) {
    await until(() => calls.events("site").length);
    phone.dial(uri);
    const ring = await calls.until("ringing");
    ring.payload.should.match({ direction: "in", user: "door", dialled: "100" });
    calls.send("answer");
    await calls.until("answered");
    await talk(ring.callId);
    await during("in");
    phone.hangUp();
    await assertEnded(1);

    calls.send("dial", "door");
    await talk((await calls.until("answered", 2)).callId);
    await during("out");
    calls.send("hangup");
    await assertEnded(2);
    calls.states().should.eql(["ringing", "answered", "hangup", "ringing", "answered", "local"]);
    flow.errors().should.eql([]);
  }

  for (const [transport, srtp, codec, media] of [
    ["udp", "accept", "g722", "G722, H.264"],
    ["tcp", "accept", "g711", "PCMU, H.264"],
    ["tls", "require", "g722", "G722, H.264, SRTP"],
  ])
    it(`baresip registers, calls and is called over ${transport}, with ${media}`, async () => {
      await load({ transport, srtp });
      phone = await baresip(`;transport=${transport}>${srtp === "require" ? ";mediaenc=srtp-mand" : ""}`, {
        codec,
      });
      await callBothWays(`sip:100@127.0.0.1:5060;transport=${transport}`, async () =>
        (await mediaOf()).should.equal(media),
      );
    });

  for (const transport of ["udp", "tcp", "tls"])
    it(`linphonec registers, calls and is called over ${transport}, and shows our text`, async () => {
      await load({ transport }, { text: true });
      phone = await linphone(transport, { usesInfo: transport === "tcp" });
      await callBothWays("sip:100@127.0.0.1", async (direction) => {
        if (direction === "in") return;
        calls.send("line", "Hjälp is on its way");
        await phone.program.until(/Hjälp is on its way/);
      });
    });

  it("linphonec holds a call and takes it back, and writes a MESSAGE", async () => {
    await load({}, { answer: "auto" });
    phone = await linphone("udp");
    await until(() => calls.events("site").length);
    phone.dial("sip:100@127.0.0.1");
    const { callId } = await calls.until("answered");
    await until(() => toneMs(calls.heard(callId), PHONE_HZ) >= 200);
    phone.command("pause");
    await phone.program.until(/is now paused/);
    phone.command("resume");
    await phone.program.until(/is now paused[^]*Media streams established/);
    await sleep(200);
    calls.send("dtmf", "7");
    await until(() => phone.digits() === "7");
    phone.command("chat sip:100@127.0.0.1 Tür auf");
    (await until(() => calls.events("message")[0])).should.match({ payload: "Tür auf", source: "door" });
    calls.send("message", "Gern", { to: "door" });
    await phone.program.until(/Message received.*Gern/);
    calls.states().should.eql(["ringing", "answered"]);
  });

  it("baresip calls by address, is refused until it is allowed, and shows its picture before the answer", async () => {
    await load({});
    phone = await baresip(">;regint=0", { account: "<sip:gate@127.0.0.1>;regint=0" });
    phone.dial("sip:127.0.0.1:5060");
    await flow.untilStatus("in", "red", /^refused 127.0.0.1: add it to Allow/);
    await flow.helper.unload();
    await load({ allow: "127.0.0.1" }, { answer: "preview" });
    phone.dial("sip:127.0.0.1:5060");
    const picture = await until(() => flow.at("pictures")[0]);
    (await coloursOf(picture.payload)).should.eql(["red", "green", "blue", "white"]);
    picture.should.match({ width: 320, height: 240, source: "gate" });
    calls.states().should.eql(["ringing"]);
    calls.send("reject");
    await until(() => phone.events.some(({ param }) => /486/.test(param)));
  });
});
