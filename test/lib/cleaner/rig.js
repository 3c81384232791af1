const { Cleaner, readCleanerSettings } = require("../../../dist/lib/cleaner");

const DOOR = { address: "198.51.100.7", port: 4000 };
const ENGINE = { address: "10.0.0.5", port: 40100 };
const TO_ENGINE = {
  audio: { rtpengine_dest: "10.0.0.5:40100" },
  video: { rtpengine_dest: "10.0.0.5:40102" },
};

/** A cleaner on virtual time, whose ports are entries in a table. */
function createRig(settings, takenPorts = []) {
  const rig = { nowMs: 0, deadlineMs: Infinity, ports: new Map(), sent: [], events: [] };
  rig.cleaner = new Cleaner(
    readCleanerSettings({ publicIp: "203.0.113.1", internalIp: "10.0.0.10", ...settings }),
    {
      async openPort(number) {
        if (takenPorts.includes(number)) return undefined;
        const send = (datagram, to) => rig.sent.push({ from: number, to, datagram: Buffer.from(datagram) });
        rig.ports.set(number, { number, send, close: async () => void rig.ports.delete(number) });
        return rig.ports.get(number);
      },
      isOwnAddress: (address) => address === "127.0.0.1",
      nowMs: () => rig.nowMs,
      wallClockMs: () => Date.UTC(2026, 0, 1) + rig.nowMs,
      wakeAt: (deadlineMs) => (rig.deadlineMs = Math.min(rig.deadlineMs, deadlineMs)),
      sessionsChanged() {},
      emit: (_client, event) => rig.events.push(event),
    },
  );
  rig.cleaner.audience.attach(1, { followsSessions: true, wantsDigits: true, wantsAudio: true });
  rig.create = (body) => rig.cleaner.perform("create", undefined, { call_id: "call", ...body });
  rig.get = ({ id }) => rig.cleaner.perform("get", id);
  rig.update = ({ id }, body) => rig.cleaner.perform("update", id, body);
  rig.receive = (port, datagram, from = DOOR) => rig.ports.get(port).onDatagram(datagram, from, rig.nowMs);
  rig.runTo = (endMs) => {
    while (rig.deadlineMs <= endMs) rig.deadlineMs = rig.cleaner.tick((rig.nowMs = rig.deadlineMs));
    rig.nowMs = endMs;
  };
  rig.replay = (port, packets) => {
    for (const { atMs, datagram } of packets) {
      rig.runTo(atMs);
      rig.receive(port, datagram);
    }
    rig.runTo(rig.nowMs + 2000);
  };
  rig.news = () => rig.events.flatMap(({ news }) => news ?? []);
  return rig;
}

module.exports = { DOOR, ENGINE, TO_ENGINE, createRig };
