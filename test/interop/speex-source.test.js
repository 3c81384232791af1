const fs = require("node:fs");
const path = require("node:path");
const { ROOT } = require("../../scripts/project");
const { RELEASE_URL, findSource } = require("../../scripts/speex/source");
const { setPath } = require("../support/formats");
const { useTempFolder } = require("../support/programs");

describe("libspeex's source, where apt has another version", () => {
  const inTemp = useTempFolder();

  /** Stand-ins answer for apt and for the release's server. */
  async function find(name, served) {
    const folder = inTemp(name);
    fs.mkdirSync(folder);
    const apt = '#!/bin/sh\ncase "$*" in *--download-only*) echo old > speex_1.2~rc1.2.orig.tar.gz;; esac\n';
    fs.writeFileSync(path.join(folder, "apt-get"), apt, { mode: 0o755 });
    const [{ fetch }, { SPEEX_SOURCE = "" }, restorePath] = [global, process.env, setPath(folder)];
    process.env.SPEEX_SOURCE = "";
    global.fetch = async (url) => new Response(served, { status: url === RELEASE_URL ? 200 : 404 });
    return findSource(folder).finally(() => {
      [global.fetch, process.env.SPEEX_SOURCE] = [fetch, SPEEX_SOURCE];
      restorePath();
    });
  }

  it("is the release download", async () => {
    const release = fs.readFileSync(path.join(ROOT, ".cache/speex/speex_1.2.1.orig.tar.gz"));
    (await find("good", release)).equals(release).should.be.true();
  });

  it("is refused if the download is anything else", () =>
    find("bad", "<html>").should.be.rejectedWith(/the download is not libspeex 1.2.1/));
});
