const fs = require("node:fs");
const path = require("node:path");
const { ROOT } = require("../../scripts/project");

describe("the page of examples", () => {
  it("lists each example once, and nothing else", () => {
    const page = fs.readFileSync(path.join(ROOT, "docs/examples.md"), "utf8");
    const listed = [...page.matchAll(/^\| \*\*(.+?)\*\*/gm)].map(([, name]) => `${name}.json`);
    listed.sort().should.eql(fs.readdirSync(path.join(ROOT, "examples")).sort());
  });
});
