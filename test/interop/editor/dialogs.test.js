/* global RED */
const { useEditor } = require("../../support/editor");
const { everyNode, startNodeRed } = require("../../support/node-red");
const { freePort, until } = require("../../support/udp");

/** For each node type, a setting and the value to give it. */
const CHANGES = {
  "kroma-link": ["codec", "speex"],
  "polycom-group": ["ttl", "9"],
  "voter-host": ["name", "Club"],
  "t140-link": ["cps", "45"],
  "rtp-cleaner": ["timestamps", ""],
  "kroma-panel-in": ["voxHangMs", "600"],
  "kroma-panel-out": ["longText", "scroll"],
  "polycom-page-in": ["channels", "30-32"],
  "polycom-page-out": ["codec", "g726qi"],
  "voter-receiver": ["audio", "off"],
  "voter-transmit": ["gainDb", "2"],
  "voter-client": ["rssi", "90"],
  "t140-in": ["idleMs", "500"],
  "t140-out": ["newLine", "false"],
  "rtp-cleaner-session": ["audio", "clip"],
  "rtp-audio-in": ["jitterMs", "100"],
  "rtp-audio-out": ["frameMs", "40"],
  "web-station": ["keys", "4"],
  "web-station-in": ["callAudio", "only"],
  "web-station-out": ["labelWidth", "20"],
  "intercom-speak": ["speed", "200"],
  "speech-server": ["model", "small"],
  "intercom-caption": ["language", "de"],
  "sip-account": ["allow", "10.0.0.0/8"],
  "sip-call-in": ["answer", "preview"],
  "sip-call-out": ["autoAnswer", "true"],
  "intercom-snapshot": ["name", "Door"],
};

/** The nodes that are newer than the saved flow. */
async function newerNodes(z) {
  const place = { z, name: "", x: 100, y: 100 };
  return [
    {
      id: "my-sip",
      type: "sip-account",
      name: "",
      localAddress: "127.0.0.1",
      localPort: String(await freePort()),
      tls: "",
    },
    { id: "my-call-in", type: "sip-call-in", account: "my-sip", ...place, wires: [[], []] },
    { id: "my-call-out", type: "sip-call-out", account: "my-sip", ...place, wires: [[]] },
    { id: "my-speech", type: "speech-server", name: "", host: "127.0.0.1", port: String(await freePort()) },
    { id: "my-caption", type: "intercom-caption", server: "my-speech", ...place, wires: [[]] },
    { id: "my-station", type: "web-station", name: "" },
    { id: "my-station-in", type: "web-station-in", station: "my-station", ...place, wires: [[], []] },
    { id: "my-station-out", type: "web-station-out", station: "my-station", ...place, wires: [[]] },
    { id: "my-snapshot", type: "intercom-snapshot", ...place, wires: [[]] },
  ];
}

const CONF =
  "\ufeff[general]\r\npassword = new-host\r\nbindaddr = 127.0.0.1\r\nport = PORT\r\nutos = y\r\n[2m]\r\nEast => east-secret,transmit\r\n";

describe("the editor's dialogs", () => {
  const editor = useEditor();
  let flow, nodeRed;
  const nodeOf = (type) => flow.find((node) => node.type === type);
  const statuses = async () =>
    Object.fromEntries((await nodeRed.get("intercom/endpoints")).map(({ id, status }) => [id, status.text]));
  beforeEach(async () => {
    flow = await everyNode();
    flow.push(...(await newerNodes(flow[0].id)));
    nodeRed = await startNodeRed(flow);
  });
  afterEach(() => nodeRed.stop());

  it("open for every node, keep a change through a deploy, and alter nothing else", async () => {
    const page = await editor.open(nodeRed.url);
    const ours = await page.evaluate(() =>
      RED.nodes.registry
        .getNodeList()
        .filter(({ module }) => module.includes("intercom"))
        .flatMap(({ types }) => types),
    );
    ours.sort().should.eql(Object.keys(CHANGES).sort());
    for (const [type, [name, value]] of Object.entries(CHANGES)) {
      const dialog = await editor.edit(nodeOf(type));
      await editor.screenshot(type, ".red-ui-tray");
      (await page.locator(".intercom-problem:visible").allTextContents()).join("").should.equal("", type);
      const isList = await dialog.input(name).evaluate(({ tagName }) => tagName === "SELECT");
      await dialog.input(name)[isList ? "selectOption" : "fill"](value);
      await dialog.save();
      (await page.evaluate((each) => RED.nodes.getNodeHelp(each), type)).should.match(
        /Inputs[^]*Outputs[^]*Details/,
      );
    }
    await editor.deploy();

    const saved = await nodeRed.get("flows");
    for (const [type, [name, value]] of Object.entries(CHANGES)) {
      const unchecked = { x: 0, y: 0, wires: undefined, credentials: undefined };
      const after = saved.find((node) => node.type === type);
      // A setting that is newer than the flow is saved with its default, or blank if only new nodes get that.
      const defaults = await page.evaluate((each) => JSON.stringify(RED.nodes.getType(each).defaults), type);
      const added = Object.entries(JSON.parse(defaults)).filter(
        ([key]) => key in after && !(key in nodeOf(type)),
      );
      const expected = {
        ...Object.fromEntries(added.map(([key, each]) => [key, after[key] && each.value])),
        ...nodeOf(type),
      };
      ({ ...after, ...unchecked }).should.eql({ ...expected, [name]: value, ...unchecked });
    }
    // The passwords are still there too.
    await until(async () => /^connected/.test((await statuses())["my-voter-client"]));
  });

  it("say what is wrong as it is typed, take a variable, and list the interfaces", async () => {
    const page = await editor.open(nodeRed.url);
    const dialog = await editor.edit(nodeOf("polycom-group"));
    await dialog.input("ttl").fill("300");
    await page.getByText('TTL must be a whole number from 1 to 255, not "300"').first().waitFor();
    await dialog.input("ttl").fill("${TTL}");
    await page.locator(".intercom-problem:visible").waitFor({ state: "hidden" });
    await page.getByRole("option", { name: "(127.0.0.1)" }).waitFor({ state: "attached" });
  });

  it("take a variable in a drop-down, and show it again", async () => {
    const page = await editor.open(nodeRed.url);
    const dialog = await editor.edit(nodeOf("rtp-audio-out"));
    await dialog.input("address").fill("224.0.2.6o");
    await page
      .getByText('Address must be an IPv4 address or a host name, not "224.0.2.6o"')
      .first()
      .waitFor();
    await dialog.input("address").fill("127.0.0.1");
    await dialog.input("codec").selectOption({ label: "Environment variable…" });
    await page.getByLabel("Codec: variable").fill("${CODEC}");
    await editor.screenshot("variable in a drop-down", ".red-ui-tray");
    await dialog.save();
    await editor.deploy();
    (await nodeRed.get("flows")).find(({ type }) => type === "rtp-audio-out").codec.should.equal("${CODEC}");
    await editor.edit(nodeOf("rtp-audio-out"));
    (await page.getByLabel("Codec: variable").inputValue()).should.equal("${CODEC}");
  });

  it("suggest a repeater's usual values, and refuse an ID that Morse code cannot send", async () => {
    const page = await editor.open(nodeRed.url);
    const host = await editor.edit(nodeOf("voter-host"));
    await page.locator(".intercom-voter summary", { hasText: "Repeater" }).first().click();
    await page.getByRole("button", { name: "Use the usual values" }).first().click();
    await page.keyboard.type("N0CALL#");
    await page.getByText(/Station ID must be/).waitFor();
    await page.keyboard.press("Backspace");
    await editor.screenshot("voter-host repeater", ".red-ui-tray");
    await host.save();
    await editor.deploy();
    const { voters } = (await nodeRed.get("flows")).find(({ type }) => type === "voter-host");
    voters[0].should.match({ stationId: "N0CALL", hangMs: "2000", courtesyTone: "beep", muteDigits: true });
  });

  it("import a voter.conf, with its passwords as credentials", async () => {
    const page = await editor.open(nodeRed.url);
    const host = await editor.edit(nodeOf("voter-host"));
    await page.waitForSelector(".intercom-site");
    const buffer = Buffer.from(CONF.replace("PORT", nodeOf("voter-host").port));
    await page.setInputFiles("#intercom-conf-file", { name: "voter.conf", mimeType: "text/plain", buffer });
    await page.locator("#intercom-conf-report", { hasText: /Imported 1 site.*utos/ }).waitFor();
    await host.save();
    const client = await editor.edit(nodeOf("voter-client"));
    await client.input("password").fill("east-secret");
    await client.input("hostPassword").fill("new-host");
    await client.save();
    await editor.deploy();

    const saved = JSON.stringify(await nodeRed.get("flows"));
    saved.should.containEql('"East"').and.not.match(/secret|new-host/);
    await until(async () => (await statuses())["my-voter-host"]?.startsWith("1 of 1"));
  });
});
