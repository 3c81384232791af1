const { createHash } = require("node:crypto");
const { SipAccount } = require("../../../dist/lib/sip/account");
const { rtpBurst } = require("../../support/rtp");
const { parseSip, writeSip } = require("../../support/sip");
const { VirtualNetwork } = require("../../support/virtual");

const [US, DOOR, SERVER, STRANGER] = ["192.0.2.1", "192.0.2.7", "192.0.2.50", "198.51.100.9"];
const DIGIT_OPTIONS = { method: "auto", lengthMs: 100, gapMs: 100 };
const SETTINGS = {
  localPort: 5060,
  transport: "udp",
  registerSec: 300,
  allow: [{ address: "192.0.2.0", prefixBits: 28 }],
  portMin: 20_000,
  portMax: 20_999,
  codecs: ["g722", "pcmu", "pcma"],
  srtp: "accept",
  maxCalls: 64,
  mediaTimeoutSec: 30,
  tls: { checksCertificate: true },
};

/** An account with one listener, client 1. Commands come from client 2. */
function addAccount(network, { address = US, devices = {}, listener = {}, ...settings } = {}) {
  const all = { ...SETTINGS, devicePasswords: new Map(Object.entries(devices)), ...settings };
  const port = all.transport === "tls" ? null : all.localPort;
  const host = network.add((output) => new SipAccount(all, output), { address, port });
  host.attach({ answer: "never", wantsAudio: true, ...listener }).attach({}, 2);
  let nextId = 0;
  /** Returns a function that gives "done", the failure, or undefined while there is no reply. */
  host.ask = (type, fields) => {
    const requestId = nextId++;
    host.command({ type, requestId, call: {}, ringSec: 30, ...DIGIT_OPTIONS, ...fields }, 2);
    return () => {
      const replies = host.eventsOf("reply").filter((event) => event.requestId === requestId);
      replies.length.should.be.below(2);
      return replies[0] && (replies[0].failure ?? "done");
    };
  };
  host.calls = () => host.eventsOf("call").map(({ payload, callId }) => ({ ...payload, callId }));
  host.states = () => host.calls().map(({ state, reason }) => reason ?? state);
  host.digits = () =>
    host
      .eventsOf("key")
      .flatMap(({ digit, isPressed }) => (isPressed ? digit : []))
      .join("");
  host.status = () => host.machine.status(host.nowMs);
  network.advance(0);
  return host;
}

function sdp(address, ...media) {
  const lines = media.length > 0 ? media.flat() : audioLines();
  return ["v=0", `o=- 1 1 IN IP4 ${address}`, "s=-", `c=IN IP4 ${address}`, "t=0 0", ...lines, ""].join(
    "\r\n",
  );
}

function audioLines(...more) {
  return ["m=audio 4000 RTP/AVP 0 101", "a=rtpmap:101 telephone-event/8000", ...more];
}

const VIDEO_LINES = ["m=video 4002 RTP/AVP 96", "a=rtpmap:96 H264/90000"];

function digestFields(header) {
  return Object.fromEntries(
    [...header.matchAll(/(\w+)=(?:"([^"]*)"|([^\s,]+))/g)].map(([, name, a, b]) => [name, a ?? b]),
  );
}

/** RFC 7616, worked out without the product's code. */
function digestOf({ username, realm, nonce, uri, nc, cnonce, qop, algorithm = "MD5" }, password, method) {
  const hash = (...parts) => createHash(algorithm.replace("-", "")).update(parts.join(":")).digest("hex");
  return hash(hash(username, realm, password), nonce, ...(qop ? [nc, cnonce, qop] : []), hash(method, uri));
}

function authorization(challenge, username, password, method, nc = "00000001") {
  const { realm, nonce } = digestFields(challenge.valueOf("WWW-Authenticate"));
  const fields = { username, realm, nonce, uri: `sip:${US}`, nc, cnonce: "abc", qop: "auth" };
  const all = Object.entries({ ...fields, response: digestOf(fields, password, method) });
  return `Authorization: Digest ${all.map(([name, value]) => `${name}="${value}"`).join(", ")}`;
}

/** A SIP device over UDP that says only what its test tells it to. Its media ports are 4000 to 4005. */
class Device {
  messages = [];
  media = [];
  onRequest = () => {};
  #count = 0;

  constructor(network, address = DOOR, port = 5060) {
    Object.assign(this, { network, address, port, contact: `<sip:door@${address}:${port}>` });
    const machine = { setNetwork() {}, socketEvent() {}, nextDeadlineMs: () => Infinity };
    machine.receive = (datagram, from, atMs, socket) => {
      if (socket) return this.media.push({ datagram, from, atMs, port: Number(socket) });
      if (datagram.length <= 4) return void (this.pings = (this.pings ?? 0) + 1);
      const message = { ...parseSip(datagram), text: String(datagram), from, atMs };
      message.status = Number(/^SIP\/2.0 (\d+)/.exec(message.start)?.[1]) || undefined;
      message.method = message.valueOf("CSeq").split(" ")[1];
      this.messages.push(message);
      if (!message.status) this.onRequest(message);
    };
    this.host = network.add(() => machine, { address, port, record: false });
    for (let i = 4000; i < 4006; i++) this.host.sockets.openUdp(String(i), { localPort: i });
  }

  requests(method) {
    return this.messages.filter((each) => !each.status && each.method === method);
  }

  send(text, to = { address: US, port: 5060 }) {
    this.network.carry(Buffer.from(text), { address: this.address, port: this.port }, to);
  }

  /** Sends a request, waits 10 ms, and returns it with `last()` and `statuses()` of its responses. */
  request(method, { uri = `sip:flat@${US}`, headers = [], body, type, ...given } = {}) {
    const id = `${this.address}-${this.#count++}`;
    const fields = {
      from: `"Gate" <sip:door@${this.address}>;tag=${id}`,
      to: `<${uri}>`,
      callId: id,
      sequence: 1,
      branch: `z9hG4bK${id}`,
      ...given,
    };
    const lines = [
      `${method} ${uri} SIP/2.0`,
      `Via: SIP/2.0/UDP ${fields.via ?? `${this.address}:${this.port};rport`};branch=${fields.branch}`,
      `From: ${fields.from}`,
      `To: ${fields.to}`,
      `Call-ID: ${fields.callId}`,
      `CSeq: ${fields.sequence} ${method}`,
      `Contact: ${fields.contact ?? this.contact}`,
      ...headers,
    ];
    const text = writeSip(lines, body).replace("application/sdp", type ?? "$&");
    const responses = () =>
      this.messages.filter(
        (each) => each.status && each.method === method && each.text.includes(`${fields.branch};`),
      );
    this.send(text);
    this.network.advance(10);
    return {
      ...fields,
      uri,
      text,
      responses,
      last: () => responses().at(-1),
      statuses: () => responses().map(({ status }) => status),
    };
  }

  /** Rings. The call has `inCall(method, options)`, `ack(body)` and `cancel()`. */
  ring(options) {
    const call = this.request("INVITE", { body: sdp(this.address), ...options });
    const { from, callId, uri, branch } = call;
    let { sequence } = call;
    let inviteSequence = sequence;
    const dialog = () => ({ from, callId, to: call.last().valueOf("To") });
    call.inCall = (method, more) => {
      if (method === "INVITE") inviteSequence = sequence + 1;
      return this.request(method, { ...dialog(), sequence: ++sequence, ...more });
    };
    call.ack = (body) => (this.request("ACK", { ...dialog(), sequence: inviteSequence, body }), call);
    call.cancel = (headers) =>
      this.request("CANCEL", { from, callId, uri, branch, sequence: call.sequence, headers });
    call.port = (kind = "audio") => Number(new RegExp(`m=${kind} (\\d+)`).exec(call.last().body)[1]);
    return call;
  }

  respond(request, status, { headers = [], body, tag = "far", contact = this.contact } = {}) {
    const to = request.valueOf("To");
    const lines = [
      `SIP/2.0 ${status}${typeof status === "number" ? " Words" : ""}`,
      ...request.linesOf("Via|From|Call-ID|CSeq"),
    ];
    lines.push(
      `To: ${to}${to.includes(";tag=") ? "" : `;tag=${tag}`}`,
      ...(contact ? [`Contact: ${contact}`] : []),
      ...headers,
    );
    this.send(writeSip(lines, body), request.from);
  }

  /** From now on it accepts every request, an INVITE after `delayMs`. */
  acceptAll({ delayMs = 0, ...options } = {}) {
    this.onRequest = (request) => {
      if (request.method === "ACK") return;
      if (request.method !== "INVITE") return this.respond(request, 200);
      this.respond(request, 180, options);
      this.network.after(delayMs, () => this.respond(request, 200, { body: sdp(this.address), ...options }));
    };
    return this;
  }

  /** Returns the response to the second REGISTER, the one with the password. */
  register(user, password, { headers = [], ...options } = {}) {
    const record = `<sip:${user}@${US}>`;
    const fields = { uri: `sip:${US}`, from: `${record};tag=1`, to: record, ...options };
    const challenge = this.request("REGISTER", { ...fields, headers }).last();
    const answer = authorization(challenge, decodeURIComponent(user), password, "REGISTER");
    return this.request("REGISTER", { ...fields, headers: [...headers, answer] });
  }

  /** Schedules `{ atMs, datagram }` entries. */
  stream(packets, port, fromPort = 4000) {
    const [from, to] = [
      { address: this.address, port: fromPort },
      { address: US, port },
    ];
    for (const { atMs, datagram } of packets)
      this.network.after(atMs, () => this.network.carry(datagram, from, to));
  }

  keepSilent(durationMs, port) {
    this.stream(rtpBurst(Buffer.alloc(8 * durationMs, 0xff)), port);
  }

  rtp(type = 0) {
    return this.media.filter(
      ({ port, datagram }) => port === 4000 && (datagram[1] & 127) === type && datagram[0] === 0x80,
    );
  }
}

/** A fresh network, an account and a doorphone that may call it. */
function scene(settings) {
  const network = new VirtualNetwork();
  const door = new Device(network);
  return { network, door, account: addAccount(network, settings) };
}

/** The same, with a call from the doorphone that has been answered. */
function sceneInCall({ listener, invite, ...settings } = {}) {
  const all = scene({ listener: { answer: "auto", ...listener }, ...settings });
  return { ...all, call: all.door.ring(invite).ack() };
}

/** When the transactions have run out, nothing may be left but the listener. */
function assertAtRest(account) {
  account.network.advance(70_000);
  account.machine.counters.should.containDeep({ calls: 0, mediaPorts: 0, transactions: 0 });
  [...account.sockets.entries.values()].filter(({ kind }) => kind === "udp").should.be.empty();
}

module.exports = {
  ...{ DOOR, SERVER, STRANGER, US, VIDEO_LINES, Device },
  ...{ addAccount, assertAtRest, audioLines, authorization, digestFields, digestOf, scene, sceneInCall, sdp },
};
