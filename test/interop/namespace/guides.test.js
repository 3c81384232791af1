// Each guide is followed in the editor, step by step, in a Node-RED with no flows. The default ports and multicast group
// need the namespace. INTERCOM_INSTALLED may name a node_modules folder with the tarball, to use in place of the checkout.

const fs = require("node:fs");
const path = require("node:path");
const { g722, pcmu } = require("../../../dist/lib/codecs");
const { audioOf, signalsOf, spansOf } = require("../../lib/voter/support");
const { Board, runBoards } = require("../../support/board");
const { dialled } = require("../../support/dtmf");
const { useEditor } = require("../../support/editor");
const { useFlow } = require("../../support/flow");
const { follow } = require("../../support/guide");
const { addLan, needNamespace } = require("../../support/namespace");
const { onTab, startNodeRed } = require("../../support/node-red");
const { dissect, phonePage } = require("../../support/phone");
const { needPrograms, run, startProgram, useTempFolder } = require("../../support/programs");
const { fitTone, rms, tone, toneFile } = require("../../support/signal");
const { toneMs } = require("../../support/sip-flow");
const { coloursOf, startBaresip } = require("../../support/softphones");
const { UdpPeer, sleep, until } = require("../../support/udp");

const [GROUP, HERE] = ["224.0.1.116", "10.77.0.1"];
const soundOf = ({ encoded }) => ({ samples: g722.createDecoder().decode(encoded), sampleRate: 16_000 });

describe("the guides", function () {
  this.timeout(240_000);
  needPrograms("baresip", "ffmpeg", "mosquitto", "mosquitto_sub");
  needNamespace();
  const [inTemp, editor, cleanUps] = [useTempFolder(), useEditor(), []];
  /** Played by our own panel role. */
  const panel = useFlow();
  let nodeRed;

  before(() => addLan(HERE));
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  });

  async function start(name) {
    const userDir = process.env.INTERCOM_INSTALLED && inTemp(name);
    if (userDir) {
      fs.mkdirSync(userDir);
      fs.symlinkSync(process.env.INTERCOM_INSTALLED, path.join(userDir, "node_modules"));
    }
    nodeRed = await startNodeRed(onTab([{ id: "note", type: "comment", name: "", wires: [] }]), { userDir });
    cleanUps.push(nodeRed.stop);
    await editor.open(nodeRed.url);
    return follow(name, editor);
  }

  async function peer(...args) {
    const opened = await UdpPeer.open(...args);
    cleanUps.push(() => opened.close());
    return opened;
  }

  async function phones(guide) {
    await guide.open("paging group 1");
    await guide.pencil("Group");
    await guide
      .row("Interface")
      .locator("select")
      .selectOption({ label: `lan0 (${HERE})` });
    await guide.done();
    const phone = await peer(5001, GROUP, { reuseAddr: true });
    phone.socket.addMembership(GROUP);
    phone.send = (datagram) => phone.socket.send(datagram, 5001, GROUP);
    phone.on = (channel) => dissect(phone.received, channel);
    phone.page = (channel) => until(() => phone.on(channel).ends.length > 0 && phone.on(channel), 30_000);
    return phone;
  }

  it("ring a school's bell, set its timetable, and cut it with the alarm", async () => {
    const guide = await start("school");
    await guide.importExample("School bells and an emergency alarm");
    const phone = await phones(guide);
    await guide.deploy();
    await guide.picture();
    await guide.press("ring now");
    const bell = await phone.page(26);
    bell.should.match({ callerId: "Bell", transmits: { length: 200 } });
    rms(soundOf(bell).samples).should.be.above(1000);

    await guide.open("weekdays 8:30");
    await guide.row("Repeat").waitFor();
    await guide.tray().locator("#inject-time-time").fill("09:15");
    await guide.tray().getByLabel("Friday").last().uncheck();
    await guide.click("Disabled");
    await guide.done();
    await guide.open("raise the alarm");
    await guide.replace("Fire alarm", "Stay inside.");
    await guide.done();
    await guide.deploy();
    const schedule = (await nodeRed.get("flows")).find(({ name }) => name === "weekdays 8:30");
    [schedule.crontab, schedule.d].should.eql(["15 09 * * 1,2,3,4", undefined]);

    phone.received.length = 0;
    await guide.press("ring now");
    await until(() => phone.on(26).transmits.length > 0);
    await guide.press("raise the alarm");
    const siren = await phone.page(50);
    phone.on(26).transmits.length.should.be.below(200);
    siren.should.match({ callerId: "ALARM", transmits: { length: 250 } });
    await until(() => phone.on(50).ends.length >= 24);
    rms(soundOf(phone.on(50)).samples.subarray(16_000 * 5)).should.be.above(300);
    await until(() => phone.on(50).transmits.length > 400);
    await guide.press("stop");
    await until(() => phone.on(50).ends.length >= 36);
    phone.on(50).transmits.length.should.be.below(550);
  });

  it("give Home Assistant a doorphone's ring and picture, and open the door", async () => {
    const login = ["-u", "home", "-P", "assistant"];
    await run("mosquitto_passwd", ["-c", "-b", inTemp("logins"), "home", "assistant"]);
    fs.writeFileSync(
      inTemp("mosquitto.conf"),
      `user root\nlistener 1883 ${HERE}\npassword_file ${inTemp("logins")}\n`,
    );
    cleanUps.push(
      (await startProgram("mosquitto", ["-v", "-c", inTemp("mosquitto.conf")]).until(/running/)).stop,
    );
    const take = (topic) =>
      run("mosquitto_sub", ["-h", HERE, ...login, "-t", topic, "-C", 1, "-N", "-W", 30]);
    const entity = async (kind) => JSON.parse(await take(`homeassistant/${kind}/+/+/config`));

    const guide = await start("doorphone");
    await guide.importExample("Doorphone in Home Assistant");
    await guide.open("doorphone");
    await guide.pencil("Account");
    await guide.click("Add a device");
    await guide.tray().getByPlaceholder("user", { exact: true }).fill("door");
    await guide.tray().getByPlaceholder("password", { exact: true }).fill("longword");
    await guide.done();
    await guide.open("publish");
    await guide.pencil("Server");
    await guide.enter("Server", HERE);
    await guide.click("Security");
    await guide.enter("Username", "home");
    await guide.enter("Password", "assistant");
    await guide.done();
    await guide.open("door code");
    await guide.replace("#1", "42#");
    await guide.done();
    await guide.deploy();
    await guide.sees("publish", "connected");
    await guide.sees("doorphone", "port 5060, 0 of 1 registered");

    const door = await startBaresip(inTemp("door"), {
      port: 5070,
      account: "<sip:door@127.0.0.1:5060>;auth_pass=longword",
    });
    cleanUps.push(door.stop);
    await guide.sees("doorphone", "port 5060, 1 of 1 registered");
    await guide.picture();
    const [event, image, button] = [await entity("event"), await entity("image"), await entity("button")];
    const ring = take(event.state_topic);
    String(await take(event.availability_topic)).should.equal("online");
    door.dial("100");
    event.event_types.should.containEql(JSON.parse(await ring).event_type);
    (await coloursOf(await take(image.image_topic))).should.eql(["red", "green", "blue", "white"]);
    await run("mosquitto_pub", ["-h", HERE, ...login, "-t", button.command_topic, "-m", "PRESS"]);
    await until(() => door.endedCalls() === 1);
    door.digits().should.equal("42#");
  });

  it("have a studio panel talk to the phones, and play and show their page", async () => {
    const guide = await start("studio");
    await guide.importExample("Kroma panel and Polycom phones");
    await guide.open("key 0 talks");
    await guide.pencil("Link");
    await guide.enter("Host", "127.0.0.1");
    // On one machine, the two ends cannot both have port 8087.
    await guide.tray().locator("#node-config-input-port").fill("8088");
    await guide.done();
    const phone = await phones(guide);
    await guide.deploy();
    await guide.sees("key 0 talks", "waiting for the panel");
    await panel.load([
      { id: "link", type: "kroma-link", role: "panel", host: "127.0.0.1", localPort: 8088 },
      { id: "display", type: "kroma-panel-in", link: "link", wires: [["shown"], ["speaker"]] },
      { id: "keys", type: "kroma-panel-out", link: "link", wires: [] },
    ]);
    await guide.sees("key 0 talks", "linked to");
    await guide.picture();

    panel.send("keys", { topic: "key", key: 0, payload: true });
    panel.send("keys", { payload: toneFile(600, 1000) });
    await until(() => phone.on(26).transmits.length > 25);
    panel.send("keys", { topic: "key", key: 0, payload: false });
    toneMs(soundOf(await phone.page(26)), 600).should.be.above(700);

    await phone.replay(phonePage(pcmu.createEncoder().encode(tone(800, 2000, 8000))));
    const played = () => panel.audioAt("speaker");
    await until(() => toneMs({ samples: played(), sampleRate: 8333 }, 800) > 1400);
    const onFirstKey = (topic) =>
      panel.at("shown", topic).flatMap(({ key, payload }) => (key === 0 ? payload : []));
    onFirstKey("label").should.containEql("Lobby");
    onFirstKey("led").should.containEql({ green: "on", red: "off" });
  });

  it("repeat the better of two sites, with a beep and the call sign, and switch off by DTMF", async () => {
    const guide = await start("repeater");
    await guide.importExample("VOTER repeater");
    await guide.open("VOTER receiver");
    await guide.pencil("Host");
    await guide.enter("Host password", "hostpw");
    const passwords = guide.tray().getByLabel(guide.bold("Password"), { exact: true });
    for (const [site, password] of ["hill", "vale"].entries()) await passwords.nth(site).fill(password);
    await guide.click("Repeater");
    await guide.tray().getByLabel(guide.bold("Station ID")).fill("TE5T");
    await guide.done();
    await guide.deploy();

    const boards = [];
    for (const password of ["hill", "vale"]) {
      const socket = await peer();
      const board = new Board(password, (datagram) => socket.send(datagram, 1667));
      socket.socket.on("message", (datagram) => board.receive(datagram));
      boards.push(board);
    }
    cleanUps.push(runBoards(boards));
    await guide.sees("VOTER receiver", "2 of 2 sites up");
    await guide.picture();
    const [hilltop, valley] = boards;
    const hasSent = (hz, peak = 900) =>
      spansOf(hilltop, (frame) => fitTone(frame, hz, 8000).amplitude > peak).length > 0;
    const isTransmitterOff = async () =>
      /transmitter off/.test((await nodeRed.get("intercom/endpoints"))[0].status.text);
    await guide.press("test tone");
    await until(() => hasSent(1000, 7000));
    await until(() => audioOf(hilltop).length >= 4 * 8000);
    await sleep(1500);
    hilltop.heard.length = 0;
    hilltop.play(signalsOf(tone(400, 1000, 8000)).map((signal) => ({ ...signal, rssi: 60 })));
    valley.play(signalsOf(tone(1500, 1000, 8000)).map((signal) => ({ ...signal, rssi: 220 })));
    for (const hz of [1500, 880, 1065]) await until(() => hasSent(hz));
    hasSent(400, 4000).should.be.false();
    valley.play(signalsOf(dialled("*730#")));
    await until(isTransmitterOff);
    valley.play(signalsOf(dialled("*731#")));
    await until(async () => !(await isTransmitterOff()));
  });
});
