const { once } = require("node:events");
const path = require("node:path");
const manifest = require("../../package.json");
const { resolveNodeRed } = require("../../scripts/project");
const { join, samplesOf } = require("./signal");
const { UdpPeer, until } = require("./udp");

const helper = require(resolveNodeRed("node-red-node-test-helper"));

helper.init(resolveNodeRed("node-red"), { telemetry: { enabled: false } });

const CORE_NODES = [
  "common/05-junction",
  "common/24-complete",
  "common/25-catch",
  "common/25-status",
  "function/15-change",
  "network/05-tls",
];

function credentialsIn(nodes) {
  return Object.fromEntries(nodes.flatMap(({ id, credentials }) => (credentials ? [[id, credentials]] : [])));
}

/**
 * A flow in a real Node-RED runtime, for the tests of one `describe`. A wire to an id that the flow
 * does not define gets a recorder, and every error, completion and status is recorded too.
 */
function useFlow() {
  const flow = { records: {}, peers: [], helper };

  function recorder(RED) {
    flow.RED = RED;
    RED.nodes.registerType("recorder", function (config) {
      RED.nodes.createNode(this, config);
      this.on("input", (msg) => flow.at(config.id).push(msg));
    });
  }

  function complete(nodes) {
    const wired = nodes.filter(
      (node) => !/^subflow$|-(account|config|group|link|cleaner|host|server|station)$/.test(node.type),
    );
    const observers = [
      { id: "catch", type: "catch", wires: [["errors"]] },
      { id: "status", type: "status", wires: [["statuses"]] },
      { id: "complete", type: "complete", scope: wired.map(({ id }) => id), wires: [["completed"]] },
    ];
    const targets = new Set([...wired, ...observers].flatMap((node) => node.wires?.flat() ?? []));
    const recorders = [...targets].filter((id) => !nodes.some((node) => node.id === id));
    const onTab = [...observers, ...recorders.map((id) => ({ id, type: "recorder" })), ...wired];
    return [
      { id: "tab", type: "tab" },
      ...nodes.filter((node) => !wired.includes(node)),
      ...onTab.map((node) => ({ z: "tab", x: 0, y: 0, wires: [], ...node })),
    ];
  }

  flow.load = (nodes, credentials = credentialsIn(nodes)) => {
    const modules = [
      ...Object.values(manifest["node-red"].nodes).map((file) => require(path.join("../..", file))),
      ...CORE_NODES.map((name) => require(resolveNodeRed(`@node-red/nodes/core/${name}`))),
      recorder,
    ];
    return helper.load(modules, complete(nodes), credentials);
  };
  /** `type` is "full" or "nodes", as in the editor's Deploy menu. */
  flow.deploy = async (nodes, type, credentials = credentialsIn(nodes)) => {
    // The helper's own setFlows gives a deploy only 300 ms.
    const started = once(helper._events, "flows:started");
    await Promise.all([started, helper._redNodes.setFlows(complete(nodes), credentials, type)]);
  };
  flow.send = (id, msg) => helper.getNode(id).receive(msg);
  flow.at = (id, topic) =>
    topic ? flow.at(id).filter((msg) => msg.topic === topic) : (flow.records[id] ??= []);
  flow.audioAt = (id) => join(flow.at(id, "audio").map((msg) => samplesOf(msg.payload)));
  flow.streamsEndedAt = (id) => flow.at(id, "audio").filter((msg) => msg.stream.end).length;
  flow.errors = () => flow.at("errors").map((msg) => msg.error.message.replace(/^Error: /, ""));
  flow.statuses = (id) =>
    flow.at("statuses").flatMap(({ status }) => (status.source.id === id ? [status] : []));
  flow.untilStatus = (id, fill, text = /./) =>
    until(() => {
      const status = flow.statuses(id).at(-1);
      return status?.fill === fill && text.test(status.text) && status;
    }).catch(() => {
      throw new Error(`${id} never showed ${fill} ${text}, but ${JSON.stringify(flow.statuses(id).at(-1))}`);
    });
  flow.counters = (configId) => helper.getNode(configId).use().endpoint.counters();
  flow.peer = async (port, address) => {
    const peer = await UdpPeer.open(port, address);
    flow.peers.push(peer);
    return peer;
  };

  afterEach(async function () {
    if (this.currentTest.state === "failed") {
      const statuses = Object.fromEntries(
        flow.at("statuses").map(({ status }) => [status.source.id, status.text]),
      );
      console.error(this.currentTest.title, { statuses, errors: flow.errors().slice(0, 10) });
    }
    await helper.unload();
    await Promise.all(flow.peers.splice(0).map((peer) => peer.close()));
    flow.records = {};
  });
  return flow;
}

module.exports = { credentialsIn, useFlow };
