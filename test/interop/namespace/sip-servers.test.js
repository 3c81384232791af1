const fs = require("node:fs");
const { selfSigned } = require("../../support/certificate");
const { useFlow } = require("../../support/flow");
const { needNamespace } = require("../../support/namespace");
const { needPrograms, startProgram, useTempFolder } = require("../../support/programs");
const { random, toneFile } = require("../../support/signal");
const { sipNodes, toneMs, watchCalls } = require("../../support/sip-flow");
const { startSipp } = require("../../support/sipp");
const { PHONE_HZ, startBaresip } = require("../../support/softphones");
const { until } = require("../../support/udp");

/** A PBX with no database. It challenges everyone but the user `door`, since baresip 1.0 knows no SHA-256. */
function kamailioConfig(algorithm) {
  const modules = ["tm", "sl", "rr", "pv", "textops", "siputils", "usrloc", "registrar", "auth"];
  return `
listen=udp:127.0.0.1:5080
listen=tcp:127.0.0.1:5080
children=1
tcp_children=1
dns=no
rev_dns=no
${modules.map((name) => `loadmodule "${name}.so"`).join("\n")}
modparam("auth", "algorithm", "${algorithm}")
request_route {
  if (has_totag()) {
    if (loose_route() || t_check_trans()) t_relay();
    exit;
  }
  if (is_method("CANCEL")) { t_relay(); exit; }
  if (is_method("REGISTER")) {
    if ($fU != "door" && !pv_www_authenticate("pbx", "s3cret", "0")) { www_challenge("pbx", "1"); exit; }
    save("location");
    exit;
  }
  if ($fU != "door" && !pv_proxy_authenticate("pbx", "s3cret", "0")) { proxy_challenge("pbx", "1"); exit; }
  if (!lookup("location")) { sl_send_reply("404", "Not Found"); exit; }
  record_route();
  t_relay();
}
`;
}

describe("SIP with real servers", () => {
  needPrograms("baresip", "kamailio", "sipp");
  needNamespace();
  const inTemp = useTempFolder();
  const flow = useFlow();
  const calls = watchCalls(flow);
  const running = [];
  const keep = (program) => (running.push(program), program);

  afterEach(async function () {
    if (this.currentTest.state === "failed")
      for (const each of running) console.error((each.program ?? each).log.slice(-2500));
    await Promise.all(running.splice(0).map((program) => program.stop()));
  });

  for (const [algorithm, transport] of [
    ["MD5", "udp"],
    ["SHA-256", "tcp"],
  ])
    it(`registers with Kamailio by ${algorithm} over ${transport}, and calls and is called through it`, async () => {
      fs.writeFileSync(inTemp("pbx.cfg"), kamailioConfig(algorithm));
      keep(startProgram("kamailio", ["-f", inTemp("pbx.cfg"), "-DD", "-E", "-Y", inTemp(), "-m", 16]));
      const account = { server: "127.0.0.1:5080", user: "flat", transport };
      await flow.load([
        ...sipNodes(account, { password: "s3cret", callIn: { answer: "auto" } }),
        ...sipNodes({ ...account, localPort: 5062 }, { name: "wrong-", password: "guess" }),
      ]);
      await flow.untilStatus("in", "green", /^registered with 127.0.0.1:5080/);
      await flow.untilStatus("wrong-in", "red", /401 Unauthorized; check the user, login and password/);
      const phone = keep(
        await startBaresip(inTemp(algorithm), {
          port: 5070,
          hasVideo: false,
          account: "<sip:door@127.0.0.1:5080>;answermode=auto",
        }),
      );
      await phone.program.until(/200 OK/);

      for (const [index, start] of [
        () => calls.send("dial", "door"),
        () => phone.dial("sip:flat@127.0.0.1:5080"),
      ].entries()) {
        start();
        const { callId } = await calls.until("answered", index + 1);
        calls.send("clip", toneFile(500, 600));
        await until(
          () => toneMs(calls.heard(callId), PHONE_HZ) >= 1000 && flow.at("completed", "clip").length > index,
        );
        calls.send("dtmf", "4");
        calls.send("hangup");
        await until(() => phone.endedCalls() > index);
        await until(() => toneMs(phone.recording(), 500) >= 400);
      }
      phone.digits().should.equal("44");
      calls.send("dial", "nobody");
      await until(() => flow.errors().length);
      flow.errors().should.eql(["Unknown number: nobody gave 404 Not Found."]);
    });

  it("checks the certificate of a TLS peer, unless told not to", async () => {
    const { certificate, key } = selfSigned("localhost");
    fs.writeFileSync(inTemp("phone.pem"), certificate + key);
    fs.writeFileSync(inTemp("ca.pem"), certificate);
    const config = [`sip_certificate ${inTemp("phone.pem")}`];
    keep(
      await startBaresip(inTemp("tls"), {
        port: 5070,
        hasVideo: false,
        config,
        account: "<sip:door@localhost;transport=tls>;regint=0;answermode=auto",
      }),
    );
    const trusts = {
      strict: {},
      trusting: { ca: inTemp("ca.pem"), verifyservercert: true },
      lax: { verifyservercert: false },
    };
    await flow.load(
      Object.entries(trusts).flatMap(([name, tls], i) => [
        { id: `${name}tls`, type: "tls-config", cert: "", key: "", ca: "", ...tls },
        ...sipNodes(
          { transport: "tls", localPort: 5061 + i, tls: name === "strict" ? "" : `${name}tls` },
          { name },
        ),
      ]),
    );
    for (const [name, host, outcome] of [
      ["strict", "localhost", /self.signed/],
      ["trusting", "127.0.0.1", /does not match/],
      ["trusting", "localhost"],
      ["lax", "127.0.0.1"],
    ]) {
      const [each, errorCount] = [watchCalls(flow, name), flow.errors().length];
      each.send("dial", `door@${host}:5071`);
      if (outcome) (await until(() => flow.errors()[errorCount])).should.match(outcome);
      else await each.until("answered");
      each.send("hangup");
    }
  });

  describe("and a network that loses a tenth of all datagrams, each way", () => {
    /** Stands at port 5090, between SIPp at 5070 and us at 5060. */
    async function startLossyRelay() {
      const relay = await flow.peer(5090);
      const [next, counts] = [random(1), { all: 0, lost: 0 }];
      relay.socket.on("message", (datagram, from) => {
        counts.all++;
        if (next() < 0.1) counts.lost++;
        else
          relay.send(
            String(datagram)
              .replace(/^(Contact:.*):5070/m, "$1:5090")
              .replace(/;branch=/, ";rport$&"),
            from.port === 5060 ? 5070 : 5060,
          );
      });
      return counts;
    }

    async function assertAllWell(sipp, counts, reason) {
      (await sipp.finished).should.eql({ succeeded: 100, failed: 0 });
      await calls.until("ended", 100);
      ["ringing", "answered", reason]
        .map((state) => calls.states().filter((each) => each === state).length)
        .should.eql([100, 100, 100]);
      (counts.lost / counts.all).should.be.within(0.07, 0.13);
      flow.errors().should.eql([]);
    }

    it("takes 100 of 100 calls from SIPp", async () => {
      await flow.load(sipNodes({ allow: "127.0.0.1" }, { callIn: { answer: "auto" } }));
      await flow.untilStatus("in", "green");
      const counts = await startLossyRelay();
      await assertAllWell(
        keep(startSipp("caller", inTemp("caller.xml"), ["127.0.0.1:5090", "-p", 5070, "-m", 100, "-r", 25])),
        counts,
        "hangup",
      );
    });

    it("places 100 of 100 calls to SIPp", async () => {
      const sipp = keep(startSipp("callee", inTemp("callee.xml"), ["-p", 5070, "-m", 100]));
      await flow.load(sipNodes({}));
      await until(() => fs.readFileSync("/proc/net/udp", "utf8").includes(":13CE "));
      const counts = await startLossyRelay();
      flow.helper
        .getNode("events")
        .on(
          "input",
          ({ payload, callId }) => payload.state === "answered" && calls.send("hangup", "", { callId }),
        );
      for (let i = 0; i < 100; i++) calls.send("dial", "127.0.0.1:5090");
      await assertAllWell(sipp, counts, "local");
    });
  });
});
