const { spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const path = require("node:path");
const { needPrograms, run, useTempFolder } = require("./programs");
const { freePort } = require("./udp");

/** What a link needs to talk to it. */
const LINPHONE = { t140PayloadType: 98, redPayloadType: 100 };

/** Linphone's text stack, for the tests of one `describe`. Returns the function that starts a peer. */
function useLinphoneText() {
  needPrograms("gcc");
  const temp = useTempFolder();
  let child;

  before(async function () {
    const source = path.join(process.env.INTERCOM_REFERENCE_DATA ?? "none", "../peers/ms2peer.c");
    if (!fs.existsSync(source) || !fs.existsSync("/usr/include/mediastreamer2")) this.skip();
    await run("gcc", ["-O1", source, "-o", temp("ms2peer"), "-lmediastreamer", "-lortp", "-lbctoolbox"]);
  });
  afterEach(() => child?.kill());

  return async (remotePort, mode, text = "") => {
    const peer = { port: await freePort(), heard: "" };
    // It sends a keepalive every 1.5 s.
    child = spawn(temp("ms2peer"), [peer.port, remotePort, mode, 60, text, 60, 1500].map(String));
    child.stdout.setEncoding("utf8").on("data", (chunk) => (peer.heard += chunk.replaceAll("\ufeff", "")));
    await once(child.stderr, "data");
    return peer;
  };
}

module.exports = { LINPHONE, useLinphoneText };
