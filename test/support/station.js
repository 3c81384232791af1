// Stations in a flow, and a stand-in for their page that speaks the wire protocol without the product's code.

const { once } = require("node:events");
const http = require("node:http");
const { WebSocket } = require("ws");
const { bytesOf, join, samplesOf } = require("./signal");
const { sleep, until } = require("./udp");

const SECRET = "correct horse";
const KINDS = [undefined, "audio", "keyframe", "video", "picture"];

/** A station at /<name>, with the nodes "<name> in" and "<name> out". Outputs go to "<name> events" and "<name> audio". */
function stationNodes(name, { station, source, sink } = {}) {
  return [
    {
      id: `${name} station`,
      type: "web-station",
      name,
      path: name,
      credentials: { secret: SECRET },
      ...station,
    },
    {
      id: `${name} in`,
      type: "web-station-in",
      station: `${name} station`,
      wires: [[`${name} events`], [`${name} audio`]],
      ...source,
    },
    { id: `${name} out`, type: "web-station-out", station: `${name} station`, wires: [[]], ...sink },
  ];
}

function askForTicket(url, secret = SECRET, headers = {}) {
  return fetch(`${url}/ticket`, {
    method: "POST",
    headers: { "x-station-secret": encodeURIComponent(secret), ...headers },
  });
}

class Visitor {
  view = {};
  media = [];
  letGo = [];
  answersPings = true;

  /** Rejects if the upgrade is refused. */
  static async enter(url, ticket, name = "") {
    const visitor = new Visitor();
    const socket = new WebSocket(
      `${url.replace("http", "ws")}/socket?${new URLSearchParams({ ticket, name })}`,
    );
    visitor.socket = socket;
    visitor.closed = new Promise((resolve) =>
      socket.on("close", (code, reason) => resolve({ code, reason: String(reason) })),
    );
    socket.on("message", (data, isBinary) => visitor.take(data, isBinary));
    await once(socket, "open");
    await until(() => visitor.view.keys || socket.readyState !== WebSocket.OPEN);
    return visitor;
  }

  static async open(url, { secret, name } = {}) {
    const response = await askForTicket(url, secret);
    if (!response.ok) throw new Error(`The ticket was refused with ${response.status}`);
    return Visitor.enter(url, (await response.json()).ticket, name);
  }

  take(data, isBinary) {
    if (isBinary) return void this.media.push({ kind: KINDS[data[0]], bytes: data.subarray(2) });
    const message = JSON.parse(data);
    if (message.type === "view") Object.assign(this.view, message.view);
    if (message.type === "letGo") this.letGo.push(message);
    if (message.type === "ping" && this.answersPings) this.send({ type: "pong", mark: message.mark });
  }

  send(message) {
    this.socket.send(JSON.stringify(message));
  }

  key(key, isPressed) {
    this.send({ type: "key", key, isPressed });
  }

  /** In real time. */
  async speak(samples) {
    const startMs = performance.now();
    for (let offset = 0; offset < samples.length; offset += 320) {
      await sleep(Math.max(startMs + offset / 16 - performance.now(), 0));
      this.socket.send(bytesOf(samples.slice(offset, offset + 320)));
    }
  }

  async talk(key, samples) {
    this.key(key, true);
    await this.speak(samples);
    this.key(key, false);
  }

  heard() {
    return join(this.media.flatMap(({ kind, bytes }) => (kind === "audio" ? samplesOf(bytes) : [])));
  }

  lines() {
    return this.view.lines.map(({ source, text }) => `${source}: ${text}`);
  }
}

/** Serves the stations of a `useFlow` on loopback. */
function useStations(flow) {
  const server = http.createServer((request, response) => flow.RED.httpNode(request, response));
  before(async () => {
    await once(server.listen(0, "127.0.0.1"), "listening");
    flow.helper._server = server;
  });
  after(() => {
    flow.helper._server = undefined;
    server.close().closeAllConnections();
  });
  const url = (path) => `http://127.0.0.1:${server.address().port}/${path}`;
  return { server, url, visit: (path, options) => Visitor.open(url(path), options) };
}

module.exports = { SECRET, Visitor, askForTicket, stationNodes, useStations };
