// Runs the node and editor tests on Node.js 24 with Node-RED 5, both installed under .cache. Arguments go to mocha.

const fs = require("node:fs");
const path = require("node:path");
const { ROOT, npm, run } = require("./project");

const FOLDER = path.join(ROOT, ".cache/node-red-5");
const NODE_PACKAGE = `node-${process.platform}-${process.arch}`;
const dependencies = { [NODE_PACKAGE]: "24.23.0", "node-red": "5.0.7", "node-red-node-test-helper": "0.3.6" };

fs.mkdirSync(FOLDER, { recursive: true });
fs.writeFileSync(path.join(FOLDER, "package.json"), JSON.stringify({ private: true, dependencies }));
npm(["install", "--prefix", FOLDER, "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"]);

const node = path.join(FOLDER, "node_modules", NODE_PACKAGE, "bin/node");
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
