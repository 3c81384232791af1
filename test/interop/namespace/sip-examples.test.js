// The examples run as they are saved, on port 5060 and the default multicast groups, so they need the namespace.

/* global RED */
const fs = require("node:fs");
const path = require("node:path");
const { pcmu } = require("../../../dist/lib/codecs");
const { useEditor } = require("../../support/editor");
const { addLan, needNamespace } = require("../../support/namespace");
const { onTab, readFlow, startNodeRed } = require("../../support/node-red");
const { dissect } = require("../../support/phone");
const { useFlow } = require("../../support/flow");
const { ffmpeg, needPrograms, startProgram, useTempFolder } = require("../../support/programs");
const { payloadsOf } = require("../../support/rtp");
const { rms } = require("../../support/signal");
const { sipNodes, toneMs, watchCalls } = require("../../support/sip-flow");
const { PHONE_HZ, coloursOf, startBaresip } = require("../../support/softphones");
const { UdpPeer, sleep, until } = require("../../support/udp");

const MANUAL = fs.readFileSync(path.join(__dirname, "../../../docs/sip.md"), "utf8");
const LAN_ADDRESS = "10.77.0.1";

describe("the SIP examples", () => {
  needPrograms("baresip", "ffmpeg", "mosquitto", "mosquitto_sub");
  needNamespace();
  const inTemp = useTempFolder();
  /** The devices at the far end that our own nodes play. */
  const devices = useFlow();
  const running = [];
  const keep = (program) => (running.push(program), program);
  let nodeRed, flow;

  before(() => addLan(LAN_ADDRESS));
  afterEach(async () => {
    await Promise.all(running.splice(0).map((program) => program.stop()));
    (nodeRed.log().match(/\[error\].*/g) ?? []).should.eql([]);
  });

  const click = (name) => nodeRed.inject(flow.find((node) => node.name === name).id);

  async function start(name, user) {
    const credentials = { devicePasswords: JSON.stringify({ [user]: "s3cret" }) };
    flow = readFlow(`examples/${name}.json`).map((node) =>
      node.type === "sip-account" ? { ...node, credentials } : node,
    );
    nodeRed = keep(await startNodeRed(flow));
    await until(async () =>
      (await nodeRed.get("intercom/endpoints")).some(({ status }) => /0 of 1/.test(status.text)),
    );
  }

  async function baresip(user, options) {
    const account = `<sip:${user}@127.0.0.1:5060>;auth_pass=s3cret;answermode=auto`;
    const phone = keep(
      await startBaresip(inTemp(user), { port: 5070, account, hasVideo: false, ...options }),
    );
    await phone.program.until(/200 OK/);
    return phone;
  }

  async function joinGroup(address, port) {
    const peer = await UdpPeer.open(port, address, { reuseAddr: true });
    peer.socket.addMembership(address);
    devices.peers.push(peer);
    return peer;
  }

  async function loadPanel(...more) {
    await devices.load([
      { id: "link", type: "kroma-link", role: "panel", host: "127.0.0.1", localPort: 8088 },
      { id: "display", type: "kroma-panel-in", link: "link", wires: [["shown"], ["speaker"]] },
      { id: "keys", type: "kroma-panel-out", link: "link", wires: [] },
      ...more,
    ]);
    await devices.untilStatus("display", "green");
  }
  const press = (key) =>
    [true, false].forEach((payload) => devices.send("keys", { topic: "key", key, payload }));
  const untilGreen = (state) =>
    until(() => devices.at("shown", "led").findLast(({ key }) => key === 4)?.payload.green === state);

  describe("for a new user", () => {
    const editor = useEditor();

    it("give baresip's picture and its door code, by the steps and files of the manual", async () => {
      nodeRed = keep(
        await startNodeRed(onTab([{ id: "note", type: "comment", name: "", wires: [] }]), {
          settings: { fileWorkingDirectory: inTemp() },
        }),
      );
      const page = await editor.open(nodeRed.url);
      await page.evaluate(() => RED.actions.invoke("core:show-examples-import-dialog"));
      const examples = page.locator("#red-ui-clipboard-dialog-import-tab-examples");
      await examples.getByText("node-red-intercom").click();
      await examples.getByText("Doorphone picture and door code").click();
      await page.click("#red-ui-clipboard-dialog-ok");
      await page.locator(".red-ui-tab", { hasText: "Doorphone picture" }).click();
      await page
        .locator(".red-ui-flow-node-group", { hasText: /^doorphone/ })
        .locator(".red-ui-flow-node")
        .dblclick({ force: true });
      await page.locator("#node-input-btn-account-edit").click();
      await page.getByRole("button", { name: "Add a device" }).click();
      await page.keyboard.type("door");
      await page.keyboard.press("Tab");
      await page.keyboard.type("long word");
      await page.click("#node-config-dialog-ok");
      await page.waitForSelector("#node-config-dialog-ok", { state: "detached" });
      await page.click("#node-dialog-ok");
      await page.waitForSelector(".red-ui-tray", { state: "detached" });
      await editor.deploy();
      await page.getByText("0 of 1 registered").first().waitFor();

      for (const [, name, text] of MANUAL.matchAll(/```text\n# (\w+)\n([^`]+)```/g))
        fs.writeFileSync(
          inTemp(name),
          text.replace("192.168.1.10", LAN_ADDRESS).replace("YOUR-PASSWORD", '"long word"'),
        );
      const door = keep(startProgram("baresip", ["-f", inTemp()]));
      await page.getByText("1 of 1 registered").first().waitFor();
      door.child.stdin.write("/dial 100\n");
      const picture = await until(
        () => fs.existsSync(inTemp("door.jpg")) && fs.statSync(inTemp("door.jpg")).size && inTemp("door.jpg"),
      );
      const pixels = await ffmpeg([
        "-i",
        picture,
        "-vf",
        "scale=9:1:flags=area",
        "-f",
        "rawvideo",
        "-pix_fmt",
        "rgb24",
        "-",
      ]);
      [1, 4, 7]
        .map((x) => [...pixels.subarray(3 * x, 3 * x + 3)].map((value) => Number(value > 128)).join(""))
        .should.eql(["100", "010", "001"]);

      await editor.showSidebar();
      const card = page.locator(".intercom-card");
      await card.getByText(/ringing 0:0\d, PCMU, H.264/).waitFor();
      await card.getByText("Last SIP messages").click();
      await card.getByText("← REGISTER").last().click();
      await card.getByText(/Authorization: username="door", realm="intercom", \[hidden\]/).waitFor();
      await editor.screenshot("sip-sidebar", "#red-ui-main-container");
      flow = await nodeRed.get("flows");
      await click("open the door");
      await door.until(/'#'[^]*'1'[^]*session closed/);

      // The stored device comes back into the dialog, and the sidebar hangs up.
      const dialog = await editor.edit({ ...flow.find(({ type }) => type === "sip-account"), z: undefined });
      await until(async () => (await page.getByLabel("The device's password").inputValue()) === "long word");
      await dialog.input("server").fill("pbx");
      await page.getByText("More", { exact: true }).click();
      await editor.screenshot("sip-account-filled", ".red-ui-tray");
      await page.click("#node-config-dialog-cancel");
      door.child.stdin.write("/dial 100\n");
      await card.getByRole("button", { name: "Hang up" }).click();
      await door.until(/486 Busy/);
      JSON.stringify(flow).should.not.containEql("long word");
    });
  });

  it("publish a doorphone's picture, answer it from a panel, and open the door", async () => {
    fs.writeFileSync(inTemp("mosquitto.conf"), "user root\nlistener 1883 127.0.0.1\nallow_anonymous true\n");
    const broker = await keep(startProgram("mosquitto", ["-v", "-c", inTemp("mosquitto.conf")])).until(
      /running/,
    );
    await start("Answer a doorphone from a panel", "door");
    await Promise.all([loadPanel(), broker.until(/CONNACK/)]);
    const door = await baresip("door", { hasVideo: true });
    door.dial("100");
    await untilGreen("blink");
    const subscriber = keep(
      startProgram("mosquitto_sub", ["-t", "intercom/door/picture", "-C", 1, "-F", "%x"]),
    );
    await subscriber.exited;
    (await coloursOf(Buffer.from(subscriber.log.trim(), "hex"))).should.eql([
      "red",
      "green",
      "blue",
      "white",
    ]);
    press(4);
    await untilGreen("on");
    await until(() => toneMs({ samples: devices.audioAt("speaker"), sampleRate: 8350 }, PHONE_HZ) >= 200);
    press(5);
    await until(() => door.digits() === "#1");
    press(6);
    await untilGreen("off");
  });

  it("page the phones and the speakers after the right PIN, and hang up on a wrong one", async () => {
    await start("Dial a number to page, with a PIN", "desk");
    const [phones, speakers] = [await joinGroup("224.0.1.116", 5001), await joinGroup("224.0.2.60", 50_000)];
    const desk = await baresip("desk");
    for (const [count, pin] of ["1111", "2468"].entries()) {
      desk.dial("700");
      await until(() => desk.events.filter(({ type }) => type === "CALL_ESTABLISHED").length > count);
      await sleep(1000);
      [phones.received, speakers.received].should.eql([[], []]);
      desk.press(pin);
      if (count === 0) await until(() => desk.endedCalls() === 1);
    }
    await until(
      () =>
        toneMs(
          { samples: pcmu.createDecoder().decode(payloadsOf(speakers.received)), sampleRate: 8000 },
          PHONE_HZ,
        ) >= 300,
    );
    desk.hangUp();
    await until(() => dissect(phones.received, 26).ends.length > 0);
    dissect(phones.received, 26).callerId.should.equal("desk");
  });

  it("speak an alarm on a phone, again and again until 1 is pressed", async () => {
    await start("Ring a phone until an alarm is confirmed", "101");
    const phone = await baresip("101");
    await click("raise the alarm");
    await until(() => phone.events.some(({ type }) => type === "CALL_ESTABLISHED"));
    // One reading takes under 4 s.
    await until(() => rms(phone.recording().samples.subarray(5 * 16_000)) > 500);
    phone.endedCalls().should.equal(0);
    phone.press("1");
    await until(() => phone.endedCalls() === 1);
  });

  it("show and speak a text call on a panel, and reply from a key", async () => {
    await start("A text call on a panel, spoken", "guest");
    const guest = watchCalls(devices);
    await loadPanel(
      ...sipNodes(
        { localPort: 5070, server: "127.0.0.1", user: "guest" },
        { password: "s3cret", callIn: { text: true } },
      ),
    );
    guest.send("dial", "100");
    guest.send("line", "Help me");
    await until(() =>
      devices.at("shown", "label").some(({ key, payload }) => key === 2 && payload === "Help me"),
    );
    await until(() => rms(devices.audioAt("speaker")) > 500);
    press(1);
    (await until(() => guest.events("line")[0])).payload.should.equal("Someone is coming to help you.");
  });
});
