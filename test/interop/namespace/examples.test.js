// The examples run as they are saved, on the default ports and multicast groups, so they need the namespace.

const fs = require("node:fs");
const path = require("node:path");
const { isDeepStrictEqual } = require("node:util");
const manifest = require("../../../package.json");
const { pcmu } = require("../../../dist/lib/codecs");
const { Endpoint } = require("../../../dist/lib/engine");
const { audioOf, signalsOf, spansOf } = require("../../lib/voter/support");
const { Board, runBoards } = require("../../support/board");
const { callApi } = require("../../support/cleaner");
const { dialled, digitsIn } = require("../../support/dtmf");
const { addLan, needNamespace } = require("../../support/namespace");
const { readFlow, startNodeRed } = require("../../support/node-red");
const { dissect, phonePage } = require("../../support/phone");
const { needPrograms, run, startProgram, useTempFolder } = require("../../support/programs");
const { rtpBurst } = require("../../support/rtp");
const { fitTone, tone } = require("../../support/signal");
const { useSpeechServers, voice } = require("../../support/speech");
const { SECRET, Visitor } = require("../../support/station");
const { readSentText, textPacket } = require("../../support/text");
const { UdpPeer, sleep, until } = require("../../support/udp");

const GROUP = "224.0.1.116";
const NAMES = fs.readdirSync(path.join(__dirname, "../../../examples")).map((file) => path.parse(file).name);
const VOICE = pcmu.createEncoder().encode(tone(600, 600, 8000));
const THREE = pcmu.createEncoder().encode(voice(3, 600, 8000));
const PASSWORDS = {
  credentials: { password: "hostpw", sitePasswords: '{"Hilltop":"hill","Valley":"vale"}' },
};
const exampleOf = (name) => readFlow(`examples/${name}.json`);
const textAt = ({ received }) =>
  received.flatMap(({ datagram }) => (datagram[0] >> 6 === 2 ? readSentText(datagram).primary : [])).join("");
const udpSent = () => Number(/^Udp: \d+ \d+ \d+ (\d+)/m.exec(fs.readFileSync("/proc/net/snmp", "utf8"))[1]);

describe("the examples", function () {
  needPrograms("mosquitto", "mosquitto_pub");
  needNamespace();
  const inTemp = useTempFolder();
  const speechServers = useSpeechServers();
  const cleanUps = [];
  let nodeRed, broker, flow, logStart;

  async function peer(...args) {
    const opened = await UdpPeer.open(...args);
    cleanUps.push(() => opened.close());
    return opened;
  }

  /** Deploys an example with the settings, by node type, that its comments ask the user for. */
  async function deploy(name, settings = {}) {
    logStart = nodeRed.log().length;
    flow = [name]
      .flat()
      .flatMap(exampleOf)
      .map((node) => ({ ...node, ...settings[node.type] }));
    await nodeRed.deploy(flow);
    await until(
      async () =>
        (await nodeRed.get("intercom/endpoints")).every(({ status }) => status.text !== "starting") &&
        /Started flows/.test(nodeRed.log().slice(logStart)),
    );
  }
  const click = (name) => nodeRed.inject(flow.find((node) => node.name === name).id);

  async function phones(address = GROUP, port = 5001) {
    const phone = await peer(port, address, { reuseAddr: true });
    phone.socket.addMembership(address);
    phone.send = (datagram) => phone.socket.send(datagram, port, address);
    /** Resolves with the page once it has ended. */
    phone.page = (channel) =>
      until(() => dissect(phone.received, channel).ends.length > 0 && dissect(phone.received, channel));
    return phone;
  }

  /** Played by our own panel role, from the library. */
  async function panel() {
    const places = { host: "127.0.0.1", port: 8087, localPort: 8088 };
    const link = new Endpoint("kroma", {
      role: "panel",
      ...places,
      codec: "k711",
      model: "TP5008",
      panelName: "",
      peerName: "",
    });
    const events = [];
    const listen = { mode: "key", voxThresholdDb: -40, voxHangMs: 700, wantsAudio: false };
    const client = link.attach({ listen }, { event: (event) => events.push(event) });
    const shows = (wanted) =>
      until(() =>
        events.some((event) =>
          Object.keys(wanted).every((name) => isDeepStrictEqual(event[name], wanted[name])),
        ),
      );
    cleanUps.push(() => link.close());
    await shows({ state: "up" });
    return { shows, press: (key) => client.send({ type: "key", key, isPressed: true }) };
  }

  async function masterBoard() {
    const socket = await peer();
    const board = new Board("hill", (datagram) => socket.send(datagram, 1667));
    socket.socket.on("message", (datagram) => board.receive(datagram));
    cleanUps.unshift((board.stop = runBoards([board])));
    await until(() => board.isConnected);
    await sleep(200);
    return Object.assign(board, {
      talk: () => board.play(Array(30).fill({ rssi: 200, codes: VOICE.subarray(0, 160) })),
    });
  }

  before(async () => {
    addLan("10.77.0.1");
    fs.writeFileSync(inTemp("mosquitto.conf"), "user root\nlistener 1883 127.0.0.1\nallow_anonymous true\n");
    broker = await startProgram("mosquitto", ["-v", "-c", inTemp("mosquitto.conf")]).until(/running/);
    nodeRed = await startNodeRed([], { settings: { fileWorkingDirectory: inTemp() } });
  });
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0)) await cleanUp();
  });
  after(() => Promise.all([nodeRed?.stop(), broker?.stop()]));

  it("show every node, and use only core nodes besides", async () => {
    const sets = await nodeRed.get("nodes");
    const typesOf = (module) => sets.filter((set) => set.module === module).flatMap(({ types }) => types);
    const used = new Set(NAMES.flatMap(exampleOf).map(({ type }) => type));
    [...used]
      .filter((type) => !["tab", ...typesOf("node-red")].includes(type))
      .sort()
      .should.eql(typesOf(manifest.name).sort());
  });

  for (const name of NAMES) {
    it(`deploy and send nothing until the user acts: ${name}`, async () => {
      await nodeRed.deploy([]);
      const before = udpSent();
      await deploy(name);
      await sleep(700);
      udpSent().should.equal(before);
      const errors =
        nodeRed
          .log()
          .slice(logStart)
          .match(/\[error\].*/g) ?? [];
      errors.filter((line) => !/password is not set|Public address is missing/.test(line)).should.eql([]);
    });
  }

  it("ring the school bell, and speak the alarm on the emergency channel", async () => {
    const phone = await phones();
    await deploy("School bell on a schedule");
    await click("ring now");
    (await phone.page(26)).should.match({ callerId: "Bell", transmits: { length: 200 } });
    await deploy("Spoken alarm on the emergency channel");
    await click("raise the alarm");
    await until(() => dissect(phone.received, 50).transmits.length > 50);
    await click("stop");
    (await phone.page(50)).callerId.should.equal("FIRE ALARM");
  });

  it("imported together, let the alarm cut the bell, and record both", async () => {
    const phone = await phones();
    await deploy(["School bell on a schedule", "Spoken alarm on the emergency channel", "Record every page"]);
    // The first words that eSpeak says take longer than one bell rings.
    for (let i = 0; i < 8; i++) await click("ring now");
    await until(() => dissect(phone.received).transmits.length > 5);
    await click("raise the alarm");
    await until(() => dissect(phone.received, 50).transmits.length > 50);
    await click("stop");
    const { transmits, ends } = await phone.page(50);
    const during = phone.received.slice(
      phone.received.indexOf(transmits[0]),
      phone.received.indexOf(ends[0]),
    );
    dissect(during).transmits.should.be.empty();
    await until(() => dissect(phone.received).alerts.at(-1).atMs > ends[0].atMs);
    const files = () => String(fs.readdirSync(inTemp("pages")));
    await until(() => /channel 26 Bell.*channel 50 FIRE/.test(files()));
    await nodeRed.deploy([]);
    fs.rmSync(inTemp("pages"), { recursive: true });
  });

  it("page phones and RTP speakers together", async () => {
    const [phone, speaker] = [await phones(), await phones("224.0.2.60", 50000)];
    await deploy("Page phones and RTP speakers together");
    await click("announce");
    const { transmits } = await phone.page(26);
    // The speakers may end a moment after the phones.
    await until(() => speaker.received.length >= transmits.length + 45);
    await sleep(200);
    speaker.received.length.should.be.approximately(transmits.length + 48, 3);
  });

  it("record a page", async () => {
    await deploy("Record every page");
    await (await phones()).replay(phonePage(VOICE, { callerId: "../Lobby" }));
    const file = await until(() => fs.existsSync(inTemp("pages")) && fs.readdirSync(inTemp("pages"))[0]);
    file.should.endWith("channel 26 ___Lobby.wav");
    await until(() => fs.statSync(inTemp("pages", file)).size === 44 + 2 * VOICE.length);
  });

  it("publish a panel's key to MQTT, and light its LED from there", async () => {
    const subscriber = startProgram("mosquitto_sub", ["-h", "127.0.0.1", "-v", "-t", "intercom/kroma/key/#"]);
    cleanUps.push(subscriber.stop);
    broker.log = "";
    await deploy("Kroma keys in Home Assistant");
    await broker.until(/intercom\/kroma\/led/);
    const device = await panel();
    device.press(0);
    await subscriber.until(/intercom\/kroma\/key\/0 pressed/);
    await run("mosquitto_pub", ["-h", "127.0.0.1", "-t", "intercom/kroma/led/1", "-m", "ON"]);
    await device.shows({ key: 1, led: { green: "on", red: "off" } });
  });

  it("share a page through MQTT with another building", async () => {
    const [here, there] = [await phones(), await phones("224.0.1.117")];
    const swap = (node) =>
      node.env
        ? { ...node, env: node.env.map((each, i) => ({ ...each, value: node.env[1 - i].value })) }
        : node;
    const other = exampleOf("Share pages between buildings").map((node) =>
      node.address ? { ...node, address: "224.0.1.117" } : swap(node),
    );
    broker.log = "";
    cleanUps.push((await startNodeRed(other)).stop);
    await deploy("Share pages between buildings");
    await broker.until(/pages\/north[^]*pages\/south/);
    await here.replay(phonePage(VOICE, { channel: 49 }));
    const page = await there.page(49);
    page.callerId.should.equal("Lobby");
    page.transmits.length.should.be.within(30, 45);
  });

  it("repeat a radio site with a beep and an ID, and switch the transmitter by DTMF codes", async () => {
    await deploy("VOTER repeater", { "voter-host": PASSWORDS });
    const board = await masterBoard();
    const hears = (hz, peak = 900) =>
      until(() => spansOf(board, (frame) => fitTone(frame, hz, 8000).amplitude > peak).length > 0);
    const shows = (text) =>
      until(async () => (await nodeRed.get("intercom/endpoints"))[0].status.text === text);
    board.talk();
    for (const hz of [600, 880, 1065]) await hears(hz);
    board.play(signalsOf(dialled("*730#")));
    await shows("transmitter off on voter main");
    digitsIn(audioOf(board)).should.equal("");
    board.play(signalsOf(dialled("*731#")));
    await shows("1 of 2 sites up");
    await click("test tone");
    await hears(1000, 7000);
  });

  it("join a radio site to the phones both ways, and alert when it goes down", async () => {
    const phone = await phones();
    await deploy("VOTER radio and Polycom phones", { "voter-host": PASSWORDS });
    const joined = await masterBoard();
    joined.talk();
    (await phone.page(27)).callerId.should.equal("Hilltop");
    await phone.replay(phonePage(VOICE, { channel: 27 }));
    await until(() => joined.heard.length >= 30);
    joined.stop();

    await deploy("Alert when a VOTER site goes down", { "voter-host": PASSWORDS });
    (await masterBoard()).stop();
    (await phone.page(26)).callerId.should.equal("Radio alert");
  });

  it("speak and show a typed line, and answer a key and a page in text", async () => {
    await deploy("Real-time text, phones and a panel");
    const [phone, device, typist] = [await phones(), await panel(), await peer()];
    typist.send(textPacket({ sequence: 0, marker: true, text: "Hi\u2028" }), 11000);
    await device.shows({ key: 2, text: "Hi" });
    (await phone.page(26)).callerId.should.equal("Text");
    device.press(1);
    await phone.replay(phonePage(VOICE));
    await until(() => ["coming to help", "Lobby is paging"].every((text) => textAt(typist).includes(text)));
  });

  it("blink a key and page the visitor when the doorbell rings", async () => {
    await deploy("Doorbell on a panel and the phones", { "rtp-cleaner": { publicIp: "127.0.0.1" } });
    const [phone, device] = [await phones(), await panel()];
    const { body } = await callApi(8080, "POST", "/v1/session", { call_id: "bell", caller: "Gate" });
    await device.shows({ key: 3, led: { green: "blink", red: "off" } });
    await (await peer()).replay(rtpBurst(VOICE), body.audio.a_port);
    (await phone.page(26)).callerId.should.equal("Gate");
  });

  it("give a page as real-time text, and on a station", async () => {
    await speechServers.wyoming({ port: 10300 });
    await deploy("Read every page as text", { "web-station": { credentials: { secret: SECRET } } });
    const visitor = await Visitor.open(`${nodeRed.url}captions`);
    cleanUps.push(() => visitor.socket.close());
    const [phone, reader] = [await phones(), await peer()];
    reader.send(textPacket({ sequence: 0, marker: true, text: "\ufeff" }), 11000);
    await phone.replay(phonePage(THREE, { channel: 50 }));
    await until(() => textAt(reader).includes("EMERGENCY Lobby: three\u2028"));
    await until(() => visitor.lines().includes("Lobby: three"));
  });

  it("log what is said on the radio, and find it", async () => {
    await speechServers.wyoming({ port: 10300 });
    await deploy("Searchable log of radio traffic", { "voter-host": PASSWORDS });
    const search = async (query) => (await nodeRed.request(`radio-log?${query}`)).text();
    (await search("q=three")).should.equal("Nothing found.");
    (await masterBoard()).play(
      Array.from({ length: 30 }, (_, i) => ({ rssi: 200, codes: THREE.subarray(160 * i, 160 * (i + 1)) })),
    );
    await until(async () => /^\d{4}-[\d-]+T[\d:]+Z Hilltop: \w+$/.test(await search("q=HILLTOP")));
    for (const query of ["q=hilltop+ambulance", "month=1999-01"])
      (await search(query)).should.equal("Nothing found.");
  });

  it("tell Home Assistant of zones, keys and the last caption, on topics that work", async () => {
    const [, piper] = [
      await speechServers.wyoming({ port: 10300 }),
      await speechServers.wyoming({ port: 10200 }),
    ];
    const publish = (topic, text, ...more) =>
      run("mosquitto_pub", ["-h", "127.0.0.1", "-t", topic, "-m", text, ...more]);
    await publish("intercom/announce/26", "Stale", "-r");
    await deploy("Announcements and captions in Home Assistant");
    const subscriber = startProgram("mosquitto_sub", ["-h", "127.0.0.1", "-v", "-t", "#"]);
    cleanUps.push(subscriber.stop);
    const discovered = () => [
      ...subscriber.log.matchAll(/^homeassistant\/(\w+)\/intercom\/\w+\/config (.*)\n/gm),
    ];
    await until(() => discovered().length >= 12);
    const entity = (kind, name) =>
      discovered()
        .flatMap(([, component, json]) => (component === kind ? JSON.parse(json) : []))
        .find((each) => each.name === name);
    const hears = (topic, text) => until(() => subscriber.log.includes(`${topic} ${text}\n`));

    const [phone, device] = [await phones(), await panel()];
    await hears(entity("notify", "Workshop").availability_topic, "online");
    await publish(entity("notify", "Workshop").command_topic, "Lunch");
    (await phone.page(27)).callerId.should.equal("Announcement");
    piper.said.should.eql([{ text: "Lunch" }]);
    device.press(2);
    await hears(entity("binary_sensor", "Key 2").state_topic, "ON");
    await phone.replay(phonePage(THREE));
    await hears(
      entity("sensor", "Last caption").state_topic,
      '{"text":"three","source":"Lobby","channel":26,"priority":"normal"}',
    );
  });
});
