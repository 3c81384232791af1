const fs = require("node:fs");
const { pcmu } = require("../../dist/lib/codecs");
const { groupFacing, pageOut } = require("../nodes/support");
const { onTab, startNodeRed } = require("../support/node-red");
const { inject, readFile } = require("../support/nodes");
const { dissect } = require("../support/phone");
const { ffmpeg, needPrograms, useTempFolder } = require("../support/programs");
const { assertTone, audible, fitTone, toneFile } = require("../support/signal");
const { UdpPeer, until } = require("../support/udp");

describe("files from Node-RED's own exec and read file nodes", function () {
  this.timeout(120_000);
  needPrograms("ffmpeg", "sox");
  const inTemp = useTempFolder();

  it("are each one page, with all of the audio and no gap", async () => {
    const wav = inTemp("a.wav");
    fs.writeFileSync(wav, toneFile(600, 3000, 48000));
    await ffmpeg(["-i", wav, "-b:a", "320k", inTemp("a.mp3"), "-c:a", "alac", "-ac", 2, inTemp("a.m4a")]);
    await ffmpeg(["-i", wav, "-ar", 16000, "-f", "s16le", inTemp("a.sln16")]);
    const exec = (command) => ({ type: "exec", command, addpay: "", append: "", useSpawn: "true" });
    const stream = (name) => ({ ...readFile("", inTemp(name)), format: "stream", encoding: "none" });
    const sources = [
      ...["a.wav", "a.mp3", "a.m4a", "a.sln16"].map(stream),
      ...[`cat ${wav}`, `cat ${inTemp("a.mp3")}`, `sox -V1 ${wav} -t wav -`].map(exec),
      ...["wav", "mp3", "opus", "flac"].map((format) => exec(`ffmpeg -v error -i ${wav} -f ${format} -`)),
      // As fast as it plays, and no faster.
      ...["wav", "mp3"].map((format) => exec(`ffmpeg -v error -re -i ${wav} -f ${format} -`)),
    ];
    const phone = await UdpPeer.open();
    const nodeRed = await startNodeRed(
      onTab([
        await groupFacing(phone),
        ...sources.flatMap((source, i) => [
          inject(`start ${i}`, `source ${i}`),
          { ...source, id: `source ${i}`, wires: [[`out ${i}`], [], []] },
          pageOut({ id: `out ${i}`, channel: i + 1, wires: [[]] }),
        ]),
      ]),
    );
    try {
      for (const i of sources.keys()) {
        await nodeRed.inject(`start ${i}`);
        await until(() => dissect(phone.received, i + 1).transmits.length);
      }
      await until(() => sources.every((_, i) => dissect(phone.received, i + 1).ends.length));
      nodeRed.log().should.not.match(/\[error\]/);
      sources.forEach(({ command, filename }, i) => {
        const { alerts, encoded } = dissect(phone.received, i + 1);
        const heard = pcmu.createDecoder().decode(encoded);
        try {
          alerts.should.have.length(31);
          assertTone(heard, 8000, 600, 3000, 25);
          fitTone(audible(heard).subarray(800, -800), 600, 8000).snrDb.should.be.above(20);
          heard.length.should.be.below(8 * 3800);
        } catch (error) {
          throw new Error(`${command ?? filename}: ${error.message}`, { cause: error });
        }
      });
    } finally {
      await nodeRed.stop();
      await phone.close();
    }
  });
});
