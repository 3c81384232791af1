const dgram = require("node:dgram");
const { once } = require("node:events");
const { setTimeout: sleep } = require("node:timers/promises");

/** Waits for a condition and returns its value. The limit only keeps a failing test from hanging. */
async function until(condition, limitMs = 15_000) {
  const endMs = performance.now() + limitMs;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > endMs) throw new Error(`Timed out waiting for ${condition}`);
    await sleep(10);
  }
}

/** A socket on loopback that records what it gets. */
class UdpPeer {
  received = [];

  static async open(port = 0, address = "127.0.0.1", options = {}) {
    const peer = new UdpPeer();
    peer.socket = dgram.createSocket({ type: "udp4", recvBufferSize: 2 ** 20, ...options });
    peer.socket.on("message", (datagram, from) =>
      peer.received.push({ datagram, from, atMs: performance.now() }),
    );
    peer.socket.bind(port, address);
    try {
      await once(peer.socket, "listening");
    } catch (error) {
      peer.socket.close();
      throw error;
    }
    peer.port = peer.socket.address().port;
    return peer;
  }

  send(datagram, port) {
    this.socket.send(datagram, port, "127.0.0.1");
  }

  /** Sends `{ atMs, datagram }` entries on their schedule. */
  async replay(packets, port, speed = 1) {
    const startMs = performance.now();
    for (const { atMs, datagram } of packets) {
      const waitMs = startMs + atMs / speed - performance.now();
      if (waitMs > 0) await sleep(waitMs);
      this.send(datagram, port);
    }
  }

  /** Sends a packet at each interval, on an absolute schedule, until `stop` or `close`. */
  keepSending(nextPacket, intervalMs, port) {
    let dueMs = performance.now();
    this.timer = setInterval(() => {
      for (; dueMs <= performance.now(); dueMs += intervalMs) this.send(nextPacket(), port);
    }, 5);
  }

  stop() {
    clearInterval(this.timer);
  }

  close() {
    this.stop();
    this.closing ??= new Promise((resolve) => this.socket.close(resolve));
    return this.closing;
  }
}

/** Below SIP's media ports and those that the system hands out, with a part for each of mocha's workers. */
const PORTS_PER_WORKER = 2500;
const FIRST_PORT = 10_000 + (Number(process.env.MOCHA_WORKER_ID ?? 0) % 4) * PORTS_PER_WORKER;
/** Leaves room for the ports that some peers use after their own. */
const PORT_STEP = 101;
let portOffset = Math.floor(Math.random() * PORTS_PER_WORKER);

/** Ports are given in turn: one that is not yet bound looks free, and must not be given twice. */
async function freePort() {
  for (;;) {
    portOffset = (portOffset + PORT_STEP) % PORTS_PER_WORKER;
    const port = FIRST_PORT + portOffset;
    const peer = await UdpPeer.open(port).catch(() => undefined);
    await peer?.close();
    if (peer) return port;
  }
}

module.exports = { UdpPeer, freePort, sleep, until };
