// Runs the flows of demo/ in a Node-RED of their own. PORT chooses the editor's port, DEMO_DIR its folder.

const { randomBytes } = require("node:crypto");
const fs = require("node:fs");
const net = require("node:net");
const path = require("node:path");
const { launch, linkPackage, writeFlows } = require("./launch");
const { ROOT } = require("./project");

const FIRST_PORT = 1880;
const USER_DIR = process.env.DEMO_DIR ?? path.join(ROOT, ".demo");

/** @typedef {{ id: string, type: string, credentials?: object, label?: string, info?: string }} FlowNode */

/** @returns {FlowNode[]} */
function readDemoFlows() {
  const folder = path.join(ROOT, "demo");
  return fs
    .readdirSync(folder)
    .sort()
    .flatMap((file) => JSON.parse(fs.readFileSync(path.join(folder, file), "utf8")));
}

/**
 * The one that the first station was last deployed with, so that a link goes on working after a restart.
 * @param {FlowNode[]} stations
 * @returns {string}
 */
function chooseSecret([first]) {
  try {
    const { secret } = JSON.parse(fs.readFileSync(path.join(USER_DIR, "flows_cred.json"), "utf8"))[first.id];
    if (secret) return secret;
  } catch {
    // This is the first start.
  }
  return randomBytes(12).toString("hex");
}

/**
 * Writes the demo's flows, unless the user has deployed changes to them.
 * @param {FlowNode[]} flows
 * @returns {void}
 */
function seedFlows(flows) {
  const [flowFile, seedFile] = ["flows.json", "seeded.json"].map((name) => path.join(USER_DIR, name));
  const [current, seeded] = [flowFile, seedFile].map(
    (file) => fs.existsSync(file) && fs.readFileSync(file, "utf8"),
  );
  if (current && current !== seeded) {
    console.log(`Keeping your changes to the demo. Delete ${flowFile} to get the original back.`);
    return;
  }
  writeFlows(USER_DIR, flows);
  fs.copyFileSync(flowFile, seedFile);
}

/**
 * @param {number} port
 * @returns {Promise<number>}
 */
function freePortFrom(port) {
  return new Promise((resolve) => {
    const server = net.createServer().once("error", () => resolve(freePortFrom(port + 1)));
    server.listen(port, "127.0.0.1", () => server.close(() => resolve(port)));
  });
}

/** @returns {Promise<void>} */
async function main() {
  const flows = readDemoFlows();
  const stations = flows.filter(({ type }) => type === "web-station");
  const secret = chooseSecret(stations);
  for (const station of stations) station.credentials = { secret };
  linkPackage(USER_DIR);
  seedFlows(flows);
  const port = Number(process.env.PORT) || (await freePortFrom(FIRST_PORT));
  const nodeRed = await launch({ userDir: USER_DIR, port, onLog: (text) => process.stdout.write(text) });
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => void nodeRed.stop());
  nodeRed.child.on("exit", (code) => (process.exitCode = code ?? 0));

  console.log(`\nThe demo is at ${nodeRed.url}`);
  for (const { type, label, info } of flows)
    if (type === "tab" && info) console.log(`\nTab "${label}":\n${info}`);
  console.log(`\nStart with the stations, at ${nodeRed.url}stations#${new URLSearchParams({ secret })}`);
  console.log("\nCtrl+C stops it.\n");
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
