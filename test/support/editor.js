/* global RED */
const fs = require("node:fs");
const path = require("node:path");
const { launchChromium } = require("./browser");
const { needPrograms } = require("./programs");

/** Node-RED's editor in Chromium, for the tests of one `describe`. An error on its page fails the test. */
function useEditor() {
  needPrograms("chromium");
  const editor = { page: undefined };
  const errors = [];
  let browser;
  before(async () => (browser = await launchChromium()));
  after(() => browser?.close());
  afterEach(async () => {
    await editor.page?.close();
    errors.splice(0).should.be.empty();
  });

  editor.open = async (url, { login, beforeLoad } = {}) => {
    const page = await browser.newPage({ viewport: { width: 1400, height: 1100 } });
    editor.page = page;
    page.setDefaultTimeout(20_000);
    page.on("pageerror", (error) => errors.push(error.stack));
    // Only Node-RED 5 has a dark theme of its own.
    await page.addInitScript(
      (theme) => localStorage.setItem("view-dark-theme", theme),
      process.env.THEME ?? "light",
    );
    if (beforeLoad) await page.addInitScript(beforeLoad);
    await page.goto(url);
    if (login) {
      await page.fill("#node-dialog-login-username", login.username);
      await page.fill("#node-dialog-login-password", login.password);
      await page.click("#node-dialog-login-submit");
    }
    await page.waitForSelector(".red-ui-flow-node");
    await page.waitForSelector("#red-ui-loading-progress", { state: "hidden" });
    return page;
  };
  editor.showSidebar = () => editor.page.evaluate(() => RED.sidebar.show("intercom"));
  editor.card = (id) => editor.page.locator(`.intercom-card[data-id="${id}"]`);

  /** Opens a node's dialog, and resolves with the functions that work on it. */
  editor.edit = async ({ id, type, z }) => {
    const { page } = editor;
    await page.evaluate(
      ([nodeId, configType]) =>
        configType ? RED.editor.editConfig("", configType, nodeId) : RED.editor.edit(RED.nodes.node(nodeId)),
      [id, !z && type],
    );
    const prefix = z ? "node" : "node-config";
    await page.locator(`#${prefix}-dialog-ok`).click({ trial: true });
    return {
      input: (name) => page.locator(`#${prefix}-input-${name}`),
      async save() {
        await page.click(`#${prefix}-dialog-ok`);
        await page.waitForSelector(".red-ui-tray", { state: "detached" });
      },
    };
  };
  editor.deploy = async () => {
    const { page } = editor;
    const answered = page.waitForResponse(
      (response) => response.request().method() === "POST" && response.url().endsWith("/flows"),
    );
    await page.click("#red-ui-header-button-deploy");
    (await answered).status().should.equal(200);
    // The editor takes no click until it has lifted its shade.
    await page.waitForSelector("#red-ui-editor-shade", { state: "hidden" });
  };
  /** Saves a picture, if SCREENSHOTS names a folder. */
  editor.screenshot = async (name, selector) => {
    if (!process.env.SCREENSHOTS) return;
    fs.mkdirSync(process.env.SCREENSHOTS, { recursive: true });
    await editor.page
      .locator(selector)
      .screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}.png`) });
  };
  return editor;
}

module.exports = { useEditor };
