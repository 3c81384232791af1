const fs = require("node:fs");
const { rtpIn, rtpOut } = require("../nodes/support");
const { useFlow } = require("../support/flow");
const { needPrograms, run, startProgram, useTempFolder } = require("../support/programs");
const { assertTone, fitTone, samplesOf, toneFile } = require("../support/signal");
const { freePort, until } = require("../support/udp");

describe("RTP audio with GStreamer", () => {
  needPrograms("gst-launch-1.0");
  const flow = useFlow();
  const inTemp = useTempFolder();

  function assertCleanTone(samples, sampleRate, leastSnrDb) {
    assertTone(samples, sampleRate, 700, 1500, 25);
    const fit = fitTone(samples.subarray(0.1 * sampleRate, 1.4 * sampleRate), 700, sampleRate);
    fit.amplitude.should.be.approximately(8000, 400);
    fit.snrDb.should.be.above(leastSnrDb);
  }

  async function sendTone(encoding, settings) {
    const port = await freePort();
    await flow.load([rtpIn(port, settings)]);
    await flow.untilStatus("rtp in", "yellow", /nothing heard/);
    fs.writeFileSync(inTemp("tone.wav"), toneFile(700, 1500, 48000));
    const source = `filesrc location=${inTemp("tone.wav")} ! wavparse ! audioconvert ! audioresample`;
    await run(
      "gst-launch-1.0",
      `-q ${source} ! ${encoding} ! udpsink host=127.0.0.1 port=${port}`.split(" "),
    );
  }

  const l16 = (rate, channels, type) =>
    `audio/x-raw,rate=${rate},channels=${channels} ! rtpL16pay ! application/x-rtp,payload=${type}`;

  for (const [rate, channels, type] of [
    [44100, 2, 10],
    [44100, 1, 11],
    [48000, 2, 96],
    [16000, 1, 118],
  ]) {
    it(`we play its L16 at ${rate} Hz, in ${channels} channels, as type ${type}`, async () => {
      await sendTone(l16(rate, channels, type), type >= 96 && { l16Rate: rate });
      await until(() => flow.streamsEndedAt("audio"));
      flow.at("audio").should.matchEach({ sampleRate: rate });
      assertCleanTone(flow.audioAt("audio"), rate, 55);
    });

    it(`it plays our L16 at ${rate} Hz, in ${channels} channels, as type ${type}`, async () => {
      const port = await freePort();
      const caps = `application/x-rtp,media=audio,encoding-name=L16,clock-rate=${rate},channels=${channels},payload=${type}`;
      const pipeline =
        `udpsrc address=127.0.0.1 port=${port} caps=${caps} ! rtpjitterbuffer latency=500 ! rtpL16depay ! audioconvert ! ` +
        `audio/x-raw,format=S16LE,channels=1 ! filesink buffer-mode=unbuffered location=${inTemp("heard")}`;
      const player = startProgram("gst-launch-1.0", pipeline.split(" "));
      try {
        await player.until(/PLAYING/);
        const payloadType = type >= 96 ? type : "";
        await flow.load([rtpOut(port, { codec: "l16", l16Rate: rate, l16Channels: channels, payloadType })]);
        flow.send("rtp out", { payload: toneFile(700, 1500, 48000) });
        await until(() => fs.statSync(inTemp("heard")).size >= 3 * rate);
      } finally {
        await player.stop();
      }
      assertCleanTone(samplesOf(fs.readFileSync(inTemp("heard"))), rate, 55);
    });
  }

  for (const encoding of [
    "opusenc ! rtpopuspay",
    "audio/x-raw,channels=2 ! opusenc frame-size=10 bitrate=128000 ! rtpopuspay pt=111",
    "audio/x-raw,rate=16000 ! opusenc audio-type=voice frame-size=60 bitrate=24000 ! rtpopuspay pt=127",
  ]) {
    it(`we play its Opus, with nothing set: ${encoding}`, async () => {
      await sendTone(encoding);
      await until(() => flow.streamsEndedAt("audio"));
      assertCleanTone(flow.audioAt("audio"), 48000, 20);
    });
  }

  it("we ask for the rate of L16 that has a dynamic type", async () => {
    await sendTone(l16(48000, 2, 96));
    await flow.untilStatus("rtp in", "red", /set "L16 rate" for payload type 96/);
    flow.at("audio").should.be.empty();
  });

  it("we do not take its Speex for Opus", async () => {
    await sendTone("audio/x-raw,rate=16000 ! speexenc ! rtpspeexpay");
    await flow.untilStatus("rtp in", "red", /wrong codec: payload type 110/);
    flow.at("audio").should.be.empty();
  });
});
