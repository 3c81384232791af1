/* global AudioBuffer, AudioBufferSourceNode, RED, window */
const fs = require("node:fs");
const path = require("node:path");
const { useEditor } = require("../../support/editor");
const { header } = require("../../support/phone");
const { startProgram, useTempFolder } = require("../../support/programs");
const { UdpPeer, freePort, sleep } = require("../../support/udp");

const MARKUP = "<img src=x>";

/** Keeps the loudest sample that the page has played. */
function watchSpeaker() {
  const { start } = AudioBufferSourceNode.prototype;
  AudioBufferSourceNode.prototype.start = function (...args) {
    if (this.buffer instanceof AudioBuffer)
      window.loudest = Math.max(window.loudest ?? 0, ...this.buffer.getChannelData(0));
    start.apply(this, args);
  };
}

describe("the demo and its sidebar, in the editor", () => {
  const editor = useEditor();
  const inTemp = useTempFolder();
  let demo, flow, page, url;
  const named = (name) => flow.find((node) => node.name === name);
  const card = (name) => editor.card(named(name).id);
  const sees = (name, text) => card(name).getByText(text).first().waitFor();

  async function click(name) {
    await page.evaluate((tab) => RED.workspaces.show(tab), named(name).z);
    await page
      .locator(`[id="${named(name).id}"] .red-ui-flow-node-button-button`)
      .click({ position: { x: 4, y: 8 } });
  }

  before(async () => {
    const env = { ...process.env, DEMO_DIR: inTemp(), PORT: await freePort() };
    demo = await startProgram(process.execPath, [path.join(__dirname, "../../../scripts/demo.js")], {
      env,
    }).until(/Ctrl\+C/);
    [, url] = /The demo is at (\S+)/.exec(demo.log);
    flow = JSON.parse(fs.readFileSync(inTemp("flows.json")));
  });
  after(() => demo?.stop());
  beforeEach(async () => {
    page = await editor.open(url, { beforeLoad: watchSpeaker });
    await editor.showSidebar();
  });
  afterEach(() => demo.log.should.not.containEql("[error]"));

  it("pages the phones from the panel, and is heard in the browser", async () => {
    await card("Simulated phones").getByRole("button", { name: "Listen" }).click();
    await click("Hold key 0 and speak");
    await page.waitForFunction(() => window.loudest > 0.2);
    await page.locator(".red-ui-flow-node-status-label", { hasText: /\d+ ms from Studio/ }).waitFor();
  });

  it("shows a phone's page on the panel, with its caller and LED, and announces it in text", async () => {
    await click("Page from Reception");
    await card("Simulated panel")
      .getByRole("button", { name: /Key 0, Reception, green (on|blink)/ })
      .waitFor();
    await sees("Text device", "Reception is paging.");
    await card("Simulated panel").getByRole("button", { name: "Key 0, green off, red off" }).waitFor();
  });

  it("pages while a sidebar key is held from the keyboard, and sends a stock message from another", async () => {
    const key = (number) => card("Simulated panel").getByRole("button", { name: `Key ${number},` });
    const openPage = card("Simulated phones").locator(".intercom-open-pages", { hasText: "Studio" });
    await openPage.waitFor({ state: "hidden" });
    await key(0).focus();
    await page.keyboard.down("Space");
    await openPage.waitFor();
    await page.keyboard.up("Space");
    await openPage.waitFor({ state: "hidden" });
    await key(1).click();
    await sees("Text device", "Someone is coming to help you.");
  });

  it("sends typed text, which is spoken as a page and shown on a label", async () => {
    const box = card("Text device").getByRole("textbox");
    await box.pressSequentially("Helx");
    await box.press("Backspace");
    await box.pressSequentially("p <b>");
    await sees("Text bridge", "Help <b>");
    await box.press("Enter");
    await card("Simulated panel").getByRole("button", { name: "Key 2, Help <b>" }).waitFor();
    await card("Simulated phones")
      .locator("strong", { hasText: /^Text$/ })
      .waitFor();
  });

  it("shows a caller ID as text", async () => {
    const phone = await UdpPeer.open();
    const packets = Array.from({ length: 31 }, (_, i) => ({
      atMs: 30 * i,
      datagram: header("alert", { callerId: MARKUP, channel: 30 }),
    }));
    await phone.replay(packets, Number(named("Bridge to the phones").localPort)).finally(() => phone.close());
    for (const name of ["Bridge to the phones", "Simulated panel", "Text device"]) await sees(name, MARKUP);
    (await page.locator("img[src=x]").count()).should.equal(0);
  });

  it("follows the vote from site to site, and lists a doorphone's faults", async () => {
    await click("Drive past the sites");
    await sees("Demo radio", "★ North");
    await click("Ring the bell");
    await sees("Demo doorphone", "The last packet of a picture has no marker.");
    await card("Simulated panel").getByRole("button", { name: "Key 3, green blink" }).waitFor();
    await sees("Demo radio", "★ Centre");
    await sees("Simulated phones", "Front door");
    if (process.env.SCREENSHOTS) await page.setViewportSize({ width: 1400, height: 2400 });
    await editor.screenshot("sidebar", ".intercom-sidebar");
    await sees("Demo radio", "★ South");
  });

  it("shows a SIP doorphone's visitor, and answers and opens its door from the panel's keys", async () => {
    const key = (name) => card("Simulated panel").getByRole("button", { name });
    await click("Press the call button");
    await key("Key 4, green blink").waitFor();
    await page.locator(".red-ui-flow-node-status-label", { hasText: "320 × 240 of Side door" }).waitFor();
    (await fetch(`${url}door.jpg`)).headers.get("content-type").should.startWith("image/jpeg");
    await key("Key 4,").click();
    await sees("Demo SIP", /answered 0:\d\d, PCMU, H.264/);
    await key("Key 5,").click();
    await page.locator(".red-ui-flow-node-status-label", { hasText: "the door is open" }).waitFor();
    await editor.screenshot("demo-sip", "#red-ui-main-container");
    await key("Key 6,").click();
    await key("Key 4, green off").waitFor();
  });

  it("asks for nothing while the sidebar is closed", async () => {
    await page.waitForRequest(/intercom\/endpoints/);
    await page.evaluate(() => RED.sidebar.show("info"));
    await page.waitForSelector(".intercom-sidebar", { state: "hidden" });
    await sleep(500);
    const requests = [];
    page.on("request", (request) => request.url().includes("/intercom/") && requests.push(request.url()));
    await sleep(1500);
    requests.should.be.empty();
  });
});
