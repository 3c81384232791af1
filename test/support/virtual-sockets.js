const { isIP } = require("node:net");

/** The engine's `Sockets` for one host of a VirtualNetwork. TLS is agreed on, but nothing is encrypted. */
class VirtualSockets {
  /** By name. Tests may read it to see what is open. */
  entries = new Map();
  #nextPort = 40_000;
  #accepted = 0;

  constructor(host, sendFrom) {
    Object.assign(this, { host, sendFrom, network: host.network });
  }

  openUdp(name, { localPort }) {
    this.#bind(name, { kind: "udp" }, localPort);
  }

  listen(name, { localPort, tls, maxStreams }) {
    this.#bind(name, { kind: "listener", isTls: tls !== undefined, maxStreams }, localPort);
  }

  connect(name, { peer, tls }) {
    const { network } = this;
    const local = { address: this.host.address, port: this.#nextPort++ };
    const near = this.#add(name, { kind: "stream", held: [] });
    network.after(network.streamDelayMs, () => {
      const server = network.hosts.find(({ address }) => address === peer.address)?.sockets;
      const far = server?.#accept(near, peer, local, tls !== undefined);
      if (far) return this.#tell(near, { type: "open", local });
      const reason = `the connection to ${peer.address}:${peer.port} failed: nothing listens there`;
      this.#tell(near, { type: "closed", fault: { reason, code: "ECONNREFUSED" } });
    });
  }

  lookUp(name, { kind, host }) {
    const entry = this.#add(name, { kind: "look-up" });
    const known = kind === "route" ? this.host.address : isIP(host) ? host : this.network.names.get(host);
    if (known === null) return;
    const found = Array.isArray(known) ? known : [{ host: known, port: 0, priority: 0, weight: 0 }];
    const fault = {
      reason: `${kind === "service" ? kind : "host"} ${host} was not found (ENOTFOUND)`,
      code: "ENOTFOUND",
    };
    this.network.after(1, () =>
      this.#tell(entry, known ? { type: "found", found } : { type: "closed", fault }),
    );
  }

  send(name, datagram, to) {
    const entry = this.entries.get(name);
    if (entry?.isOpen) this.sendFrom(entry.port, datagram, to, name);
  }

  write(name, bytes) {
    const entry = this.entries.get(name);
    if (entry?.kind !== "stream" || entry.isClosing) return false;
    this.#toFarEnd(entry, { type: "data", bytes: Buffer.from(bytes) });
    return true;
  }

  setPaused(name, isPaused) {
    const entry = this.entries.get(name);
    if (!entry) return;
    entry.isPaused = isPaused;
    if (!isPaused)
      this.network.after(0, () => entry.held.splice(0).forEach((event) => this.#tell(entry, event)));
  }

  close(name) {
    const entry = this.entries.get(name);
    if (!entry || entry.isClosing) return;
    Object.assign(entry, { isClosing: true, isOpen: false, isPaused: false, held: [] });
    if (entry.kind === "stream") this.#toFarEnd(entry, { type: "closed" });
    this.network.after(0, () => this.#tell(entry, { type: "closed" }));
  }

  isOwnAddress(address) {
    return address === this.host.address;
  }

  /** From the network. */
  receive(datagram, from, port) {
    const entry = this.#find("udp", port);
    if (entry?.isOpen) this.host.machine.receive(datagram, from, this.host.nowMs, entry.name);
  }

  #add(name, entry) {
    if (this.entries.has(name)) throw new Error(`The socket ${name} is open already`);
    this.entries.set(name, Object.assign(entry, { name, owner: this }));
    return entry;
  }

  #find(kind, port) {
    for (const entry of this.entries.values()) if (entry.kind === kind && entry.port === port) return entry;
    return undefined;
  }

  #bind(name, entry, localPort) {
    const port = localPort || this.#nextPort++;
    const isUdp = entry.kind === "udp";
    const isTaken = this.#find(entry.kind, port) || (isUdp && port === this.host.port);
    this.#add(name, Object.assign(entry, { port: isTaken ? undefined : port }));
    const reason = `${isUdp ? "UDP" : "TCP"} port ${port} is in use by another node or program`;
    this.network.after(0, () => {
      if (entry.isClosing) return;
      if (isTaken)
        return this.#tell(entry, { type: isUdp ? "closed" : "fault", fault: { reason, code: "EADDRINUSE" } });
      entry.isOpen = true;
      this.#tell(entry, { type: "open", local: { address: this.host.address, port } });
    });
  }

  #accept(near, local, remote, isTls) {
    const listener = this.#find("listener", local.port);
    const streams = [...this.entries.values()].filter((entry) => entry.listener === listener);
    if (!listener?.isOpen || listener.isTls !== isTls || streams.length >= listener.maxStreams)
      return undefined;
    near.far = this.#add(`${listener.name}/${this.#accepted++}`, {
      kind: "stream",
      held: [],
      listener,
      far: near,
    });
    this.#tell(near.far, { type: "accepted", listener: listener.name, local, remote });
    return near.far;
  }

  #toFarEnd(entry, event) {
    this.network.after(this.network.streamDelayMs, () => {
      const { far } = entry;
      if (far?.isPaused || far?.held.length > 0) far.held.push(event);
      else if (far) far.owner.#tell(far, event);
    });
  }

  #tell(entry, event) {
    const isLast = event.type === "closed" || event.type === "found";
    if (this.entries.get(entry.name) !== entry || (entry.isClosing && event.type !== "closed")) return;
    if (isLast) this.entries.delete(entry.name);
    if (this.network.hosts.includes(this.host))
      this.host.machine.socketEvent({ ...event, socket: entry.name }, this.host.nowMs);
  }
}

module.exports = { VirtualSockets };
