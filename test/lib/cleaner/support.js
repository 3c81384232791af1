const assert = require("node:assert");
const { VideoRepair } = require("../../../dist/lib/cleaner");
const { parseRtp } = require("../../../dist/lib/rtp");

const SETTINGS = { maxFrameWaitMs: 120, injectCachedSpsPps: false, timestamps: "auto" };

/** Runs `{ atMs, datagram }` and `{ atMs, call }` entries through a repair on virtual time. */
function repair(entries, settings) {
  const sent = [];
  let nowMs = 0;
  const machine = new VideoRepair({ ...SETTINGS, ...settings }, (bytes) =>
    sent.push({ atMs: nowMs, datagram: Buffer.from(bytes) }),
  );
  for (const { atMs, datagram, call } of [...entries, { atMs: Number.MAX_VALUE }]) {
    for (let steps = 0; machine.nextDeadlineMs() <= atMs; steps++) {
      assert(steps < 10_000, "The deadline does not move on");
      machine.tick((nowMs = Math.max(nowMs, machine.nextDeadlineMs())));
    }
    nowMs = atMs;
    call?.(machine, nowMs);
    const packet = datagram && parseRtp(datagram);
    if (packet) machine.push(datagram, packet, nowMs);
  }
  return {
    sent,
    machine,
    counters: machine.findings.counters,
    faults: Object.fromEntries(machine.findings.faults),
  };
}

/** A strict receiver: it throws at any gap, stray marker, split timestamp or malformed fragment. */
function depacketize(packets) {
  const pictures = [];
  let open, fragment;
  packets.forEach(({ datagram, atMs }, i) => {
    if (i > 0) assert.equal(datagram.readUInt16BE(2), (packets[i - 1].datagram.readUInt16BE(2) + 1) & 0xffff);
    const [timestamp, payload] = [datagram.readUInt32BE(4), datagram.subarray(12)];
    open ??= { timestamp, units: [] };
    assert.equal(timestamp, open.timestamp, `packet ${i} has a timestamp of its own`);
    const type = payload[0] & 31;
    assert.equal(fragment !== undefined, type === 28 && !(payload[1] & 0x80), `packet ${i} breaks a unit`);
    if (type === 28) {
      assert(
        payload.length > 2 && (payload[1] & 0xc0) !== 0xc0,
        `packet ${i} is a fragment that Chromium refuses`,
      );
      fragment = Buffer.concat([
        fragment ?? Buffer.from([(payload[0] & 0xe0) | (payload[1] & 31)]),
        payload.subarray(2),
      ]);
      if (payload[1] & 0x40) [open.units[open.units.length], fragment] = [fragment, undefined];
    } else if (type === 24) {
      for (let at = 1; at < payload.length; at += 2 + payload.readUInt16BE(at))
        open.units.push(payload.subarray(at + 2, at + 2 + payload.readUInt16BE(at)));
    } else {
      open.units.push(payload);
    }
    if (datagram[1] & 0x80) [pictures[pictures.length], open] = [{ ...open, atMs }, undefined];
  });
  assert.equal(open, undefined, "the last picture has no marker");
  return pictures;
}

/** In hex, and without what a packetizer adds: SEI, filler, prefix units, and sets between slices. */
const essenceOf = (units) => [
  ...new Set(units.filter((unit) => ![6, 12, 14].includes(unit[0] & 31)).map((unit) => unit.toString("hex"))),
];

function assertPictures(sent, pictures) {
  const received = depacketize(sent);
  assert.deepEqual(
    received.map(({ units }) => essenceOf(units)),
    pictures.map(essenceOf),
  );
  return received;
}

/**
 * A patient receiver, like a browser's: it sorts one SSRC's packets, keeps the first of each number, and ends a picture
 * at each marker. Gives the units, in hex and without filler, of the first whole picture at each timestamp.
 */
function wholePictures(packets, ssrc = 0x1234) {
  const own = packets.filter(({ datagram }) => datagram.readUInt32BE(8) === ssrc);
  const indexOf = ({ datagram }) =>
    ((datagram.readUInt16BE(2) - own[0].datagram.readUInt16BE(2)) << 16) >> 16;
  const byIndex = new Map(own.toReversed().map((packet) => [indexOf(packet), packet]));
  const pictures = new Map();
  for (const last of [...byIndex.keys()].sort((a, b) => a - b)) {
    const { datagram } = byIndex.get(last);
    const timestamp = datagram.readUInt32BE(4);
    if (!(datagram[1] & 0x80) || pictures.has(timestamp)) continue;
    const run = [];
    for (let i = last; byIndex.get(i)?.datagram.readUInt32BE(4) === timestamp; i--)
      run.unshift(byIndex.get(i));
    try {
      const units = depacketize(run)[0].units.filter((unit) => (unit[0] & 31) !== 12);
      pictures.set(
        timestamp,
        units.map((unit) => unit.toString("hex").replace(/(00)+$/, "")),
      );
    } catch {
      // It is not whole.
    }
  }
  return pictures;
}

const stepsOf = (received) =>
  received.slice(1).map(({ timestamp }, i) => (timestamp - received[i].timestamp) | 0);

function assertUnchanged(sent, packets) {
  const inHex = (entries) => entries.map(({ datagram }) => datagram.toString("hex"));
  assert.deepEqual(inHex(sent), inHex(packets));
}

module.exports = { assertPictures, assertUnchanged, depacketize, repair, stepsOf, wholePictures };
