// Runs the node and editor tests on Node.js 24 with Node-RED 5, installed under .cache. Arguments go to mocha.

const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { ROOT, npm, run } = require("./project");

const FOLDER = path.join(ROOT, ".cache/node-red-5");
const NODE_MAJOR = 24;
const dependencies = { "node-red": "5.0.7", "node-red-node-test-helper": "0.3.6" };

/**
 * The Node.js that runs this script if it is new enough, or else conda-forge's build.
 * @returns {string}
 */
function newNode() {
  if (parseInt(process.versions.node) >= NODE_MAJOR) return process.execPath;
  const prefix = path.join(ROOT, `.cache/node-${NODE_MAJOR}`);
  const installed = path.join(prefix, "bin/node");
  if (fs.existsSync(installed)) return installed;
  if (spawnSync("micromamba", ["--version"]).error) {
    console.error(
      `Node.js ${NODE_MAJOR} is needed. Run this with it, or install micromamba, which fetches it.`,
    );
    process.exit(1);
  }
  const channel = ["--override-channels", "--channel", "conda-forge"];
  run("micromamba", ["create", "--yes", "--quiet", "--prefix", prefix, ...channel, `nodejs=${NODE_MAJOR}`]);
  return installed;
}

const node = newNode();
fs.mkdirSync(FOLDER, { recursive: true });
fs.writeFileSync(path.join(FOLDER, "package.json"), JSON.stringify({ private: true, dependencies }));
npm(["install", "--prefix", FOLDER, "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"]);

const mocha = [
  require.resolve("mocha/bin/mocha.js"),
  "--no-config",
  "--require",
  "should",
  "--timeout",
  "120000",
];
const options = { env: { ...process.env, INTERCOM_NODE_RED: FOLDER } };
run(node, [...mocha, "--parallel", "--jobs", "2", "test/nodes/*.test.js", ...process.argv.slice(2)], options);
run(node, [...mocha, "test/interop/editor/*.test.js", ...process.argv.slice(2)], options);
