// Runs the Node-RED library's own checks, node-red-dev, with stand-ins for what it would look up online.

const assert = require("node:assert");
const fs = require("node:fs");
const { createRequire } = require("node:module");
const path = require("node:path");
const lock = require("../package-lock.json");
const manifest = require("../package.json");
const { bundleEditor } = require("./editor-page");
const { ROOT, npm } = require("./project");

const VERSION = "0.1.6";
const FOLDER = path.join(ROOT, ".cache", `node-red-dev-${VERSION}`);
/** The package has no public repository yet, and only the registry knows the latest versions. */
const NOT_JUDGED = ["P03", "D03"];
const NODE_RED = { "dist-tags": { latest: "5.0.0" }, versions: { "5.0.0": { engines: { node: ">=22.9" } } } };

const TOOL = path.join(FOLDER, "node_modules/node-red-dev/src/libs/index.js");
if (!fs.existsSync(path.dirname(TOOL)))
  npm([
    "install",
    "--prefix",
    FOLDER,
    "--ignore-scripts",
    "--no-audit",
    "--no-fund",
    `node-red-dev@${VERSION}`,
  ]);
const load = createRequire(TOOL);

/**
 * @param {string} name
 * @param {unknown} exports
 * @returns {void}
 */
function standIn(name, exports) {
  require.cache[load.resolve(name)] = /** @type {NodeJS.Module} */ ({ exports, loaded: true });
}

const types = Object.values(manifest["node-red"].nodes).flatMap((file) =>
  Object.keys(bundleEditor(path.join(ROOT, "nodes", path.basename(path.dirname(file)), "editor")).types),
);
const installed = Object.entries(lock.packages).flatMap(([place, entry]) =>
  place === "" || "dev" in entry ? [] : [`${place.split("node_modules/").at(-1)}@${entry.version}`],
);
const catalogue = { modules: /** @type {{ id: string, types: string[] }[]} */ ([]) };

/** @type {(url: string) => Promise<{ data: object }>} */
const get = (url) => Promise.resolve({ data: url.includes("catalogue") ? catalogue : NODE_RED });
/** @type {(name: string, version: string, isFlat: boolean, done: (list: string[]) => void) => void} */
const ls = (_name, _version, _isFlat, done) => done(installed);
standIn("axios", { get });
standIn("npm-remote-ls", { ls, config: () => undefined });
standIn("npm-check", () => Promise.resolve(new Map([["packages", []]])));

/** @returns {Promise<void>} */
async function main() {
  /** @type {Record<string, { test?: boolean, nodes?: string[] }>} */
  const card = {};
  const printer = { log: console.log, warn: console.warn, error: assert.fail };
  for (const check of ["checkpackage", "checknodes", "checkdeps"])
    await load(`./${check}`)(ROOT, printer, card, false);
  const failed = Object.keys(card).filter((code) => card[code].test === false && !NOT_JUDGED.includes(code));
  assert.deepStrictEqual(failed, [], "These checks failed");

  // Its checks pass on nothing if it finds no node. So give every type a rival, and see that it names them all.
  catalogue.modules = types.map((type) => ({ id: type, types: [type] }));
  await load("./checknodes")(ROOT, { ...printer, log: () => undefined, warn: () => undefined }, card, false);
  assert.deepStrictEqual(card.N01.nodes, types, "It does not find every node type");
  console.log(`It finds all ${types.length} node types.`);
}

// It listens to the keyboard, and so would never end.
main().then(
  () => process.exit(0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
