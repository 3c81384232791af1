const { pcmu } = require("../../../dist/lib/codecs");
const { VoterClient, VoterHost } = require("../../../dist/lib/voter");
const { readVoters, withPasswords } = require("../../../dist/nodes/voter/voter-list");
const { Board } = require("../../support/board");
const { join } = require("../../support/signal");
const { VirtualNetwork } = require("../../support/virtual");

const HOST = { address: "192.0.2.1", port: 1667 };

function decodeMuLaw(codes) {
  return pcmu.createDecoder().decode(Uint8Array.from(codes));
}

/** One signal for each 20 ms of the audio. */
function signalsOf(samples, rssi = 200) {
  const codes = Buffer.from(pcmu.createEncoder().encode(samples));
  return Array.from({ length: codes.length / 160 }, (_, i) => ({
    rssi,
    codes: codes.subarray(160 * i, 160 * i + 160),
  }));
}

function steady(frames, rssi, codes) {
  return Array(frames).fill({ rssi, codes });
}

/** A host and its sites on virtual time. A site's password is `pw` and its name. */
class Radio {
  network = new VirtualNetwork();
  boards = {};
  #nextRequest = 0;

  constructor(voters, options) {
    this.startHost(voters, options);
  }

  startHost(voters, { settings, ...options } = {}) {
    const listed = readVoters([voters].flat());
    const passwords = new Map(listed.flatMap(({ sites }) => sites.map(({ name }) => [name, `pw${name}`])));
    const all = {
      port: HOST.port,
      password: "hostpw",
      voters: withPasswords(listed, passwords),
      ...settings,
    };
    this.network.remove(this.host);
    this.host = this.network.add((output) => new VoterHost(all, output), { ...HOST, ...options });
    this.host.attach({ voter: listed[0].name, listen: { wantsAudio: true } });
  }

  addBoard(name, { password = `pw${name}`, clockRate = 1, ...options } = {}) {
    const { network } = this;
    const peer = { address: `192.0.2.${10 + network.hosts.length}`, port: 667 };
    let nextMs = Math.ceil((network.nowMs * clockRate) / 20) * 20;
    const board = new Board(
      password,
      (datagram) => board.isCutOff || network.carry(datagram, { ...peer }, HOST),
      options,
    );
    const machine = {
      setNetwork() {},
      receive: (datagram) => board.isCutOff || board.receive(datagram),
      nextDeadlineMs: () => nextMs,
      tick: () => board.frame(network.epochMs + (nextMs += 20) - 40),
    };
    const host = network.add(() => machine, { ...peer, clockRate });
    board.peer = peer;
    board.moveTo = (port) => (peer.port = host.port = port);
    return (this.boards[name] = board);
  }

  addClient(name, settings, options) {
    const all = {
      host: HOST.address,
      port: HOST.port,
      mode: "general",
      rssi: 255,
      hostPassword: "hostpw",
      ...settings,
    };
    const create = (output) => new VoterClient({ password: `pw${name}`, ...all }, output);
    const address = `192.0.2.${10 + this.network.hosts.length}`;
    return this.network.add(create, { address, ...options }).attach({ listen: { wantsAudio: true } });
  }

  advance(durationMs) {
    this.network.advance(durationMs);
  }

  news(type) {
    return this.host.eventsOf(type).map(({ payload }) => payload);
  }

  siteNews() {
    return this.news("site").map(({ name, state }) => `${name} ${state}`);
  }

  winners() {
    return this.news("vote").map(({ winner }) => winner);
  }

  get status() {
    return this.host.machine.status(this.host.nowMs);
  }

  ask(command) {
    const requestId = this.#nextRequest++;
    this.host.command({ ...command, requestId });
    return () => this.host.eventsOf("reply").find((reply) => reply.requestId === requestId);
  }
}

/** A host whose sites are all connected boards. A site with `isGeneral` is general-purpose; `board` has more options. */
function connectedRadio(voter, options) {
  const radio = new Radio(voter, options);
  for (const { name, isGeneral, board } of [voter].flat().flatMap(({ sites }) => sites))
    radio.addBoard(name, { isGeneral, ...board });
  radio.advance(1000);
  return radio;
}

function audioOf(board) {
  return join(board.heard.map(({ payload }) => decodeMuLaw(payload.subarray(1))));
}

function framesHeard(radio, code) {
  const [level] = decodeMuLaw([code]);
  return radio.host.audio().filter((sample) => sample === level).length / 160;
}

function peakOf(samples) {
  return samples.reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
}

/**
 * A voter whose audio is passed to its transmitter, by a direct wire or, if it `isBuffered`, through other nodes.
 * `board` is its master, which transmits.
 */
function repeater({ isBuffered = false, ...settings } = {}, otherSites = [], options) {
  const sites = [{ name: "hill", master: true, transmit: true }, ...otherSites];
  const radio = connectedRadio({ ...settings, sites }, options);
  radio.host.onEvent = ({ type, burst, samples, end }) => {
    if (type !== "audio") return;
    const live = {
      type: "live",
      id: `${burst}`,
      kind: "stream",
      sampleRate: 8000,
      samples,
      end,
      idleMs: 2000,
    };
    radio.network.after(isBuffered ? 1 : 0, () =>
      radio.host.command({ ...live, route: { isRepeat: !isBuffered } }),
    );
  };
  return { radio, board: radio.boards.hill };
}

/** The stretches of a GPS-timed board's frames that pass a test, across gaps of up to `bridgeMs`. */
function spansOf(board, test, bridgeMs = 0) {
  const spans = [];
  for (const { seconds, fraction, payload } of board.heard) {
    if (!test(decodeMuLaw(payload.subarray(1)))) continue;
    const startMs = seconds * 1000 + fraction / 1e6 - Date.UTC(2026, 0, 1);
    if (!(startMs - spans.at(-1)?.endMs <= bridgeMs)) spans.push({ startMs });
    spans.at(-1).endMs = startMs + 20;
  }
  return spans;
}

module.exports = {
  HOST,
  Radio,
  audioOf,
  connectedRadio,
  decodeMuLaw,
  framesHeard,
  peakOf,
  repeater,
  signalsOf,
  spansOf,
  steady,
};
