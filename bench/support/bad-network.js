// Loses 2% of the packets, and delays the rest by up to 30 ms.

const { random } = require("../../test/support/signal");
const { UdpPeer } = require("../../test/support/udp");

const [LOSS, JITTER_MS] = [0.02, 30];
const chance = random(1);

/** A socket that keeps no record, and has `sendBadly`. */
async function openSocket(onMessage) {
  const peer = await UdpPeer.open();
  peer.socket.removeAllListeners("message").on("message", onMessage);
  peer.sendBadly = (datagram, port) =>
    chance() > LOSS && setTimeout(() => peer.send(datagram, port), chance() * JITTER_MS);
  return peer;
}

/** Returns the port that stands for `port`, in both directions. */
async function badNetworkTo(port) {
  let callerPort;
  const relay = await openSocket((datagram, from) => {
    if (from.port !== port) callerPort = from.port;
    if (callerPort) relay.sendBadly(datagram, from.port === port ? callerPort : port);
  });
  return relay.port;
}

module.exports = { badNetworkTo, openSocket };
