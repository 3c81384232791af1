const fs = require("node:fs");
const path = require("node:path");
const { run } = require("../support/programs");
const { readSentText } = require("../support/text");
const { UdpPeer } = require("../support/udp");

const ROOT = path.join(__dirname, "../..");
const PAGES = [
  "README.md",
  ...fs.readdirSync(path.join(ROOT, "docs"), { recursive: true }).map((file) => `docs/${file}`),
].filter((file) => file.endsWith(".md"));
const read = (file) => fs.readFileSync(path.join(ROOT, file), "utf8");

describe("the manual", () => {
  it("links only to files that exist", () => {
    const links = PAGES.flatMap((page) =>
      [...read(page).matchAll(/\]\((?!http)([^)#]+)/g)].map(([, link]) =>
        path.join(path.dirname(page), link),
      ),
    );
    links.should.not.be.empty();
    links.filter((link) => !fs.existsSync(path.join(ROOT, link))).should.eql([]);
  });

  it("has library examples that do what it says", async () => {
    const [sendText, repair] = [...read("docs/library.md").matchAll(/```js\n([^`]+)```/g)].map(
      ([, code]) => code,
    );
    const peer = await UdpPeer.open();
    const execute = (code) => run(process.execPath, ["-e", code], { cwd: ROOT });
    await execute(sendText.replace("11000", peer.port)).finally(() => peer.close());
    peer.received.map(({ datagram }) => readSentText(datagram).primary).should.containEql("Hello\u2028");
    String(await execute(repair)).should.equal("marker: true\n");
  });
});
