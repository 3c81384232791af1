const { resolveNodeRed } = require("../../../scripts/project");
const { pcmu } = require("../../../dist/lib/codecs");
const { useEditor } = require("../../support/editor");
const { onTab, startNodeRed } = require("../../support/node-red");
const { needPrograms, run, useTempFolder } = require("../../support/programs");
const { Visitor, stationNodes } = require("../../support/station");
const { MICROPHONE_HZ, heardMs, usePages } = require("../../support/station-page");
const { UdpPeer, sleep, until } = require("../../support/udp");

const PASSWORD = "correct horse";

describe("stations in the editor, with adminAuth and both roots set", () => {
  needPrograms("zbarimg");
  const [editor, openPage, inTemp] = [useEditor(), usePages(), useTempFolder()];
  const [station, ...others] = stationNodes("hall", { station: { path: "", credentials: undefined } });
  let nodeRed, speaker;

  before(async () => {
    const password = require(resolveNodeRed("bcryptjs")).hashSync(PASSWORD, 4);
    const users = Object.entries({ admin: "*", guest: "read" }).map(([username, permissions]) => ({
      username,
      password,
      permissions,
    }));
    speaker = await UdpPeer.open();
    const rtp = {
      id: "horn",
      type: "rtp-audio-out",
      name: "Horn",
      address: "127.0.0.1",
      port: speaker.port,
      wires: [[]],
    };
    const sources = others.map((node) => ({ ...node, wires: node.wires.map(() => []) }));
    nodeRed = await startNodeRed(onTab([station, ...sources, rtp]), {
      settings: {
        httpAdminRoot: "/admin",
        httpNodeRoot: "/pages",
        adminAuth: { type: "credentials", users },
      },
    });
  });
  after(() => Promise.all([nodeRed?.stop(), speaker?.close()]));

  it("makes a secret, and shows a link and a QR code that work until a new one is made", async () => {
    const page = await editor.open(nodeRed.url, { login: { username: "admin", password: PASSWORD } });
    const anchor = page.locator("#intercom-station-link");
    const visit = (link) => Visitor.open(link.split("#")[0], { secret: link.split("=")[1] });
    async function readLink(change) {
      const dialog = await editor.edit(station);
      await anchor.waitFor();
      await change?.();
      const link = await anchor.getAttribute("href");
      await page.locator("#intercom-station-code").screenshot({ path: inTemp("code.png") });
      String(await run("zbarimg", ["-q", "--raw", inTemp("code.png")])).should.equal(`${link}\n`);
      await editor.screenshot("web-station", ".red-ui-tray");
      await dialog.save();
      return link;
    }

    const first = await readLink();
    first.should.match(/^http:\/\/127.0.0.1:\d+\/pages\/intercom\/hall-station#secret=\w{24}$/);
    await editor.deploy();
    const visitor = await until(() => visit(first).catch(() => undefined));
    (await readLink()).should.equal(first);
    const second = await readLink(() => page.getByRole("button", { name: "New secret" }).click());
    await editor.deploy();
    await visitor.closed;
    await until(() => visit(second).catch(() => undefined));
    await visit(first).should.be.rejectedWith(/403/);
  });

  it("talks into a sink from the sidebar, for those who may write", async () => {
    async function logIn(username) {
      const page = await openPage(nodeRed.url, {
        link: {},
        staysOut: true,
        viewport: { width: 1400, height: 900 },
      });
      page.setDefaultTimeout(40_000);
      await page.fill("#node-dialog-login-username", username);
      await page.fill("#node-dialog-login-password", PASSWORD);
      await page.click("#node-dialog-login-submit");
      await page.waitForSelector("#red-ui-loading-progress", { state: "hidden" });
      await page.waitForSelector(".red-ui-flow-node");
      await page.evaluate("RED.sidebar.show('intercom')");
      await page.sees("Web station");
      return page;
    }
    const heard = () =>
      pcmu
        .createDecoder()
        .decode(Buffer.concat(speaker.received.map(({ datagram }) => datagram.subarray(12))));
    const admin = await logIn("admin");
    await admin.hold("Talk: Horn", async () => {
      await until(() => heardMs({ samples: heard(), sampleRate: 8000 }, MICROPHONE_HZ) > 500);
      await admin.picture("sidebar talk");
    });
    await until(async () => (await admin.openMicrophones()) === 0);
    await until(async () => speaker.received.length === (await sleep(500), speaker.received.length));
    await admin.close();

    const guest = await logIn("guest");
    (await guest.getByRole("button", { name: "Talk" }).count()).should.equal(0);
    for (const request of ['$.post("intercom/talk/horn")', '$.get("intercom/station-link/hall station")'])
      (await guest.evaluate(`${request}.then(() => 200, ({ status }) => status)`)).should.equal(401);
    await Visitor.enter(`${nodeRed.url}intercom/talk`, "made up").should.be.rejectedWith(/403/);
  });
});
