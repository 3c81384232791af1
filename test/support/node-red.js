const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { launch, linkPackage, writeFlows } = require("../../scripts/launch");
const { freePort } = require("./udp");

/** Gives bare nodes a tab and a place on it. Nodes without `wires` are config nodes. */
function onTab(nodes) {
  const place = (node, i) => (node.wires ? { z: "tab", x: 200, y: 40 + 50 * i, ...node } : node);
  return [{ id: "tab", type: "tab", label: "Test" }, ...nodes.map(place)];
}

/** A Node-RED process on loopback. Without a `userDir`, it gets a temporary one that holds this checkout. */
async function startNodeRed(flows, { userDir, ...options } = {}) {
  const folder = userDir ?? fs.mkdtempSync(path.join(os.tmpdir(), "intercom-"));
  if (!userDir) linkPackage(folder);
  writeFlows(folder, flows);
  const running = await launch({ userDir: folder, port: await freePort(), ...options });

  async function request(route, body, headers) {
    const response = await fetch(running.url + route, {
      method: body ? "POST" : "GET",
      headers: { accept: "application/json", "content-type": "application/json", ...headers },
      body: body && JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`${route} answered ${response.status}`);
    return response;
  }

  return {
    ...running,
    request,
    get: async (route) => (await request(route)).json(),
    deploy: (nodes, type = "full") => request("flows", nodes, { "node-red-deployment-type": type }),
    inject: (id) => request(`inject/${id}`, {}),
    async stop() {
      await running.stop();
      if (!userDir) fs.rmSync(folder, { recursive: true });
    },
  };
}

function readFlow(file) {
  return JSON.parse(fs.readFileSync(path.join(__dirname, "../..", file), "utf8"));
}

/** Moves the fixed ports of a flow, those within `range`, to free ones. */
async function withFreePorts(flow, [lowest, highest]) {
  const moved = new Map();
  const nodes = structuredClone(flow);
  for (const node of nodes) {
    for (const name of ["port", "localPort", "apiListen"]) {
      const port = /\d+$/.exec(node[name])?.[0];
      if (!(port >= lowest && port <= highest)) continue;
      if (!moved.has(port)) moved.set(port, await freePort());
      node[name] = node[name].replace(/\d+$/, moved.get(port));
    }
  }
  return nodes;
}

/** The flow with every node and setting, as that release saves it. */
const everyNode = (release = "0.1") =>
  withFreePorts(readFlow(`test/fixtures/flow-${release}.json`), [9101, 9120]);

module.exports = { everyNode, readFlow, onTab, startNodeRed };
