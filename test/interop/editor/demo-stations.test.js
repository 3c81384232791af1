/* global window */
const path = require("node:path");
const { startProgram, useTempFolder } = require("../../support/programs");
const { MICROPHONE_HZ, followSpeaker, usePages } = require("../../support/station-page");
const { freePort, sleep, until } = require("../../support/udp");

describe("the demo's stations", () => {
  const [open, inTemp] = [usePages(), useTempFolder()];
  let demo;
  after(() => demo?.stop());

  it("page each other, and ring, show and open the door", async () => {
    const env = { ...process.env, DEMO_DIR: inTemp(), PORT: await freePort() };
    demo = await startProgram(process.execPath, [path.join(__dirname, "../../../scripts/demo.js")], {
      env,
    }).until(/Ctrl\+C/);
    const [, url, secret] = /Start with the stations, at (\S+)#secret=(\w+)/.exec(demo.log);
    const page = await open(url, { link: { secret }, staysOut: true });
    const [office, hall] = await Promise.all(
      ["office", "hall"].map((name) => until(() => page.frame({ url: new RegExp(`/${name}`) }))),
    );
    const key = (name) => office.getByRole("button", { name });

    await key("Page the hall").getByText("Hold to talk").hover();
    await page.mouse.down();
    await office.getByText("You are talking").waitFor();
    await sleep(1500);
    await page.mouse.up();
    await hall.getByText("Office is speaking").waitFor();
    await followSpeaker(() => hall.evaluate(() => window.probes.read())).hears(MICROPHONE_HZ, 500);

    await key("Ring the doorbell").click();
    await key("Answer").waitFor();
    await until(async () => (await office.locator("canvas").getAttribute("width")) === "320");
    await page.picture("demo ringing");
    await key("Answer").click();
    await key("Open the door").click();
    await office.locator("li", { hasText: "The door is open." }).waitFor();
    await page.picture("demo door");
    await key("Hang up").click();
    await office.locator("#visit").waitFor({ state: "hidden" });
    demo.log.should.not.containEql("[error]");
  });
});
