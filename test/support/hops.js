// A hop is a sink node, "<name> sink", that sends through real sockets to a source node, "<name> source".

const { sipNodes } = require("./sip-flow");
const { stationNodes } = require("./station");
const { freePort } = require("./udp");

const LOOPBACK = "127.0.0.1";

function kroma(codec) {
  return async ({ name, port, dialPort, sink, source }) => {
    const link = { type: "kroma-link", localAddress: LOOPBACK, codec };
    return [
      {
        ...link,
        id: `${name} near`,
        role: "matrix",
        host: LOOPBACK,
        port: dialPort,
        localPort: await freePort(),
      },
      { ...link, id: `${name} far`, role: "panel", localPort: port },
      { ...sink, type: "kroma-panel-out", link: `${name} near` },
      { ...source, type: "kroma-panel-in", link: `${name} far`, voxHangMs: 300 },
    ];
  };
}

function voter(direction) {
  return ({ name, port, dialPort, sink, source }) => {
    const host = {
      id: `${name} host`,
      type: "voter-host",
      localAddress: LOOPBACK,
      port,
      voters: [{ name: "main", sites: [{ name: "site", transmit: true }] }],
      credentials: { password: "host", sitePasswords: '{"site":"site"}' },
    };
    const client = {
      type: "voter-client",
      host: LOOPBACK,
      port: dialPort,
      credentials: { password: "site", hostPassword: "host" },
    };
    return direction === "up"
      ? [host, { ...sink, ...client }, { ...source, type: "voter-receiver", host: host.id }]
      : [host, { ...sink, type: "voter-transmit", host: host.id }, { ...source, ...client }];
  };
}

const rtpSink = (sink, port) => ({ ...sink, type: "rtp-audio-out", address: LOOPBACK, port });

const HOPS = {
  "Kroma K.711": kroma("k711"),
  "Kroma Speex": kroma("speex"),
  async Polycom({ name, port, dialPort, sink, source }) {
    const group = { type: "polycom-group", address: LOOPBACK, interface: LOOPBACK };
    return [
      { ...group, id: `${name} near`, port: dialPort, localPort: await freePort() },
      { ...group, id: `${name} far`, port },
      { ...sink, type: "polycom-page-out", group: `${name} near` },
      { ...source, type: "polycom-page-in", group: `${name} far` },
    ];
  },
  RTP: ({ port, dialPort, sink, source }) => [
    rtpSink(sink, dialPort),
    { ...source, type: "rtp-audio-in", address: LOOPBACK, port, idleMs: 500 },
  ],
  "VOTER to the host": voter("up"),
  "VOTER from the host": voter("down"),
};

/** Not a hop until its source has been sent a `create`: the first session gets the hop's port. */
function doorphone({ name, port, dialPort, sink, source }) {
  return [
    {
      id: `${name} cleaner`,
      type: "rtp-cleaner",
      publicIp: LOOPBACK,
      apiListen: "off",
      portMin: port,
      portMax: port + 99,
    },
    rtpSink(sink, dialPort),
    { ...source, type: "rtp-cleaner-session", cleaner: `${name} cleaner`, audio: "stream" },
  ];
}

/** Hops whose far end is not there from the start: audio rings a call, and a station needs `relayBetween`. */
const VISITED_HOPS = {
  async SIP({ name, port, dialPort, sink, source }) {
    const [near, , out] = sipNodes({ localPort: await freePort() }, { name: `${name} near ` });
    const [far, into] = sipNodes({ localPort: port, allow: LOOPBACK }, { name: `${name} far ` });
    return [
      near,
      far,
      { ...out, ...sink, to: `${LOOPBACK}:${dialPort}` },
      { ...into, ...source, answer: "auto" },
    ];
  },
  station({ name, sink, source }) {
    const [near, , out] = stationNodes(`${name}-near`);
    const [far, into] = stationNodes(`${name}-far`);
    return [near, far, { ...out, ...sink }, { ...into, ...source }];
  },
};

/** Plays a browser at each end of a station's hop. The far one holds a key and says what the near one hears. */
async function relayBetween(stations, name) {
  const [ear, mouth] = [await stations.visit(`${name}-near`), await stations.visit(`${name}-far`)];
  let release;
  ear.socket.on("message", (data, isBinary) => {
    if (!isBinary) return;
    if (!release) mouth.key(0, true);
    mouth.socket.send(data.subarray(2));
    clearTimeout(release);
    release = setTimeout(() => ((release = undefined), mouth.key(0, false)), 500);
  });
}

/** `dial` may put something between the two ends: given the port that listens, it returns the one to send to. */
async function buildHop(define, name, targets, dial = (port) => port) {
  let port;
  do port = await freePort();
  while (port % 2 === 1);
  const [sink, source] = [
    { id: `${name} sink`, wires: [] },
    { id: `${name} source`, wires: [[], targets] },
  ];
  return define({ name, port, dialPort: await dial(port), sink, source });
}

module.exports = { HOPS, VISITED_HOPS, buildHop, doorphone, relayBetween };
