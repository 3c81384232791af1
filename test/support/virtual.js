const { Neighbourhood } = require("../../dist/lib/core/commons");
const { PatchBay } = require("../../dist/lib/engine/patch-bay");
const { join } = require("./signal");
const { VirtualSockets } = require("./virtual-sockets");

/** Runs machines against each other on a clock that jumps from one deadline to the next. */
class VirtualNetwork {
  nowMs = 0;
  /** The wall clock's reading when `nowMs` is 0. Changing it steps the clock of every host. */
  epochMs = Date.UTC(2026, 0, 1);
  hosts = [];
  /** Returns the delays after which a datagram arrives: [] loses it, two values duplicate it. */
  route = () => [1];
  /** What look-ups find: a name's address, or a service's records. `null` is never answered. */
  names = new Map();
  /** The one-way delay of a stream, which loses nothing. */
  streamDelayMs = 1;
  /** Joins the hosts that are `isOurs`, as the machines of one media thread are joined. */
  neighbourhood = new Neighbourhood();
  #calls = [];

  /**
   * `create(output)` makes the machine. `port` is that of its planned socket, or null for none. A `clockRate` of
   * 1.0005 runs its clock 500 ppm fast.
   */
  add(
    create,
    { address = "192.0.2.1", port = 5001, peerAddress, clockRate = 1, record = true, isOurs } = {},
  ) {
    const host = new VirtualHost(this, create, { address, port, clockRate, record, isOurs });
    this.hosts.push(host);
    host.machine.setNetwork({ up: true, peerAddress }, host.nowMs);
    return host;
  }

  remove(host) {
    this.hosts = this.hosts.filter((other) => other !== host);
  }

  after(delayMs, call) {
    const atMs = this.nowMs + delayMs;
    const index = this.#calls.findLastIndex((other) => other.atMs <= atMs);
    this.#calls.splice(index + 1, 0, { atMs, call });
  }

  carry(datagram, from, to) {
    const isMulticast = Number.parseInt(to.address) >= 224;
    for (const delayMs of this.route(datagram, from, to)) {
      this.after(delayMs, () => {
        for (const host of this.hosts) {
          if (!isMulticast && host.address !== to.address) continue;
          if (host.port === to.port) host.receive(datagram, from);
          else host.sockets.receive(datagram, from, to.port);
        }
      });
    }
  }

  advance(durationMs) {
    const endMs = this.nowMs + durationMs;
    for (let stepsInPlace = 0; ; stepsInPlace++) {
      let atMs = this.#calls[0]?.atMs ?? Infinity;
      let dueHost;
      for (const host of this.hosts) {
        const deadlineMs = host.machine.nextDeadlineMs() / host.clockRate + (host.clockRate === 1 ? 0 : 1e-6);
        if (deadlineMs < atMs) [atMs, dueHost] = [deadlineMs, host];
      }
      if (atMs > endMs) break;
      if (atMs > this.nowMs) [this.nowMs, stepsInPlace] = [atMs, 0];
      if (stepsInPlace > 100_000) throw new Error("A machine's deadline does not move on");
      if (dueHost) dueHost.machine.tick(dueHost.nowMs);
      else this.#calls.shift().call();
    }
    this.nowMs = endMs;
  }

  /** For machines that use promises: they get their turn after every `stepMs`. */
  async advanceAsync(durationMs, stepMs = 1) {
    for (let leftMs = durationMs; leftMs > 0; leftMs -= stepMs) {
      this.advance(Math.min(stepMs, leftMs));
      await new Promise(setImmediate);
    }
  }
}

class VirtualHost {
  sent = [];
  events = [];
  onEvent = () => {};
  #nextClip = 0;

  constructor(network, create, { address, port, clockRate, record, isOurs }) {
    Object.assign(this, { network, address, port, clockRate });
    const sendFrom = (fromPort, bytes, to, socket) => {
      const datagram = Buffer.from(bytes);
      if (record) this.sent.push({ atMs: network.nowMs, datagram, to, ...(socket && { socket }) });
      network.carry(datagram, { address, port: fromPort }, to);
    };
    this.sockets = new VirtualSockets(this, sendFrom);
    const commons = isOurs ? network.neighbourhood.join() : undefined;
    this.patchBay =
      commons &&
      new PatchBay(commons.rooms, ({ host, client }, command) => {
        network.after(0, () => host.command(command, client));
        return true;
      });
    this.machine = create({
      commons,
      send: (bytes, to) => sendFrom(port, bytes, to),
      sockets: this.sockets,
      nowMs: () => this.nowMs,
      // The network asks for every deadline at every step.
      changed() {},
      emit: (client, given) => {
        const event =
          this.patchBay && given.type === "audio" ? this.patchBay.take(client, given, this.nowMs) : given;
        if (!event) return;
        if (record) this.events.push({ ...event, client, atMs: network.nowMs });
        this.onEvent(event);
      },
      wallClockMs: () => network.epochMs + this.nowMs,
    });
  }

  get nowMs() {
    return this.network.nowMs * this.clockRate;
  }

  attach(options, client = 1) {
    this.machine.attach(client, options, this.nowMs);
    return this;
  }

  command(command, client = 1) {
    this.machine.command(client, command, this.nowMs);
  }

  receive(datagram, from = { address: "192.0.2.99", port: this.port }) {
    this.machine.receive(datagram, from, this.nowMs);
  }

  /** Schedules `{ atMs, datagram }` entries, counting from now. */
  replay(packets, from) {
    for (const { atMs, datagram } of packets) this.network.after(atMs, () => this.receive(datagram, from));
  }

  playClip(samples, route, client = 1, priority = undefined) {
    const id = `clip ${this.#nextClip++}`;
    this.command({ type: "reserve", id, route, priority }, client);
    this.command({ type: "clip", id, samples }, client);
    return id;
  }

  /** Feeds live audio in real time, from now. */
  playLive(
    samples,
    sampleRate,
    route,
    { id = "live", chunkMs = 20, ends = true, kind = "stream", client = 1, priority } = {},
  ) {
    const size = Math.round((sampleRate * chunkMs) / 1000);
    const idleMs = (kind === "raw" ? 500 : 2000) + chunkMs;
    for (let offset = 0; offset < samples.length; offset += size) {
      const chunk = samples.slice(offset, offset + size);
      const end = ends && offset + size >= samples.length;
      this.network.after((offset * 1000) / sampleRate, () =>
        this.command(
          { type: "live", id, kind, sampleRate, samples: chunk, end, idleMs, route, priority },
          client,
        ),
      );
    }
    return id;
  }

  eventsOf(type) {
    return this.events.filter((event) => event.type === type);
  }

  audio() {
    return join(this.eventsOf("audio").map((event) => event.samples));
  }

  /** "played", a failure's code, or undefined while it is not over. */
  outcome(id) {
    const events = this.eventsOf("playback").filter((event) => event.id === id);
    return this.failure(id)?.code ?? (events.some((event) => event.isOver) ? "played" : undefined);
  }

  failure(id) {
    return this.eventsOf("playback").find((event) => event.id === id && event.failure)?.failure;
  }
}

module.exports = { VirtualNetwork };
