// Stereo MP3s of 18 s, 3 minutes and 30 minutes are each decoded and levelled in a new process.
// Memory is the growth of that process's peak.

const { ffmpeg, run } = require("../../test/support/programs");
const { scalingRow } = require("../support/rows");

const DECODE = `
  const { decodeFile } = require(${JSON.stringify(require.resolve("../../dist/lib/audio"))});
  const [start, startKb] = [process.cpuUsage(), process.memoryUsage.rss() / 1024];
  let peakKb = 0;
  const sample = () => (peakKb = Math.max(peakKb, process.memoryUsage.rss() / 1024));
  setInterval(sample, 5).unref();
  decodeFile({ bytes: require("fs").readFileSync(0), sampleRate: 16000, effects: { levelling: true } }).then(() => {
    const { user, system } = process.cpuUsage(start);
    console.log(JSON.stringify({ cpu: user + system, memory: sample() - startKb }));
  });`;

module.exports = async () => {
  const short = await ffmpeg(
    "-f lavfi -i anoisesrc=d=18:r=44100:a=0.2 -ac 2 -b:a 128k -id3v2_version 0 -f mp3 -".split(" "),
  );
  const decode = async (size) => {
    const input = Buffer.concat(Array(size).fill(short));
    return { size, ...JSON.parse(await run(process.execPath, ["-e", DECODE], { input })) };
  };
  return [
    scalingRow("An MP3 of 30 minutes against one of 3", await decode(1), await decode(10), await decode(100)),
  ];
};
