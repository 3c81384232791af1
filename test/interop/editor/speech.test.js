const { useEditor } = require("../../support/editor");
const { onTab, startNodeRed } = require("../../support/node-red");
const { useSpeechServers } = require("../../support/speech");
const { until } = require("../../support/udp");

describe("the speech dialogs", () => {
  const editor = useEditor();
  const servers = useSpeechServers();
  let nodeRed;
  afterEach(() => nodeRed.stop());

  async function open(server) {
    const flow = onTab([
      server,
      { id: "speak", type: "intercom-speak", server: "server", wires: [[]] },
      { id: "caption", type: "intercom-caption", server: "server", wires: [[]] },
    ]);
    nodeRed = await startNodeRed(flow);
    const page = await editor.open(nodeRed.url);
    async function test(expected) {
      await page.getByRole("button", { name: "Test the connection" }).click();
      await page.locator("#intercom-speech-report", { hasText: expected }).waitFor();
    }
    return { page, test, edit: (id) => editor.edit(flow.find((node) => node.id === id)) };
  }

  it("test what is typed, show a server's names as text, and suggest its voices and languages", async () => {
    const server = await servers.wyoming();
    server.info = { ...server.info, asr: [{ models: [{ name: "<b>tiny</b>", languages: ["de", "en"] }] }] };
    const { page, test, edit } = await open(server.node);
    const suggested = (list) =>
      page.locator(`#${list} option`).evaluateAll((all) => all.map(({ value }) => value).join());

    const dialog = await edit("server");
    await test(/Connected.*captions and voices.*<b>tiny<\/b>.*4 languages.*3 voices.*de_DE-thorsten-medium/);
    await editor.screenshot("speech-server tested", ".red-ui-tray");
    const gone = await servers.wyoming();
    await gone.close();
    await dialog.input("port").fill(String(gone.port));
    await test(/^Connection refused/);
    await dialog.input("port").fill("${NO_SUCH}x");
    await test(/^Port must be/);
    await dialog.input("port").fill(String(server.port));
    await dialog.save();

    const caption = await edit("caption");
    await until(async () => (await suggested("intercom-languages")) === "de,en");
    await editor.screenshot("intercom-caption", ".red-ui-tray");
    await caption.save();
    const speak = await edit("speak");
    await until(async () => /^de_DE-eva-x_low,/.test(await suggested("intercom-voices")));
    await speak.input("voice").fill("en_GB-vctk-medium#p239");
    await editor.screenshot("intercom-speak with a server", ".red-ui-tray");
    (await page.locator(".intercom-problem:visible").count()).should.equal(0);
    await speak.input("server").selectOption({ label: "none" });
    await page.getByText(/Voice must be a language code such as en, de/).waitFor();
    (await suggested("intercom-voices")).should.startWith("en,en-us");
    await speak.input("voice").fill("de");
    await speak.save();
    await editor.deploy();
    (await nodeRed.get("flows")).find(({ id }) => id === "speak").should.match({ server: "", voice: "de" });
  });

  it("use a stored key for its own server only", async () => {
    const [server, other] = [await servers.openAi(), await servers.openAi()];
    const { test, edit } = await open({ ...server.node, credentials: { apiKey: "sk-stored" } });
    const dialog = await edit("server");
    await test(/2 models.*2 voices.*af_heart/);
    await editor.screenshot("speech-server openai", ".red-ui-tray");
    server.requests.should.matchEach({ headers: { authorization: "Bearer sk-stored" } });
    await dialog.input("url").fill(other.url);
    await test(/^The stored API key is for another server/);
    await dialog.input("apiKey").fill("sk-typed");
    await test(/Connected/);
    other.requests.should.matchEach({ headers: { authorization: "Bearer sk-typed" } });
  });

  it("let only those who may deploy test a server", async () => {
    const server = await servers.wyoming();
    const adminAuth = {
      type: "credentials",
      users: [],
      default: { permissions: ["read", "intercom.write"] },
    };
    nodeRed = await startNodeRed([], { settings: { adminAuth } });
    await nodeRed.get("flows");
    await nodeRed.request("intercom/speech-server", server.node).should.be.rejectedWith(/401/);
    server.connections.should.equal(0);
  });
});
