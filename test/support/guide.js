const fs = require("node:fs");
const path = require("node:path");
const { ROOT } = require("../../scripts/project");

/** Does in the editor what a guide says. Each label must stand in bold in the guide, and each status in quotes. */
function follow(name, editor) {
  const { page } = editor;
  const text = fs.readFileSync(path.join(ROOT, `docs/guides/${name}.md`), "utf8").replace(/\s+/g, " ");
  const bold = (label) => (text.should.containEql(`**${label}**`), label);
  const exactly = (label) => new RegExp(`^\\s*${bold(label)}[\\s↻]*$`);
  const tray = () => page.locator(".red-ui-tray").last();
  const node = (label) =>
    page
      .locator(".red-ui-flow-node-group")
      .filter({ has: page.locator(".red-ui-flow-node-label", { hasText: exactly(label) }) });
  const row = (label) =>
    tray()
      .locator(".form-row:visible")
      .filter({ has: page.locator("label", { hasText: exactly(label) }) })
      .last();
  const click = (label) => tray().getByText(exactly(label)).locator("visible=true").first().click();
  const trayOpens = (prefix) => page.locator(`#${prefix}-dialog-ok`).click({ trial: true });

  return {
    bold,
    click,
    row,
    tray,
    async importExample(example) {
      await page.click("#red-ui-header-button-sidemenu");
      await page.locator("#menu-item-import", { hasText: bold("Import") }).click();
      const dialog = page.locator(".ui-dialog:visible");
      await dialog.getByRole("link", { name: bold("Examples") }).click();
      await dialog.getByText("node-red-intercom").click();
      await dialog.getByText(exactly(example)).click();
      await dialog.getByRole("button", { name: "Import", exact: true }).click();
      await page.locator(".red-ui-tab", { hasText: example }).click();
    },
    async open(label) {
      await node(label).locator(".red-ui-flow-node").dblclick({ force: true });
      await trayOpens("node");
    },
    async pencil(label) {
      await row(label).locator(".fa-pencil").click();
      await trayOpens("node-config");
    },
    enter: (label, value) => row(label).locator("input:visible").first().fill(value),
    /** Replaces the text of the field that shows `old`. */
    async replace(old, value) {
      for (const input of await tray().locator("input:visible").all())
        if ((await input.inputValue()).startsWith(old)) return input.fill(value);
      throw new Error(`No field shows ${old}`);
    },
    async done() {
      if (await page.isVisible("#node-config-dialog-ok")) {
        await click("Update");
        await page.waitForSelector("#node-config-dialog-ok", { state: "detached" });
        await trayOpens("node");
      }
      await click("Done");
      await page.waitForSelector(".red-ui-tray", { state: "detached" });
    },
    deploy: () => (bold("Deploy"), editor.deploy()),
    press: (label) => node(label).locator(".red-ui-flow-node-button-button").click({ force: true }),
    async sees(label, status) {
      text.should.containEql(`"${status}"`);
      await node(label)
        .locator(".red-ui-flow-node-status-label", { hasText: new RegExp(`^${status}`) })
        .waitFor();
    },
    /** Saves the guide's picture, if SCREENSHOTS names a folder. */
    async picture() {
      if (!process.env.SCREENSHOTS) return;
      await page.setViewportSize({ width: 1600, height: 1100 });
      await page.addStyleTag({ content: "#red-ui-notifications { display: none }" });
      await page.click("#red-ui-workspace-chart", { position: { x: 700, y: 700 } });
      const boxes = await Promise.all(
        (await page.locator(".red-ui-flow-node-group").all()).map((each) => each.boundingBox()),
      );
      const [x, y] = ["x", "y"].map((side) => Math.min(...boxes.map((box) => box[side])) - 12);
      const width = Math.max(...boxes.map((box) => box.x + box.width)) + 12 - x;
      const height = Math.max(...boxes.map((box) => box.y + box.height)) + 12 - y;
      await page.screenshot({
        path: path.join(process.env.SCREENSHOTS, `${name}.png`),
        clip: { x, y, width, height },
      });
    },
  };
}

module.exports = { follow };
