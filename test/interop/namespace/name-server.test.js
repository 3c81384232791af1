const fs = require("node:fs");
const { needNamespace } = require("../../support/namespace");
const { run, useTempFolder } = require("../../support/programs");
const { UdpPeer } = require("../../support/udp");

/** Opens an endpoint whose host must be looked up, closes it as a deploy would, and opens another. */
const DEPLOY = `
  const { Endpoint } = require(${JSON.stringify(require.resolve("../../../dist/lib/engine"))});
  const settings = { port: 5004, ttl: 1, codec: "pcmu", frameMs: 20, leadInMs: 0, ssrc: 1 };
  (async () => {
    const first = new Endpoint("rtpSender", { ...settings, address: "speaker.test" });
    await first.counters();
    const startMs = performance.now();
    await first.close();
    await new Endpoint("rtpSender", { ...settings, address: "127.0.0.1" }).counters();
    console.log(JSON.stringify({ tookMs: performance.now() - startMs, status: first.status }));
    process.exit();
  })();`;

describe("a name server that never answers", () => {
  needNamespace();
  const inTemp = useTempFolder();

  it("does not hold a deploy", async () => {
    const server = await UdpPeer.open(53);
    fs.writeFileSync(inTemp("resolv.conf"), "nameserver 127.0.0.1\noptions timeout:8 attempts:1\n");
    const script = 'mount --bind "$0" /etc/resolv.conf && exec "$1" -e "$2"';
    const args = ["--mount", "sh", "-c", script, inTemp("resolv.conf"), process.execPath, DEPLOY];
    const { tookMs, status } = JSON.parse(await run("unshare", args).finally(() => server.close()));
    server.received.should.not.be.empty();
    status.should.eql({ state: "fault", text: "still looking up the host's name" });
    // The look-up has 7 s to go.
    tookMs.should.be.below(4000);
  });
});
