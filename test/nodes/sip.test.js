const { pcmu } = require("../../dist/lib/codecs");
const { madeUpPictures, packetize } = require("../support/doorphone");
const { credentialsIn, useFlow } = require("../support/flow");
const { payloadsOf, rtpBurst } = require("../support/rtp");
const { tone, toneFile } = require("../support/signal");
const { SipCaller } = require("../support/sip-caller");
const { sipNodes, toneMs, watchCalls } = require("../support/sip-flow");
const { freePort, until } = require("../support/udp");
const { useWorkers } = require("../support/workers");
const { rtpIn, rtpOut } = require("./support");

describe("the SIP nodes", () => {
  const flow = useFlow();
  const workers = useWorkers();
  const [ours, door] = [watchCalls(flow), watchCalls(flow, "door-")];

  /** Our account, and a second one that registers with it as the device `door`. */
  async function loadPair(ourOptions, doorOptions, others = []) {
    const localPort = await freePort();
    const account = {
      localPort: await freePort(),
      server: `sip:127.0.0.1:${localPort}`,
      user: "door",
      displayName: "Gate",
    };
    const nodes = [
      ...sipNodes({ localPort }, { devices: { door: 1234 }, ...ourOptions }),
      ...sipNodes(account, { name: "door-", password: "1234", ...doorOptions }),
      ...others,
    ];
    await flow.load(nodes);
    await until(() => ours.events("site").length && door.events("link").length);
    return nodes;
  }

  it("ring, answer, talk, key, type and hang up", async () => {
    await loadPair({ callIn: { text: true } }, { callIn: { text: "true" } });
    door.send("dial", 9901);
    const { callId, payload, protocol } = await ours.until("ringing");
    ({ ...payload, protocol }).should.eql({
      state: "ringing",
      direction: "in",
      user: "door",
      name: "Gate",
      address: "127.0.0.1",
      dialled: "9901",
      protocol: "sip",
    });
    await flow.untilStatus("in", "blue", /^ringing: Gate$/);
    ours.send("answer", Date.now());
    ours.send("dtmf", "# 1");
    for (const [key, isPressed] of [
      [3, true],
      ["7", true],
      ["7", false],
    ])
      ours.send("key", isPressed, { key });
    await door.until("answered");
    door.send("clip", toneFile(600, 300));
    door.send("text", "Hellp\bo\nand");
    await until(
      () => door.digits() === "#17" && toneMs(ours.heard(callId), 600) >= 200 && ours.events("line").length,
    );
    await until(() => flow.at("completed", "clip").length);
    door.send("hangup");
    await ours.until("ended");
    ours.events("line").should.match([{ payload: "Hello", callId, source: "Gate" }, { payload: "and" }]);
    ours
      .events("text")
      .map((msg) => msg.payload)
      .join("")
      .should.equal("Hellp\bo\nand");
    door.events("key")[0].should.match({ payload: true, key: "#", callId: door.events("call")[0].callId });
    flow.streamsEndedAt("media").should.equal(1);
    flow.errors().should.eql([]);
  });

  it("ring a phone with a file, and give Catch a phone that is busy", async () => {
    await loadPair({ callOut: { to: "door" } });
    ours.send("clip", toneFile(600, 300));
    await door.until("ringing");
    door.send("reject");
    await until(() => flow.errors().length);
    flow.errors().should.eql(["Busy: door gave 486 Busy Here."]);

    ours.send("clip", toneFile(600, 300));
    await door.until("ringing", 2);
    door.send("answer");
    await door.until("ended", 2);
    toneMs(door.heard(), 600).should.be.within(260, 300);
    ours.states().should.eql(["ringing", "busy", "ringing", "answered", "local"]);
  });

  it("keep a call through a full deploy, and end it in the flow when the account changes", async () => {
    const nodes = await loadPair({ callIn: { answer: "auto" } });
    door.send("dial", "1");
    await Promise.all([ours.until("answered"), door.until("answered")]);
    await flow.deploy(nodes, "full");
    door.send("dtmf", "5");
    await until(() => ours.digits() === "5");
    ours.states().should.eql(["ringing", "answered"]);

    // A node that is deployed with credentials counts as changed, and the door must not.
    const unchanged = structuredClone(nodes).map((node) => (delete node.credentials, node));
    await flow.deploy(unchanged.with(0, { ...nodes[0], displayName: "Flat" }), "nodes", credentialsIn(nodes));
    await Promise.all([ours.until("ended"), door.until("ended")]);
    [ours.states().at(-1), door.states().at(-1)].should.eql(["stopped", "hangup"]);
    await until(() => ours.events("site").at(-1).payload.state === "down");
    // The new account gets the port as soon as the old one has said its goodbyes.
    await flow.untilStatus("out", "yellow", /0 of 1 registered/);
    JSON.stringify([flow.statuses("out"), flow.helper.log().args]).should.not.match(/in use/);
  });

  it("patch a live stream into a call that it dials, and out of it again", async () => {
    const [micPort, speakerPort] = [await freePort(), await freePort()];
    const around = [
      rtpIn(micPort, { id: "mic", wires: [[], ["out"]], idleMs: 200 }),
      rtpOut(speakerPort, { id: "speaker" }),
    ];
    const speaker = await flow.peer(speakerPort);
    await loadPair(
      { callOut: { to: "door" } },
      { callIn: { answer: "auto", wires: [["door-events"], ["speaker"]] } },
      around,
    );
    await (await flow.peer()).replay(rtpBurst(pcmu.createEncoder().encode(tone(600, 500, 8000))), micPort);
    await door.until("ended");
    const samples = pcmu.createDecoder().decode(payloadsOf(speaker.received));
    toneMs({ samples, sampleRate: 8000 }, 600).should.be.within(300, 500);
    flow.errors().should.eql([]);
  });

  it("end a call in the flow when the media thread dies, and take the next", async () => {
    await loadPair({ callIn: { answer: "auto" } });
    door.send("dial", "1");
    await ours.until("answered");
    await Promise.all(workers.running().map((worker) => worker.terminate()));
    (await ours.until("ended")).payload.reason.should.equal("stopped");
    await until(() => door.events("link").length === 3);
    door.send("dial", "1");
    await ours.until("answered", 2);
  });

  it("give video as a stream that starts with a keyframe and ends with the call", async () => {
    const localPort = await freePort();
    await flow.load(
      sipNodes(
        { localPort, allow: "10.0.0.0/8, 127.0.0.1" },
        { callIn: { answer: "auto", video: "stream" } },
      ),
    );
    await flow.untilStatus("in", "green");
    const caller = await SipCaller.open(localPort);
    flow.peers.push(caller);
    const camera = await flow.peer();
    const call = caller.ring([`m=video ${camera.port} RTP/AVP 96`, "a=rtpmap:96 H264/90000", "a=rtcp-mux"]);
    const packets = packetize(madeUpPictures({ count: 6, keyEvery: 3 })).filter(({ picture }) => picture > 0);
    await camera.replay(packets, (await call.final).portOf("video"));
    await until(() => flow.at("media").length === 3);
    await call.hangUp();
    const { callId } = await ours.until("ended");
    flow
      .at("media")
      .should.matchEach({ topic: "video", callId, protocol: "sip", stream: { source: "door" } });
    flow
      .at("media")
      .map(({ isKeyframe, stream }) => [stream.seq, isKeyframe, stream.end])
      .should.eql([
        [0, true, false],
        [1, false, false],
        [2, false, false],
        [3, false, true],
      ]);
  });

  it("refuse what cannot be used, with the cause first", async () => {
    await flow.load(sipNodes({ localPort: await freePort() }));
    const cases = [
      [{ topic: "dial", payload: Date.now() }, /^No one to dial/],
      [{ topic: "dial", payload: { a: 1 } }, /^Whom to dial must be one line/],
      [{ topic: "dtmf", payload: "12x" }, /^Digits must be 0 to 9/],
      [{ topic: "dtmf", payload: "1" }, /^There is no call/],
      [{ topic: "answer" }, /^No call is ringing/],
      [{ topic: "message", payload: "hello" }, /^The message is for no one/],
      [{ payload: toneFile(600, 100) }, /^There is no call/],
      [{ payload: toneFile(600, 100), to: "101" }, /^"101" is not among the devices/],
    ];
    for (const [index, [msg, pattern]] of cases.entries()) {
      flow.send("out", msg);
      (await until(() => flow.errors()[index])).should.match(pattern);
    }
  });

  it("name a setting that is wrong, and never a password", async () => {
    const cases = [
      [{ allow: "door.local" }, {}, /Allow must be addresses or ranges/],
      [{ portMin: 20_001, portMax: 20_002 }, {}, /must hold an even port and the next/],
      [
        { credentials: { devicePasswords: "door=s3cret" } },
        {},
        /devicePasswords must be a JSON object from user to password$/,
      ],
      [{}, { devices: { door: "" } }, /the device "door" has no password/],
    ];
    await flow.load(
      cases.flatMap(([account, options], i) => sipNodes(account, { name: `${i}`, ...options })),
    );
    for (const [i, [, , pattern]] of cases.entries()) await flow.untilStatus(`${i}in`, "red", pattern);
  });
});
