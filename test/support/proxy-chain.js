const path = require("node:path");
const { runCleaner } = require("./cleaner");
const { startProgram } = require("./programs");
const { parseSip, writeSip } = require("./sip");
const { UdpPeer, until } = require("./udp");

const [PROXY, BROWSERS, DOOR, ...CLEANER_IPS] = [1, 2, 3, 4, 5].map((host) => `10.77.0.${host}`);
const TOKEN = "interop";

/** One end of SIP, which talks to the proxy alone. */
async function openSipEnd(address, port) {
  const peer = await UdpPeer.open(port, address);
  const send = (lines, sdp) => peer.socket.send(writeSip(lines, sdp), 5060, PROXY);
  return Object.assign(peer, {
    sendSip: send,
    /** The latest message whose first line and CSeq match. */
    heard: (pattern) =>
      peer.received
        .map(({ datagram }) => parseSip(datagram))
        .findLast((sip) => pattern.test(`${sip.start} ${sip.valueOf("CSeq")}`)),
    reply({ linesOf }, status, tag, sdp) {
      const to = linesOf("To")[0].includes("tag=") ? linesOf("To") : [`${linesOf("To")};tag=${tag}`];
      const contact = `Contact: <sip:${tag}@${address}:${port}>`;
      send([`SIP/2.0 ${status}`, ...linesOf("Via|From|Call-ID|CSeq|Record-Route"), ...to, contact], sdp);
    },
  });
}

/** Kamailio with the manual's configuration. Of the `listed` cleaners, the first `count` run. `keep` gets each program. */
async function startChain({ rtpengine, folder, keep, count = 1, listed = count, settings = [] }) {
  const environments = CLEANER_IPS.map((address, i) => ({
    PUBLIC_IP: address,
    API_LISTEN_ADDR: `127.0.0.1:${8080 + i}`,
    SERVICE_PASSWORD: TOKEN,
  }));
  const cleaners = await Promise.all(
    environments.slice(0, count).map((each) => keep(runCleaner(each)).ready()),
  );
  const defines = [
    `SIP_SOCKET=udp:${PROXY}:5060`,
    `BROWSERS_IP="${BROWSERS}"`,
    `RTPENGINE="udp:127.0.0.1:${rtpengine.controlPort}"`,
    `CLEANERS="${environments.slice(0, listed).map((each) => `http://${each.API_LISTEN_ADDR}`)}"`,
    `CLEANER_TOKEN="${TOKEN}"`,
    ...settings,
  ].flatMap((each) => ["-A", each]);
  const config = path.join(__dirname, "../../docs/kamailio.cfg");
  keep(
    startProgram("kamailio", ["-f", config, "-DD", "-E", "-n", 2, "-Y", folder, "-w", folder, ...defines]),
  );
  const prober = await openSipEnd(BROWSERS, 5099);
  const probe = [
    `OPTIONS sip:${PROXY} SIP/2.0`,
    `Via: SIP/2.0/UDP ${BROWSERS}:5099;branch=z9hG4bK0`,
    ...["From: <sip:a@b>;tag=1", "To: <sip:a@b>", "Call-ID: probe", "CSeq: 1 OPTIONS"],
  ];
  await until(() => (prober.sendSip(probe), prober.heard(/405/))).finally(() => prober.close());
  return cleaners;
}

module.exports = { BROWSERS, CLEANER_IPS, DOOR, PROXY, TOKEN, openSipEnd, startChain };
