const { SpeechClient } = require("../../../dist/lib/engine/speech-client");
const { assertTone, riffChunk, tone, wavFile } = require("../../support/signal");
const { PIPER, WHISPER, event, never, useSpeechServers, voice } = require("../../support/speech");
const { until } = require("../../support/udp");

const PATIENT = { limitMs: 20_000 };
const HASTY = { limitMs: 100 };
const THREE = voice(3, 300);

describe("the speech client", () => {
  const servers = useSpeechServers();
  const clients = [];
  afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));

  async function connect(kind, behaviour, settings) {
    const server = await servers[kind](behaviour);
    const client = new SpeechClient({
      kind: kind.toLowerCase(),
      host: "127.0.0.1",
      port: server.port,
      url: server.url,
      ...settings,
    });
    clients.push(client);
    return {
      server,
      hear: (language, patience = PATIENT) => client.transcribe(THREE, language, patience),
      say: (name = "en", patience = PATIENT) =>
        client.synthesize({ text: "Hi", voice: name, pace: 1.25 }, patience),
      describe: () => client.describe("voices", PATIENT),
    };
  }

  describe("with Wyoming", () => {
    it("asks once what the server is, and then has a connection for each utterance, which it closes", async () => {
      const { server, hear, say } = await connect("wyoming");
      [await hear(), await hear()].should.eql(["three", "three"]);
      server.connections.should.equal(3);
      for (const { samples, sampleRate } of [await say(), await say()])
        assertTone(samples, sampleRate, 600, 300);
      server.connections.should.equal(6);
      await until(() => server.sockets.size === 0);
    });

    it("takes a close with no answer for an error, not for silence", async () => {
      const { server, hear, say } = await connect("wyoming", { hear: () => null, say: () => null });
      for (const request of [hear, say])
        await request().should.be.rejectedWith(
          `Closed with no answer; see the server's log (speech server 127.0.0.1:${server.port}).`,
        );
      server.hear = () => event("transcript", { text: "cut short" }).subarray(0, -3);
      await hear().should.be.rejectedWith(/^Closed with no answer/);
    });

    it("sends a language as the server spells it, and names one that it lacks", async () => {
      const { server, hear } = await connect("wyoming");
      for (const language of ["en-US", "DE_at", undefined]) await hear(language);
      await hear("sv").should.be.rejectedWith('No language "sv" on the speech server. It has de, en.');
      server.info = { asr: [{ models: [{ languages: ["en-GB", "en-US"] }] }] };
      await hear("en_us");
      server.heard.map(({ language }) => language).should.eql(["en", "de", undefined, "en-US"]);
    });

    it("gives one line of bounded length, with nothing that steers a display", async () => {
      const { server, hear } = await connect("wyoming", { hear: () => "a\b\u001b[2J\n b " });
      (await hear()).should.equal("a [2J b");
      server.hear = () => "no ".repeat(9000);
      (await hear()).should.have.length(1000);
    });

    it("says that a server is of the wrong kind, where it would wait for ever", async () => {
      await (
        await connect("wyoming", { info: PIPER, hear: never })
      )
        .hear()
        .should.be.rejectedWith(/^Wrong kind.*usually 10300/);
      await (
        await connect("wyoming", { info: WHISPER, say: never })
      )
        .say()
        .should.be.rejectedWith(/^Wrong kind.*usually 10200/);
      const web = await servers.openAi();
      await (
        await connect("wyoming", {}, { port: web.port })
      )
        .hear()
        .should.be.rejectedWith(/^Not a Wyoming answer/);
    });

    it("has a time limit on every request, and lets go of the connection", async () => {
      const { server, hear, say } = await connect("wyoming", { hear: never, say: never });
      for (const info of [server.info, null]) {
        server.info = info;
        for (const request of [hear, say])
          await request("en", HASTY).should.be.rejectedWith(/^No answer in 0.1 s/);
      }
      await until(() => server.sockets.size === 0);
      await server.close();
      await hear().should.be.rejectedWith(/^Connection refused; is it running\?/);
    });

    it("checks a voice against the list, and turns a language, which Piper ignores, into a name", async () => {
      const { server, say } = await connect("wyoming");
      for (const name of ["en", "de", "en-us+f3", "DE_de-eva-x_low", "en_GB-vctk-medium#p239"])
        await say(name);
      await say("de_DE-torsten").should.be.rejectedWith(
        /^No voice "de_DE-torsten".*It has de_DE-eva-x_low, de_DE-thorsten-medium\.$/,
      );
      await say("sv").should.be.rejectedWith(/^No voice "sv"/);
      await say("en_GB-vctk-medium#p1").should.be.rejectedWith(/^No speaker "p1".*p239/);
      server.said
        .map((data) => data.voice)
        .should.eql([
          undefined,
          { name: "de_DE-thorsten-medium" },
          { name: "en_GB-vctk-medium" },
          { name: "de_DE-eva-x_low" },
          { name: "en_GB-vctk-medium", speaker: "p239" },
        ]);
    });

    it("takes silence, and audio without end, for failures", async () => {
      const { server, say } = await connect("wyoming", { say: () => new Int16Array(999) });
      await say().should.be.rejectedWith(/^Only silence/);
      const chunk = event("audio-chunk", { rate: 16000, width: 2, channels: 1 }, Buffer.alloc(2 ** 20));
      server.say = () => Buffer.alloc(65 * chunk.length, chunk);
      await say().should.be.rejectedWith(/^The answer is over 64 MB/);
    });
  });

  describe("with OpenAI-style HTTP", () => {
    it("uploads a WAV file with the model, the language and the key", async () => {
      const { server, hear } = await connect("openAi", {}, { model: "small", apiKey: "sk-1" });
      (await hear("en-US")).should.equal("three");
      const { form, file, headers } = server.requests.at(-1);
      form.should.match({ model: "small", language: "en", file: { name: "phrase.wav" } });
      file.equals(wavFile(THREE, { sampleRate: 16000 })).should.be.true();
      headers.authorization.should.equal("Bearer sk-1");
    });

    it("asks for WAV, and lists the models and voices", async () => {
      const { server, say, describe } = await connect("openAi");
      (await describe()).should.match({
        models: ["small", "kokoro"],
        voices: [{ name: "af_heart" }, { name: "bm_george" }],
      });
      for (const name of ["en", "af_heart", "af_sky+af_bella"]) await say(name);
      const bodies = server.requests.flatMap(({ json }) => json ?? []);
      bodies[0].should.eql({
        model: "tts-1",
        input: "Hi",
        voice: "alloy",
        speed: 1.25,
        response_format: "wav",
      });
      bodies.map((body) => body.voice).should.eql(["alloy", "af_heart", "af_sky+af_bella"]);
      server.requests[0].headers.should.not.have.property("authorization");
    });

    it("reads a WAV at any rate, a streamed one, and one with chunks after its data", async () => {
      const { server, say } = await connect("openAi");
      const after = [riffChunk("LIST", Buffer.alloc(4000, "INFOz"))];
      const streamed = wavFile(tone(600, 300, 22050), { sampleRate: 22050, dataSize: 0xffffffff });
      streamed.writeUInt32LE(0xffffffff, 4);
      for (const file of [streamed, wavFile(tone(600, 300, 16000), { sampleRate: 16000, after })]) {
        server.routes["/v1/audio/speech"] = () => [200, file];
        const { samples, sampleRate } = await say();
        assertTone(samples, sampleRate, 600, 300);
      }
    });

    it("works with a server that lists nothing, and with a URL that lacks /v1 or has a route", async () => {
      const server = await servers.openAi({ "/v1/models": undefined });
      for (const url of [server.url.slice(0, -3), `${server.url}/`, `${server.url}/audio/transcriptions`])
        (await (await connect("openAi", {}, { url })).hear("en-GB")).should.equal("three");
      server.requests.at(-1).form.should.match({ model: "whisper-1", language: "en" });
    });

    it("gives the server's own cause, but never the key, and follows no redirect", async () => {
      const { server, hear, say } = await connect("openAi");
      for (const [answer, expected] of [
        [
          [401, { error: { message: "Incorrect key sk-1" } }],
          /^The API key is wrong or missing \(HTTP 401\) \(speech/,
        ],
        [[404, { detail: "Model 'x' is not installed" }], /^HTTP 404: Model 'x' is not installed/],
        [[422, { detail: [{ msg: "Field required" }] }], /^HTTP 422: Field required/],
        [[500, { error: { message: "Out of\nmemory" } }], /^HTTP 500: Out of memory/],
        [[307, {}, { location: `${server.url}/models` }], /^The URL redirects/],
        [[200, Buffer.from("<html>")], /^No transcript in the answer/],
      ]) {
        server.routes["/v1/audio/transcriptions"] = () => answer;
        await hear().should.be.rejectedWith(expected);
      }
      server.routes["/v1/audio/speech"] = () => [200, { ok: true }];
      await say().should.be.rejectedWith(/^The answer is not audio/);
      server.routes["/v1/audio/speech"] = never;
      await say("en", HASTY).should.be.rejectedWith(/^No answer in 0.1 s/);
      await server.close();
      await hear().should.be.rejectedWith(/^(Connection refused|Closed with no answer)/);
      await connect("openAi", {}, { apiKey: "sk\n1" }).should.be.rejectedWith(/^The API key has a character/);
    });
  });
});
