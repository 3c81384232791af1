// Speech servers that behave as Whisper, Piper and Speaches do, written without the product's clients.

const { once } = require("node:events");
const fs = require("node:fs");
const http = require("node:http");
const net = require("node:net");
const { g722 } = require("../../dist/lib/codecs");
const { bytesOf, samplesOf, tone, wavFile } = require("./signal");

const PROMPTS = "/usr/share/asterisk/sounds/en_US_f_Allison";
const NUMBERS = "zero one two three four five six seven eight nine ten".split(" ");
const WHISPER = { asr: [{ models: [{ name: "tiny", languages: ["de", "en"] }] }], tts: [] };
const PIPER = {
  asr: [],
  tts: [
    {
      voices: [
        { name: "de_DE-eva-x_low", languages: ["de_DE"], speakers: null },
        { name: "de_DE-thorsten-medium", languages: ["de_DE"], speakers: null },
        { name: "en_GB-vctk-medium", languages: ["en_GB"], speakers: [{ name: "p239" }] },
      ],
    },
  ],
};

/** Sounds like syllables: a gliding pitch with harmonics, which rises and falls. Its peak stands for a number. */
function voice(number, durationMs, sampleRate = 16000) {
  let phase = 0;
  const wave = Float64Array.from({ length: (durationMs * sampleRate) / 1000 }, (_, i) => {
    const turn = (2 * Math.PI * i) / sampleRate;
    phase += (2 * Math.PI * (130 + 40 * Math.sin(3.7 * turn))) / sampleRate;
    let sum = 0;
    for (let harmonic = 1; harmonic <= 18; harmonic++)
      sum += Math.sin(harmonic * phase) / Math.sqrt(harmonic);
    return sum * (0.55 + 0.45 * Math.cos(5 * turn));
  });
  const peak = wave.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return Int16Array.from(wave, (value) => (value / peak) * 2500 * number);
}

/** One of Asterisk's prompts, at 16 kHz. */
function recordedPrompt(name) {
  return g722.createDecoder().decode(fs.readFileSync(`${PROMPTS}/${name}.g722`));
}

/** The number that `voice` was given. */
function recognise(samples) {
  return NUMBERS[Math.round(samples.reduce((most, value) => Math.max(most, Math.abs(value)), 0) / 2500)];
}

function event(type, data, payload = Buffer.alloc(0)) {
  const block = Buffer.from(data ? JSON.stringify(data) : "");
  const header = { type, data_length: block.length, payload_length: payload.length };
  return Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), block, payload]);
}

/** The whole events in `bytes`, and what is left. */
function splitEvents(bytes) {
  const events = [];
  for (let rest = bytes; ;) {
    const start = rest.indexOf("\n") + 1;
    const header = start > 0 && JSON.parse(rest.subarray(0, start));
    const middle = start + (header.data_length ?? 0);
    const end = middle + (header.payload_length ?? 0);
    if (!header || end > rest.length) return { events, rest };
    const data = middle > start ? JSON.parse(rest.subarray(start, middle)) : {};
    events.push({ header, type: header.type, data, payload: rest.subarray(middle, end) });
    rest = rest.subarray(end);
  }
}

async function listen(listener, server, port = 0) {
  const sockets = new Set();
  listener.on("connection", (socket) => {
    sockets.add(socket.on("error", () => {}).on("close", () => sockets.delete(socket)));
    server.connections++;
  });
  await once(listener.listen(port, "127.0.0.1"), "listening");
  return Object.assign(server, {
    port: listener.address().port,
    connections: 0,
    sockets,
    close() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => listener.close(resolve));
    },
  });
}

/**
 * `hear(samples, request)` gives a transcript, and `say(request)` samples at 22,050 Hz. Either may instead give the
 * bytes of an answer, or null to close with none. Both, and `info`, can be changed while it runs.
 */
async function startWyoming({ port, ...behaviour } = {}) {
  const info = { asr: WHISPER.asr, tts: PIPER.tts };
  const server = {
    info,
    hear: recognise,
    say: () => tone(600, 300, 22050),
    heard: [],
    said: [],
    ...behaviour,
  };
  const format = { rate: 22050, width: 2, channels: 1 };
  const listener = net.createServer({ noDelay: true }, (socket) => {
    const chunks = [];
    let [rest, request] = [Buffer.alloc(0), {}];
    async function take({ type, data, payload }) {
      if (type === "describe" && server.info)
        socket.write(Buffer.isBuffer(server.info) ? server.info : event("info", server.info));
      if (type === "transcribe" || type === "audio-start") request = { ...request, ...data };
      if (type === "audio-chunk") chunks.push(payload);
      if (type === "audio-stop") {
        const samples = samplesOf(Buffer.concat(chunks));
        server.heard.push({ ...request, samples });
        const text = await server.hear(samples, request);
        socket.end(typeof text === "string" ? event("transcript", { text: ` ${text}` }) : (text ?? ""));
      }
      if (type !== "synthesize") return;
      server.said.push(data);
      const audio = await server.say(data);
      if (!(audio instanceof Int16Array)) return audio ? socket.write(audio) : socket.end();
      socket.write(event("audio-start", format));
      for (let i = 0; i < audio.length; i += 1024)
        socket.write(event("audio-chunk", format, bytesOf(audio.subarray(i, i + 1024))));
      socket.write(event("audio-stop", { timestamp: null }));
    }
    socket.on("data", (bytes) => {
      const split = splitEvents(Buffer.concat([rest, bytes]));
      rest = split.rest;
      split.events.forEach(take);
    });
  });
  await listen(listener, server, port);
  server.node = { id: "server", type: "speech-server", host: "127.0.0.1", port: String(server.port) };
  return server;
}

/** Each of `routes` is given the request, and returns `[status, body, headers]`. */
async function startOpenAi(routes = {}) {
  const server = { requests: [] };
  server.routes = {
    "/v1/models": () => [200, { data: [{ id: "small", language: ["en", "de"] }, { id: "kokoro" }] }],
    "/v1/audio/voices": () => [200, { voices: ["af_heart", "bm_george"] }],
    "/v1/audio/transcriptions": ({ file }) => [200, { text: recognise(samplesOf(file.subarray(44))) }],
    "/v1/audio/speech": () => [200, wavFile(tone(600, 300, 24000), { sampleRate: 24000 })],
    ...routes,
  };
  const listener = http.createServer(async (incoming, response) => {
    const { url, headers } = incoming;
    const body = new Response(Buffer.concat(await incoming.toArray()), { headers });
    const request = { url, headers };
    if (/json/.test(headers["content-type"])) request.json = await body.json();
    if (/multipart/.test(headers["content-type"])) {
      request.form = Object.fromEntries(await body.formData());
      request.file = Buffer.from(await request.form.file.arrayBuffer());
    }
    server.requests.push(request);
    const [status, answer, more] = (await server.routes[url]?.(request)) ?? [404, { detail: "Not Found" }];
    response.writeHead(status, more).end(Buffer.isBuffer(answer) ? answer : JSON.stringify(answer));
  });
  await listen(listener, server);
  server.url = `http://127.0.0.1:${server.port}/v1`;
  server.node = { id: "server", type: "speech-server", kind: "openai", url: server.url };
  return server;
}

/** Servers that last for one test. */
function useSpeechServers() {
  const running = [];
  afterEach(() => Promise.all(running.splice(0).map((server) => server.close())));
  const kept = (start) => async (options) => running[running.push(await start(options)) - 1];
  return { wyoming: kept(startWyoming), openAi: kept(startOpenAi) };
}

/** For a server that hangs. */
const never = () => new Promise(() => {});

module.exports = {
  PROMPTS,
  recordedPrompt,
  PIPER,
  WHISPER,
  event,
  never,
  recognise,
  splitEvents,
  startWyoming,
  useSpeechServers,
  voice,
};
