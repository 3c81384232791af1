const fs = require("node:fs");
const path = require("node:path");
const manifest = require("../../package.json");
const { ROOT } = require("../../scripts/project");
const { pcmu } = require("../../dist/lib/codecs");
const { groupFacing, linkPair, pageOut, rtpOut } = require("../nodes/support");
const { BUILT_IN_FORMS, PACKAGED_FORMS, assertLike, makeFile, setPath } = require("../support/formats");
const { onTab, startNodeRed } = require("../support/node-red");
const { functionNode, inject, readFile } = require("../support/nodes");
const { dissect } = require("../support/phone");
const { ffmpeg, needPrograms, run, useTempFolder } = require("../support/programs");
const { payloadsOf } = require("../support/rtp");
const { assertTone, toneFile } = require("../support/signal");
const { UdpPeer, until } = require("../support/udp");

describe("the package, installed outside the checkout", function () {
  this.timeout(900_000);
  needPrograms("git", "ffmpeg", "sox", "flac", "oggenc", "opusenc");
  const inTemp = useTempFolder();

  // The user's npm, without the settings of the script that runs these tests.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name),
    ),
  );
  const npm = (cwd, args, extraEnv) => {
    const options = { cwd, env: { ...env, ...extraEnv } };
    const usersNpm = process.env.npm_execpath;
    return usersNpm ? run(process.execPath, [usersNpm, ...args], options) : run("npm", args, options);
  };

  /** A repository of the files as they are now, committed or not. */
  async function copyCheckout(name) {
    const folder = inTemp(name);
    const listed = await run("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
      cwd: ROOT,
    });
    for (const file of listed.toString().split("\0")) {
      if (file && fs.existsSync(path.join(ROOT, file)))
        fs.cpSync(path.join(ROOT, file), path.join(folder, file));
    }
    const identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"];
    for (const args of [["init"], ["add", "."], [...identity, "commit", "-m", "Copy"]])
      await run("git", args, { cwd: folder });
    return folder;
  }

  // As the palette does.
  const INSTALL = ["install", "--omit=dev", "--engine-strict", "--no-audit", "--no-fund"];

  async function install(name, ...args) {
    const userDir = inTemp(name);
    fs.mkdirSync(userDir);
    fs.writeFileSync(path.join(userDir, "package.json"), "{}");
    await npm(userDir, [...INSTALL, ...args]);
    return userDir;
  }

  async function assertLoadsAndPages(userDir) {
    fs.writeFileSync(inTemp("tone.wav"), toneFile(600, 1000));
    await ffmpeg(["-i", inTemp("tone.wav"), inTemp("tone.mp3")]);
    const phone = await UdpPeer.open();
    const flows = onTab([
      await groupFacing(phone),
      ...(await linkPair({ codec: "speex" })),
      { id: "start", type: "inject", props: [], wires: [["read"]] },
      { id: "read", type: "file in", filename: inTemp("tone.mp3"), filenameType: "str", wires: [["talk"]] },
      { id: "talk", type: "kroma-panel-out", link: "panel link", wires: [] },
      { id: "hear", type: "kroma-panel-in", link: "matrix link", audio: "clip", wires: [[], ["out"]] },
      pageOut({ wires: [[]] }),
      { id: "speak", type: "intercom-speak", wires: [[]] },
    ]);
    const nodeRed = await startNodeRed(flows, { userDir });
    try {
      const sets = (await nodeRed.get("nodes")).filter(({ module }) => module === manifest.name);
      sets
        .map(({ name, err }) => err ?? name)
        .sort()
        .should.eql(Object.keys(manifest["node-red"].nodes).sort());
      const icons = fs.readdirSync(path.join(ROOT, "icons"));
      (await nodeRed.get("icons"))[manifest.name].sort().should.eql(icons.sort());
      for (const icon of icons)
        (await (await nodeRed.request(`icons/${manifest.name}/${icon}`)).text()).should.containEql("<svg");
      const examples = await nodeRed.get(`library/examples/flows/${manifest.name}/`);
      examples
        .map(({ fn }) => `${fn}.json`)
        .sort()
        .should.eql(fs.readdirSync(path.join(ROOT, "examples")).sort());
      JSON.stringify(await nodeRed.get("plugins")).should.containEql("intercom-sidebar");

      await nodeRed.inject("start");
      await until(() => dissect(phone.received).ends.length === 12);
      assertTone(pcmu.createDecoder().decode(dissect(phone.received).encoded), 8000, 600, 1000, 150, 0.15);
    } finally {
      await nodeRed.stop();
      await phone.close();
    }
    const command = path.join(userDir, "node_modules/.bin/rtp-cleaner");
    String(await run(command, ["--help"])).should.containEql("PUBLIC_IP");
    const entries = Object.keys(manifest.exports).map((entry) => path.posix.join(manifest.name, entry));
    await run(process.execPath, ["-e", `${JSON.stringify(entries)}.forEach((entry) => require(entry))`], {
      cwd: userDir,
    });
  }

  async function assertPlays(userDir, forms) {
    const { decodeFile } = require(require.resolve(`${manifest.name}/audio`, { paths: [userDir] }));
    for (const form of forms) {
      const { bytes, expected } = await makeFile(form, inTemp);
      const restorePath = setPath();
      assertLike(await decodeFile({ bytes, sampleRate: 16000 }).finally(restorePath), expected, form);
    }
  }

  /** Does as each error says, under a running Node-RED that has no ffmpeg. */
  async function assertCompletesWithoutRestart(userDir) {
    await ffmpeg(["-i", "-", inTemp("memo.m4a")], toneFile(600, 1000));
    const [memo, voice] = [await UdpPeer.open(), await UdpPeer.open()];
    const flows = onTab([
      inject("play", "read"),
      readFile("read", inTemp("memo.m4a"), "memo"),
      rtpOut(memo.port, { id: "memo", wires: [] }),
      inject("say", "words"),
      functionNode("words", 'return { payload: "Fire drill" };', ["speak"]),
      { id: "speak", type: "intercom-speak", wires: [["voice"]] },
      rtpOut(voice.port, { id: "voice", wires: [] }),
    ]);
    const nodeRed = await startNodeRed(flows, { userDir, environment: { PATH: userDir } });
    try {
      for (const [button, speaker, node] of [
        ["play", memo, "memo"],
        ["say", voice, "speak"],
      ]) {
        await nodeRed.inject(button);
        const advice = new RegExp(`error.*:${node}\\].*run: npm install (.+)`);
        const [, packages] = await until(() => advice.exec(nodeRed.log()));
        await npm(userDir, [...INSTALL, "--omit=optional", ...packages.split(" ")]);
        await nodeRed.inject(button);
        await until(() => speaker.received.length >= 25 && memo.received.length >= 50);
      }
      assertTone(pcmu.createDecoder().decode(payloadsOf(memo.received)), 8000, 600, 1000);
    } finally {
      await nodeRed.stop();
      await Promise.all([memo.close(), voice.close()]);
    }
  }

  it("works from a tarball, which cannot be packed without Speex", async () => {
    const folder = await copyCheckout("to pack");
    fs.symlinkSync(path.join(ROOT, "node_modules"), path.join(folder, "node_modules"));
    const notSpeex = { SPEEX_SOURCE: path.join(ROOT, "LICENSE") };
    await npm(folder, ["pack"], notSpeex).should.be.rejectedWith(/Speex could not be built.*SHA-256 differs/);

    fs.cpSync(path.join(ROOT, ".cache/speex"), path.join(folder, ".cache/speex"), { recursive: true });
    const [{ filename, files }] = JSON.parse(await npm(folder, ["pack", "--json"]));
    files.map((file) => file.path).should.containEql("dist/lib/codecs/speex.LICENSE.txt");
    const whole = await install("from tarball", path.join(folder, filename));
    await assertLoadsAndPages(whole);
    await assertPlays(whole, PACKAGED_FORMS);

    const bare = await install("without optional packages", "--omit=optional", path.join(folder, filename));
    for (const name of Object.keys(manifest.optionalDependencies))
      fs.existsSync(path.join(bare, "node_modules", name)).should.be.false(name);
    await assertLoadsAndPages(bare);
    await assertPlays(bare, BUILT_IN_FORMS);
    await assertCompletesWithoutRestart(bare);
  });

  it("works from a git URL", async () => {
    await assertLoadsAndPages(await install("from git", `git+file://${await copyCheckout("repository")}`));
  });
});
