// The hops of hops.js on virtual time: a `sink` machine that sends to a `source` machine.

const { KromaLink } = require("../../dist/lib/kroma");
const { PolycomGroup } = require("../../dist/lib/polycom");
const { RtpListener, RtpSender } = require("../../dist/lib/rtp-audio");
const { VoterClient, VoterHost } = require("../../dist/lib/voter");
const { readVoters, withPasswords } = require("../../dist/nodes/voter/voter-list");

const PORT = 5000;
let places = 0;

const place = (network, Machine, settings, { peer, ...options }) =>
  network.add((output) => new Machine(settings, output), { port: PORT, peerAddress: peer, ...options });

function kroma(codec, sampleRate) {
  return (network, near, far) => {
    const link = { port: PORT, localPort: PORT, codec, model: "virtual", panelName: "", peerName: "Kroma" };
    const end = (role, { address, ...options }, host) =>
      place(
        network,
        KromaLink,
        { ...link, role, host, localAddress: address },
        { address, peer: host, ...options },
      );
    return {
      sampleRate,
      sink: end("matrix", near, far.address).attach({}, 2),
      source: end("panel", far, near.address).attach({
        listen: { mode: "vox", voxThresholdDb: -40, voxHangMs: 300, wantsAudio: true },
      }),
    };
  };
}

function voter(isUp) {
  return (network, near, far) => {
    const [atHost, atClient] = isUp ? [far, near] : [near, far];
    const name = `voter ${places}`;
    const listed = readVoters([{ name, sites: [{ name: "site", transmit: true }] }]);
    const voters = withPasswords(listed, new Map([["site", "site"]]));
    const site = { host: atHost.address, port: PORT, mode: "general", rssi: 255 };
    const host = place(network, VoterHost, { port: PORT, password: "host", voters }, atHost);
    const client = place(network, VoterClient, { ...site, password: "site", hostPassword: "host" }, atClient);
    host.attach({ voter: name, listen: { wantsAudio: true } });
    client.attach({ listen: { wantsAudio: true } });
    return { sampleRate: 8000, sink: isUp ? client : host, source: isUp ? host : client };
  };
}

const PAGING = { port: PORT, localPort: PORT, ttl: 1, priorityChannels: [49], emergencyChannels: [50] };
const RTP = { port: PORT, ttl: 1, codec: "pcmu", frameMs: 20, leadInMs: 0 };

const VIRTUAL_HOPS = {
  "Kroma K.711": kroma("k711", 8333),
  "Kroma Speex": kroma("speex", 16000),
  Polycom(network, near, far) {
    const group = (options) =>
      place(network, PolycomGroup, { ...PAGING, address: far.address, serial: ++places }, options);
    return {
      sampleRate: 16000,
      route: { channels: [26], callerId: "Office", codec: "g722", frameMs: 20, leadInMs: 0 },
      sink: group(near),
      source: group(far).attach({ listen: { channels: [26, 27, 49, 50], wantsAudio: true } }),
      addSink: () => group({ ...near, port: PORT + 1 }),
    };
  },
  RTP(network, near, far) {
    const sender = (settings) =>
      place(network, RtpSender, { ...RTP, address: far.address, ssrc: ++places, ...settings }, near);
    return {
      sampleRate: 8000,
      sink: sender(),
      source: place(
        network,
        RtpListener,
        { address: far.address, port: PORT, jitterMs: 60, idleMs: 300 },
        far,
      ).attach({
        wantsAudio: true,
      }),
      addSink: () => sender({ codec: "pcma" }),
    };
  },
  "VOTER to the host": voter(true),
  "VOTER from the host": voter(false),
};

/** `ours` lists the ends that run in our media thread. The other stands for a device. */
function addHop(network, name, ours = ["sink", "source"]) {
  const end = (which) => ({ address: `10.0.${++places >> 8}.${places & 255}`, isOurs: ours.includes(which) });
  const hop = VIRTUAL_HOPS[name](network, end("sink"), end("source"));
  hop.cord = { name, to: { host: hop.sink, client: 1 }, route: hop.route };
  return hop;
}

module.exports = { HOP_NAMES: Object.keys(VIRTUAL_HOPS), addHop };
