const fs = require("node:fs");
const { decodeFile } = require("../../dist/lib/audio/file-decoder");
const { chimeSamples } = require("../../dist/lib/audio/chime");
const { pcmu } = require("../../dist/lib/codecs");
const { PhraseCutter } = require("../../dist/lib/speech/phrases");
const { groupFacing } = require("../nodes/support");
const { useFlow } = require("../support/flow");
const { LINPHONE, useLinphoneText } = require("../support/linphone-text");
const { phonePage } = require("../support/phone");
const { ffmpeg, needPrograms, run, useTempFolder } = require("../support/programs");
const { bytesOf, join, noise, rms, wavFile } = require("../support/signal");
const { PROMPTS, recordedPrompt, useSpeechServers } = require("../support/speech");
const { freePort, until } = require("../support/udp");

/** Two that PocketSphinx gets right when it reads their files itself, so that a wrong word is our fault. */
const SENTENCES = {
  "conf-leaderhasleft": "the leader has left the conference",
  "conf-onlyperson": "you are currently the only person in this conference",
};

describe("captions of recorded speech", () => {
  needPrograms("ffmpeg", "pocketsphinx_continuous");
  before(function () {
    if (!fs.existsSync(PROMPTS)) this.skip();
  });
  const [temp, flow, servers, startPeer] = [
    useTempFolder(),
    useFlow(),
    useSpeechServers(),
    useLinphoneText(),
  ];
  let phrases = 0;

  async function pocketSphinx(samples, { rate }) {
    const file = temp(`${phrases++}.raw`);
    fs.writeFileSync(file, bytesOf(samples));
    return String(
      await run("pocketsphinx_continuous", ["-infile", file, "-samprate", rate, "-logfn", temp("log")]),
    );
  }

  it("turn a page in G.722, with a chime before it, into the right words at Linphone", async () => {
    const [server, phone, localPort] = [
      await servers.wyoming({ hear: pocketSphinx }),
      await flow.peer(),
      await freePort(),
    ];
    const group = await groupFacing(phone);
    const peer = await startPeer(localPort, "red");
    await flow.load([
      server.node,
      group,
      { id: "link", type: "t140-link", host: "127.0.0.1", port: peer.port, localPort, ...LINPHONE },
      { id: "in", type: "polycom-page-in", group: "group", wires: [[], ["caption"]] },
      {
        id: "caption",
        type: "intercom-caption",
        server: "server",
        language: "en",
        timeoutSec: 60,
        wires: [["text"]],
      },
      { id: "text", type: "t140-out", link: "link" },
    ]);
    await flow.untilStatus("in", "yellow", /nothing heard/);
    const parts = [chimeSamples("ding-dong", 16000), ...Object.keys(SENTENCES).map(recordedPrompt)];
    const pcm = bytesOf(join(parts.flatMap((part) => [part, new Int16Array(12_000)])));
    const encoded = await ffmpeg(["-f", "s16le", "-ar", 16000, "-i", "-", "-f", "g722", "-"], pcm);
    await phone.replay(phonePage(encoded, { codecByte: 9 }), group.localPort);
    await until(() => peer.heard.split("\u2028").length > 2, 50_000);
    peer.heard.should.equal(
      Object.values(SENTENCES)
        .map((words) => `${words}\u2028`)
        .join(""),
    );
    server.heard.should.have.length(2);
  });

  it("lose no digit or letter that is said alone: clean, faint, through hiss, or as a radio passes it", async () => {
    const converted = (samples, from, to) =>
      decodeFile({ bytes: wavFile(samples, { sampleRate: from }), sampleRate: to });
    const overRadio = async (samples) =>
      converted(
        pcmu.createDecoder().decode(pcmu.createEncoder().encode(await converted(samples, 16000, 8000))),
        8000,
        16000,
      );
    const energy = (samples) => rms(samples) ** 2 * samples.length;
    const names = [
      ...[..."0123456789"].map((each) => `digits/${each}`),
      ...[..."abcdefghijklmnopqrstuvwxyz"].map((each) => `letters/${each}`),
    ];
    const lost = [];
    for (const name of names) {
      const clean = join([new Int16Array(8000), recordedPrompt(name), new Int16Array(8000)]);
      const hiss = noise(clean.length, 1, 300);
      const ways = {
        clean,
        faint: clean.map((x) => x / 10),
        hiss: clean.map((x, i) => 0.9 * x + hiss[i]),
        radio: await overRadio(clean),
      };
      for (const [way, samples] of Object.entries(ways)) {
        const cutter = new PhraseCutter();
        const sent = join([...cutter.push(samples), ...cutter.end()].map((phrase) => phrase.samples));
        if (!(energy(sent) > 0.98 * energy(samples))) lost.push(`${name} ${way}`);
      }
    }
    lost.should.eql([]);
  });
});
