// A real Node-RED with its logins on, real browsers, and real peers.

const fs = require("node:fs");
const { resolveNodeRed } = require("../../../scripts/project");
const { pcmu } = require("../../../dist/lib/codecs");
const { selfSigned } = require("../../support/certificate");
const { launchFirefox } = require("../../support/firefox");
const { addLan, needNamespace } = require("../../support/namespace");
const { readFlow, startNodeRed } = require("../../support/node-red");
const { dissect, phonePage } = require("../../support/phone");
const { ffmpeg, needPrograms, startProgram, useTempFolder } = require("../../support/programs");
const { samplesOf, tone } = require("../../support/signal");
const { PHONE_HZ, startBaresip } = require("../../support/softphones");
const { SECRET, askForTicket, stationNodes } = require("../../support/station");
const {
  MICROPHONE_HZ,
  followSpeaker,
  heardMs,
  installProbes,
  usePages,
} = require("../../support/station-page");
const { UdpPeer, sleep, until } = require("../../support/udp");

const [LAN, GROUP, PROXY_PORT] = ["192.168.1.50", "224.0.1.116", 8443];
const LOGIN = { username: "family", password: "let us in" };
const PAGE_HZ = 600;
const CLOCKWISE = "red green blue white";

/** The two examples as they are saved, and a station "shed" that talks with the office. */
function flows() {
  const examples = ["Browser station and Polycom phones", "Doorphone on a wall tablet"].flatMap((name) =>
    readFlow(`examples/${name}.json`),
  );
  const changes = {
    "web-station": { credentials: { secret: SECRET } },
    "sip-account": { allow: "127.0.0.1" },
  };
  const { id: officeOut, z, station } = examples.find(({ type }) => type === "web-station-out");
  const [shed, ...others] = stationNodes("shed", { source: { wires: [[], [officeOut]] } });
  const toShed = { id: "to shed", type: "web-station-in", station, talkKeys: "1", wires: [[], ["shed out"]] };
  return [
    ...examples.map((node) => ({ ...node, ...changes[node.type] })),
    shed,
    ...[...others, toShed].map((node) => ({ ...node, z, x: 0, y: 0 })),
  ];
}

describe("a station among real peers", () => {
  needPrograms("baresip", "ffmpeg", "nginx", "firefox-esr", "pulseaudio");
  needNamespace();
  before(() => addLan(LAN));
  const inTemp = useTempFolder();
  const openPage = usePages();
  const cleanUps = [];
  afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

  async function start(settings) {
    const nodeRed = await startNodeRed(flows(), { settings });
    cleanUps.push(() => nodeRed.stop());
    return nodeRed;
  }

  async function phones() {
    const peer = await UdpPeer.open(5001, GROUP, { reuseAddr: true });
    cleanUps.push(() => peer.close());
    peer.socket.addMembership(GROUP);
    peer.send = (datagram) => peer.socket.send(datagram, 5001, GROUP);
    const page = () => dissect(peer.received);
    return {
      page: () =>
        peer.replay(phonePage(pcmu.createEncoder().encode(tone(PAGE_HZ, 2500, 8000)), { channel: 30 })),
      arePaged: () => until(() => page().transmits.length > 50),
      async heardMs() {
        await until(() => page().ends.length > 0);
        const samples = samplesOf(
          await ffmpeg(["-f", "g722", "-i", "-", "-f", "s16le", "-"], page().encoded),
        );
        return heardMs({ samples, sampleRate: 16_000 }, MICROPHONE_HZ);
      },
    };
  }

  async function ring() {
    const door = await startBaresip(fs.mkdtempSync(inTemp("door")), {
      port: 5070,
      account: '"Front door" <sip:door@127.0.0.1>;regint=0',
    });
    cleanUps.push(() => door.stop());
    door.dial("sip:hall@127.0.0.1:5060");
    return door;
  }

  /** With the manual's own `location` block. */
  async function startNginx(nodeRedUrl) {
    const { certificate, key } = selfSigned("localhost");
    const [, location] = /```nginx\n([^`]+)```/.exec(
      fs.readFileSync(`${__dirname}/../../../docs/station.md`, "utf8"),
    );
    const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
      (name) => `${name}_temp_path ${inTemp(name)};`,
    );
    fs.writeFileSync(inTemp("tls.pem"), certificate + key);
    fs.writeFileSync(
      inTemp("nginx.conf"),
      `daemon off; master_process off; user root; pid ${inTemp("nginx.pid")}; error_log stderr notice; events {}
      http { access_log ${inTemp("access.log")}; ${folders.join(" ")}
        server { listen 127.0.0.1:${PROXY_PORT} ssl; ssl_certificate ${inTemp("tls.pem")}; ssl_certificate_key ${inTemp("tls.pem")};
          ${location.replace("http://127.0.0.1:1880/", nodeRedUrl)} } }`,
    );
    const nginx = await startProgram("nginx", ["-e", "stderr", "-c", inTemp("nginx.conf")]).until(
      /getrlimit/,
    );
    cleanUps.push(() => nginx.stop());
    return `https://localhost:${PROXY_PORT}/house/`;
  }

  async function useEverything(root, options) {
    const open = (path) => openPage(root + path, options);
    const [group, office, shed] = [await phones(), await open("office"), await open("shed")];
    await office.hold("Paging group 1", () => group.arePaged());
    (await group.heardMs()).should.be.above(600);
    await Promise.all([group.page(), office.sees("Lobby is speaking"), office.hears(PAGE_HZ, 1000)]);
    await office.hold("Paging group 2", () => shed.hears(MICROPHONE_HZ, 500));
    await shed.hold("Key 0", () => office.hears(MICROPHONE_HZ, 500));
    await Promise.all([office.close(), shed.close()]);

    const [hall, door] = [await open("hall"), await ring()];
    await hall.sees("Front door");
    await hall.shows(CLOCKWISE);
    await hall.key("Answer").click();
    await hall.hears(PHONE_HZ, 1000);
    await hall.hold(/Hold to talk/, () =>
      until(async () => (await sleep(250), heardMs(door.recording(), MICROPHONE_HZ) > 500)),
    );
    await hall.key("Keypad").click();
    await hall.key(/^7$/).click();
    await hall.key("Open the door").click();
    await until(() => door.digits() === "7#1");
    await hall.key("Hang up").click();
    await until(() => door.endedCalls() === 1);
    await hall.locator("#visit").waitFor({ state: "hidden" });
  }

  it("pages, is paged, talks with another, and sees and answers baresip", async () => {
    const nodeRed = await start();
    await useEverything(nodeRed.url);
    nodeRed.log().should.not.match(/\[(error|warn)\] \[/);
  });

  it("does the same through nginx with TLS and a prefix, under httpNodeRoot and httpNodeAuth", async () => {
    const pass = require(resolveNodeRed("bcryptjs")).hashSync(LOGIN.password, 4);
    const nodeRed = await start({ httpNodeRoot: "/endpoint", httpNodeAuth: { user: LOGIN.username, pass } });
    (await fetch(`${nodeRed.url}office`)).status.should.equal(404);
    (await fetch(`${nodeRed.url}endpoint/office`)).status.should.equal(401);
    (await askForTicket(`${nodeRed.url}endpoint/office`)).status.should.equal(401);
    await useEverything(`${await startNginx(nodeRed.url)}endpoint/`, { httpCredentials: LOGIN });
    fs.readFileSync(inTemp("access.log"), "utf8")
      .should.match(/socket/)
      .and.not.match(/horse/);
  });

  it("says so when httpNodeRoot is false", async () => {
    const nodeRed = await start({ httpNodeRoot: false });
    await until(() => /httpNodeRoot is false/.test(nodeRed.log()));
    (await fetch(`${nodeRed.url}office`)).status.should.equal(404);
  });

  it("talks, listens and watches in Firefox", async () => {
    const [nodeRed, group] = [await start(), await phones()];
    // Firefox runs no audio without a device.
    const environment = {
      PULSE_SERVER: `unix:${inTemp("pulse.socket")}`,
      HOME: inTemp(),
      XDG_RUNTIME_DIR: inTemp(),
    };
    const modules = [
      "module-null-sink",
      `module-native-protocol-unix auth-anonymous=1 socket=${inTemp("pulse.socket")}`,
    ];
    const sound = startProgram(
      "pulseaudio",
      ["-n", "--exit-idle-time=-1", "--use-pid-file=no", ...modules.flatMap((each) => ["-L", each])],
      { env: { ...process.env, ...environment } },
    );
    cleanUps.push(() => sound.stop());
    await until(() => fs.existsSync(inTemp("pulse.socket")));
    const firefox = await launchFirefox(inTemp("firefox"), environment);
    cleanUps.push(() => firefox.close());
    const sees = (text) =>
      until(async () => (await firefox.evaluate("document.body.innerText")).includes(text));
    const link = (path) => `${nodeRed.url}${path}#${new URLSearchParams({ secret: SECRET })}`;

    await firefox.open(link("office"), installProbes);
    await sees("Hold to talk");
    await firefox.key("keyDown", "0");
    await group.arePaged();
    await firefox.key("keyUp", "0");
    (await group.heardMs()).should.be.above(600);
    await Promise.all([
      group.page(),
      followSpeaker(() => firefox.evaluate("probes.read()")).hears(PAGE_HZ, 1000),
    ]);

    await ring();
    await firefox.open(link("hall"));
    for (const player of ["canvas", "video"]) {
      // As on plain http and on Android, which have no WebCodecs.
      if (player === "video") await firefox.open(link("hall/"), () => delete globalThis.VideoDecoder);
      await until(() => firefox.evaluate(`document.querySelector("${player}").checkVisibility()`));
      await until(async () => (await firefox.evaluate("probes.colours()")) === CLOCKWISE);
    }
    if (process.env.SCREENSHOTS)
      fs.writeFileSync(`${process.env.SCREENSHOTS}/firefox.png`, await firefox.screenshot());
  });
});
