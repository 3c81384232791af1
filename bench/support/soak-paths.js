// The paths that the soak carries. Each takes a name and a number, and gives the `nodes` of its flow. The flow's clips go
// to the node "<name> sink", and what comes back to "<name> heard". A path may have a `round(nodeRed, index)`, which
// starts its device's part and may resolve with a function that ends it.

const { pcmu } = require("../../dist/lib/codecs");
const { callApi } = require("../../test/support/cleaner");
const { STREAMS, madeUpPictures, packetize } = require("../../test/support/doorphone");
const { HOPS, buildHop } = require("../../test/support/hops");
const { rtpBurst } = require("../../test/support/rtp");
const { join, tone } = require("../../test/support/signal");
const { SipCaller } = require("../../test/support/sip-caller");
const { SECRET, Visitor } = require("../../test/support/station");
const { freePort } = require("../../test/support/udp");
const { badNetworkTo, openSocket } = require("./bad-network");

const LOOPBACK = "127.0.0.1";
/** Each round plays music as `background`, and an alarm as `emergency` in the middle of it. */
const MUSIC = { hz: 600, ms: 4000, priority: "background" };
const ALARM = { hz: 1000, ms: 1000, priority: "emergency" };

/** The caller sends back what it is played. */
async function sipCall(name) {
  const [localPort, account] = [await freePort(), `${name} account`];
  const echo = await openSocket((datagram, from) => {
    datagram[8] ^= 1; // Another SSRC.
    echo.sendBadly(datagram, from.port);
  });
  const caller = await SipCaller.open(localPort);
  return {
    nodes: [
      { id: account, type: "sip-account", localAddress: LOOPBACK, localPort, allow: LOOPBACK },
      { id: `${name} source`, type: "sip-call-in", account, answer: "auto", wires: [[], [`${name} heard`]] },
      { id: `${name} sink`, type: "sip-call-out", account, wires: [] },
    ],
    async round() {
      const call = caller.ring([`m=audio ${echo.port} RTP/AVP 9`, "a=rtcp:9"]);
      caller.peer.received.length = 0;
      await call.final;
      return call.hangUp;
    },
  };
}

/** It has no sink, so its door sends what the others are played. */
async function doorphone(name) {
  const [apiListen, door, cleaner] = [await freePort(), await openSocket(() => {}), `${name} cleaner`];
  const [music, alarm] = [tone(MUSIC.hz, MUSIC.ms / 2, 8000), tone(ALARM.hz, ALARM.ms, 8000)];
  const voice = rtpBurst(pcmu.createEncoder().encode(join([music, alarm, music])));
  const play = (packets, port) =>
    packets.forEach(({ atMs, datagram }) => setTimeout(() => door.sendBadly(datagram, port), atMs));
  return {
    nodes: [
      { id: cleaner, type: "rtp-cleaner", publicIp: LOOPBACK, apiListen, idleTimeoutSec: 2 },
      {
        id: `${name} source`,
        type: "rtp-cleaner-session",
        cleaner,
        audio: "stream",
        wires: [[], [`${name} heard`]],
      },
    ],
    async round(_nodeRed, index) {
      const [, options, slices] = STREAMS[index % STREAMS.length];
      const medium = { rtpengine_dest: `${LOOPBACK}:${door.port}` };
      const session = { call_id: `call ${index}`, audio: medium, video: medium };
      const { body } = await callApi(apiListen, "POST", "/v1/session", session);
      play(voice, body.audio.a_port);
      play(packetize(madeUpPictures({ slices }), options), body.video.a_port);
    },
  };
}

async function text(name) {
  const [port, link] = [await freePort(), { type: "t140-link", localAddress: LOOPBACK }];
  return {
    isText: true,
    nodes: [
      { ...link, id: `${name} typist`, host: LOOPBACK, port: await badNetworkTo(port) },
      { ...link, id: `${name} reader`, localPort: port },
      { id: `${name} sink`, type: "t140-out", link: `${name} typist`, wires: [] },
      {
        id: `${name} source`,
        type: "t140-in",
        link: `${name} reader`,
        emit: "line",
        wires: [[`${name} heard`]],
      },
    ],
  };
}

const hop = (define) => async (name) => ({
  nodes: await buildHop(define, name, [`${name} heard`], badNetworkTo),
});

/** The browser holds key 0, and sends back what it is played. */
async function station(name, index) {
  const path = `soak-${index}`;
  const nodes = [
    { id: `${name} station`, type: "web-station", path, credentials: { secret: SECRET } },
    {
      id: `${name} source`,
      type: "web-station-in",
      station: `${name} station`,
      wires: [[], [`${name} heard`]],
    },
    { id: `${name} sink`, type: "web-station-out", station: `${name} station`, wires: [] },
  ];
  async function round(nodeRed) {
    const visitor = await Visitor.open(nodeRed.url + path);
    visitor.media = { push: ({ bytes }) => visitor.socket.send(bytes) };
    visitor.key(0, true);
    return () => visitor.socket.close();
  }
  return { nodes, round };
}

const PATHS = {
  ...Object.fromEntries(Object.entries(HOPS).map(([kind, define]) => [kind, hop(define)])),
  SIP: sipCall,
  Station: station,
  Doorphone: doorphone,
  Text: text,
};

module.exports = { ALARM, MUSIC, PATHS };
