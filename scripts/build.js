// Compiles the runtime, and gives each protocol's node set its editor page and icons.

const { spawn } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const manifest = require("../package.json");
const { writeEditorPage, writeStationPage } = require("./editor-page");
const { ROOT, run } = require("./project");

/**
 * @param {string} runtimeFile As package.json names it.
 * @returns {void}
 */
function buildEditor(runtimeFile) {
  const output = path.join(ROOT, path.dirname(runtimeFile));
  const { html, typeNames } = writeEditorPage(path.join(ROOT, "nodes", path.basename(output), "editor"));
  fs.writeFileSync(path.join(ROOT, runtimeFile.replace(/\.js$/, ".html")), html);

  // Node-RED looks for icons beside the compiled file. Each is named after its node type.
  for (const type of typeNames) {
    const icon = path.join(ROOT, "icons", `${type}.svg`);
    if (fs.existsSync(icon)) fs.cpSync(icon, path.join(output, "icons", `${type}.svg`));
  }
}

fs.rmSync(path.join(ROOT, "dist"), { recursive: true, force: true });
// Both compilers take a while, so they run side by side. This process ends only when Speex's has.
spawn(process.execPath, ["scripts/speex/build.js"], { cwd: ROOT, stdio: "inherit" });
run(process.execPath, [require.resolve("typescript/bin/tsc")]);
Object.values({ ...manifest["node-red"].nodes, ...manifest["node-red"].plugins }).forEach(buildEditor);
fs.writeFileSync(
  path.join(ROOT, "dist/nodes/station/page.html"),
  writeStationPage(path.join(ROOT, "nodes/station/page")),
);
for (const file of Object.values(manifest.bin)) fs.chmodSync(path.join(ROOT, file), 0o755);
