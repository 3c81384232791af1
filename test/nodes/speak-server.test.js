const { useFlow } = require("../support/flow");
const { assertTone, samplesOf, tone } = require("../support/signal");
const { event, never, useSpeechServers } = require("../support/speech");
const { until } = require("../support/udp");

describe("intercom-speak with a server", () => {
  const flow = useFlow();
  const servers = useSpeechServers();
  const speak = (settings) => ({
    id: "speak",
    type: "intercom-speak",
    server: "server",
    timeoutSec: 30,
    wires: [["clips"]],
    ...settings,
  });
  const clips = (count) => until(() => flow.at("clips").length >= count && flow.at("clips"));
  const warnings = () =>
    flow.helper.log().args.flatMap(([{ level, msg }]) => (level === 30 && /instead/.test(msg) ? msg : []));

  for (const kind of ["wyoming", "openAi"]) {
    it(`gives the server's own audio: ${kind}`, async () => {
      await flow.load([(await servers[kind]()).node, speak()]);
      await flow.untilStatus("speak", "green");
      flow.send("speak", { payload: "Lunch", channel: 30 });
      const [clip] = await clips(1);
      clip.should.match({ topic: "clip", text: "Lunch", channel: 30, durationMs: 300, spokenBy: "server" });
      assertTone(samplesOf(clip.payload.subarray(44)), clip.payload.readUInt32LE(24), 600, 300);
    });
  }

  it("asks once for each text and voice, and says it again with the server gone", async () => {
    const server = await servers.wyoming();
    await flow.load([server.node, speak({ voice: "de_DE-eva-x_low" })]);
    for (const more of [{}, {}, { voice: "de" }]) flow.send("speak", { payload: "Feuer", ...more });
    (await clips(3))[0].payload.fill(0);
    server.said.map(({ voice }) => voice.name).should.eql(["de_DE-eva-x_low", "de_DE-thorsten-medium"]);
    await server.close();
    flow.send("speak", { payload: "Feuer" });
    assertTone(samplesOf((await clips(4))[3].payload.subarray(44)), 22050, 600, 300);
  });

  it("has eSpeak say the alarm, in the voice's language, whatever goes wrong, and caches none of that", async () => {
    const server = await servers.wyoming();
    const format = { rate: 22050, width: 2, channels: 1 };
    await flow.load([
      server.node,
      speak({ voice: "de_DE-eva-x_low" }),
      speak({ id: "plain", server: "", voice: "de" }),
    ]);
    flow.send("plain", { payload: "Feuer" });
    const [{ durationMs }] = await clips(1);
    const faults = [
      [() => null, /^Closed with no answer/],
      [() => event("error", { text: "No model" }), /^Server error: No model/],
      [() => event("audio-stop"), /^No audio came/],
      [
        () => Buffer.concat([event("audio-chunk", format, Buffer.alloc(2048, 9)), Buffer.from("junk")]),
        /^Not a Wyoming/,
      ],
    ];
    for (const [i, [say, cause]] of faults.entries()) {
      server.say = say;
      flow.send("speak", { payload: "Feuer", priority: "emergency" });
      const clip = (await clips(i + 2)).at(-1);
      clip.should.match({ spokenBy: "espeak", priority: "emergency" });
      clip.durationMs.should.be.approximately(durationMs, 20);
      warnings()[i].should.match(cause).and.endWith("eSpeak said it instead.");
    }
    server.say = () => tone(600, 300, 22050);
    flow.send("speak", { payload: "Feuer" });
    (await clips(6))[5].spokenBy.should.equal("server");
    flow.errors().should.eql([]);
  });

  it("waits for a late server once, not once for each text that is waiting", async () => {
    const server = await servers.wyoming({ say: never });
    await flow.load([server.node, speak({ timeoutSec: "0.3" })]);
    for (const payload of ["One", "Two", "Three"]) flow.send("speak", { payload });
    (await clips(3))
      .map(({ text, spokenBy }) => `${text} ${spokenBy}`)
      .should.eql(["One espeak", "Two espeak", "Three espeak"]);
    server.said.length.should.be.below(2);
    warnings()
      .should.matchEach(/^No answer in 0.3 s/)
      .and.have.length(3);
  });

  it("speaks an emergency while the server hangs on another text, and lets go of that on reset", async () => {
    const server = await servers.wyoming({
      say: ({ text }) => (text === "Fire" ? tone(600, 300, 22050) : never()),
    });
    await flow.load([server.node, speak()]);
    flow.send("speak", { payload: "Lunch" });
    flow.send("speak", { payload: "Fire", page: { priority: "emergency" } });
    (await clips(1))[0].should.match({ text: "Fire", spokenBy: "server" });
    flow.send("speak", { reset: true });
    await until(() => server.sockets.size === 0);
    flow.errors().should.eql(["Stopped by msg.reset."]);
    warnings().should.eql([]);
  });

  it("shows a wrong voice, a deleted server and a bad setting at once, and speaks all the same", async () => {
    const server = await servers.wyoming();
    const faults = {
      voice: /^No voice "xx_XX-nobody"/,
      deleted: /^No speech server/,
      setting: /^Port must be/,
    };
    await flow.load([
      server.node,
      { id: "bad", type: "speech-server", port: "none" },
      speak({ id: "voice", voice: "xx_XX-nobody" }),
      speak({ id: "deleted", server: "nothing" }),
      speak({ id: "setting", server: "bad" }),
    ]);
    for (const [id, text] of Object.entries(faults)) {
      await flow.untilStatus(id, "red", text);
      flow.send(id, { payload: "Fire" });
    }
    (await clips(3)).should.matchEach({ spokenBy: "espeak", durationMs: (ms) => ms > 200 });
  });
});
