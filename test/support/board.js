const { crc32 } = require("node:zlib");

/** A VOTER packet, written without the product's code. */
function voterPacket({ seconds = 0, fraction = 0, challenge, digest = 0, type, payload = [] }) {
  const header = Buffer.alloc(24);
  header.writeUInt32BE(seconds, 0);
  header.writeUInt32BE(fraction >>> 0, 4);
  header.write(challenge, 8);
  header.writeUInt32BE(digest, 18);
  header.writeUInt16BE(type, 22);
  return Buffer.concat([header, Buffer.from(payload)]);
}

function readVoterPacket(datagram) {
  return {
    seconds: datagram.readUInt32BE(0),
    fraction: datagram.readUInt32BE(4),
    challenge: datagram.toString("latin1", 8, 18).split("\0")[0],
    digest: datagram.readUInt32BE(18),
    type: datagram.readUInt16BE(22),
    payload: datagram.subarray(24),
  };
}

function gpsStamp(timeMs) {
  const seconds = Math.floor(timeMs / 1000);
  return { seconds, fraction: Math.round((timeMs - seconds * 1000) * 1e6) };
}

/** How many frames early a general-purpose board takes, from the size of its TX buffer on. */
const EARLY_FRAMES_FROM = [640, 800, 1120, 1440];

/**
 * Behaves as the RTCM firmware is known to: it retries twice a second, takes any packet with the right digest as
 * a connection, gives the host up after 6 s, and drops audio that misses its TX buffer. As each 20 ms frame ends,
 * call `frame` with the time at which it began.
 */
class Board {
  isConnected = false;
  connections = 0;
  flags = 0;
  /** The audio packets that it has played, and those that it has not. */
  heard = [];
  dropped = [];
  /** Returns `{ rssi, codes }` for the frame with this number, or nothing while the squelch is closed. */
  signal = () => undefined;
  clockErrorMs = 0;
  #hostChallenge;
  #frames = 0;
  #quietFrames = 0;
  #idleFrames = Infinity;
  #lastFrameMs = -Infinity;
  #lastEchoMs = -Infinity;
  /** In general-purpose mode: the host's count less ours, and our count when the buffer will have drained. */
  #anchor = 0;
  #drainedFrame = -Infinity;

  /** `txBuffer` is in samples, from 480 to 3000. `adpcmPhase` is 0 or 1: which 20 ms frames begin its 40 ms ones. */
  constructor(password, send, options = {}) {
    const defaults = { isGeneral: false, hostPassword: "hostpw", challenge: "4711", sequence: 0 };
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    Object.assign(this, defaults, { txBuffer: 3000, adpcmPhase: 0 }, Object.fromEntries(given));
    Object.assign(this, { password, sendDatagram: send });
  }

  receive(datagram) {
    this.beforeReceive?.();
    const packet = readVoterPacket(datagram);
    const isHosts = packet.digest === crc32(this.challenge + this.hostPassword);
    if (packet.challenge !== this.#hostChallenge) {
      [this.#hostChallenge, this.isConnected, this.#idleFrames] = [packet.challenge, false, Infinity];
    } else if (packet.type === 0 || !this.isConnected || !isHosts) {
      const wasConnected = this.isConnected;
      this.flags = packet.payload[0] ?? 0;
      this.isConnected = isHosts && (!this.isGeneral || (this.flags & 32) > 0);
      if (this.isConnected && !wasConnected) this.connections++;
    } else if (packet.type === 5) {
      this.#echo(packet);
    } else if (packet.type !== 2) {
      const fits = this.isGeneral ? this.#fitsByCount(packet) : this.#fitsByTime(packet);
      (fits ? this.heard : this.dropped).push(packet);
    }
    this.#quietFrames = 0;
  }

  #echo({ payload }) {
    if (this.#lastFrameMs - this.#lastEchoMs < 95) return;
    this.#lastEchoMs = this.#lastFrameMs;
    this.send(5, payload.subarray(0, 188 - 24));
  }

  /** From 0 to (TX buffer − 320) samples before the start of its last full frame. */
  #fitsByTime({ seconds, fraction }) {
    const startsBlock = Math.round(this.#lastFrameMs / 20) % 2 === this.adpcmPhase;
    const fullFrameMs = this.#lastFrameMs - (this.flags & 16 ? (startsBlock ? 40 : 20) : 0);
    const beforeSamples = Math.round(8 * (fullFrameMs + this.clockErrorMs - seconds * 1000 - fraction / 1e6));
    return beforeSamples >= 0 && beforeSamples <= this.txBuffer - 320;
  }

  /** The first packet of a transmission says which count is on time. */
  #fitsByCount({ fraction }) {
    if (this.#frames > this.#drainedFrame + 2) this.#anchor = fraction - this.#frames;
    const allowedEarly = EARLY_FRAMES_FROM.filter((size) => this.txBuffer >= size).length;
    const place = this.txBuffer - 320 + 160 * (fraction - this.#frames - this.#anchor - allowedEarly);
    const fits = place >= 0 && place <= this.txBuffer - 320;
    this.#drainedFrame = this.#frames + (fits ? Math.floor(place / 160) : 0);
    return fits;
  }

  frame(timeMs) {
    const signal = this.signal(this.#frames++);
    const stamp = this.isGeneral ? { fraction: this.sequence++ } : gpsStamp(timeMs + this.clockErrorMs);
    this.#lastFrameMs = timeMs;
    if (++this.#quietFrames > 300) this.isConnected = false;
    this.#idleFrames++;
    if (!this.isConnected) {
      if (this.#idleFrames >= 25) this.send(0, this.isGeneral ? [32] : []);
    } else if (signal?.adpcm) {
      this.send(3, [signal.rssi, ...signal.adpcm], stamp);
    } else if (signal || this.flags & 2) {
      this.send(
        1,
        Buffer.concat([Buffer.of(signal?.rssi ?? 0), Buffer.alloc(160, signal?.codes ?? 0xff)]),
        stamp,
      );
    } else if (this.#idleFrames >= 75) {
      this.send(2);
    }
  }

  /** Plays `signals`, one for each frame, from the next frame on. */
  play(signals) {
    const first = this.#frames;
    this.signal = (number) => signals[number - first];
  }

  send(type, payload, stamp) {
    const digest = this.#hostChallenge ? crc32(this.#hostChallenge + this.password) : 0;
    this.#idleFrames = 0;
    this.sendDatagram(voterPacket({ ...stamp, challenge: this.challenge, digest, type, payload }));
  }
}

/** Runs boards by the wall clock. Returns the function that stops them. */
function runBoards(boards) {
  let endMs = Math.ceil(Date.now() / 20) * 20;
  const catchUp = () => {
    for (; endMs <= Date.now(); endMs += 20) for (const board of boards) board.frame(endMs - 20);
  };
  const ticker = setInterval(catchUp, 2);
  // A board's clock does not wait for this process's timers.
  for (const board of boards) board.beforeReceive = catchUp;
  return () => {
    clearInterval(ticker);
    for (const board of boards) board.beforeReceive = undefined;
  };
}

/** One µ-law code for each site, so that a frame's level says whose it is. */
const SITE_CODES = [0xa1, 0xb2, 0xc3];

/** The frames that a recorded vote has one site send. */
function traceSignals(trace, site) {
  return trace.rssi.map((row) => (row[site] > 0 ? { rssi: row[site], codes: SITE_CODES[site] } : undefined));
}

module.exports = { Board, SITE_CODES, gpsStamp, readVoterPacket, runBoards, traceSignals, voterPacket };
