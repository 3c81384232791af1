import { networkInterfaces } from "node:os";
import type { Node, NodeAPI } from "node-red";
import { badSetting } from "../../lib/core/errors";
import { parseSettings } from "../../lib/core/fields";
import { printable, quote } from "../../lib/core/text";
import type { Endpoint } from "../../lib/engine/endpoint";
import type { StationSettings } from "../../lib/station/types";
import { MAX_NAME_CHARACTERS } from "../../lib/station/wire";
import { registerEndpointNode, useEndpoint } from "../common/endpoints";
import { type NodeConfig, type NodeContext, credentialsOf } from "../common/register";
import { Entrance, serveStations } from "./entrance";
import { rootOf } from "./gateway";
import { Host } from "./host";
import { type LinkFacts, STATION_FIELDS, defaultPath } from "./settings";

const TYPE = "web-station";
/** An environment variable that is not set stays as it was written, which is no secret. */
const UNSET_VARIABLE = /^\$(\{.+\}|\(.+\))$/;

/** With the secret among them, a new one makes a new station, which knows none of the old browsers. */
type Settings = StationSettings & { readonly secret: string };

const entrances = new WeakMap<object, Entrance>();
const pathOwners = new Map<string, Node>();

function secretIn({ secret }: Record<string, unknown> = {}): string {
  const text = typeof secret === "string" || typeof secret === "number" ? String(secret).trim() : "";
  return UNSET_VARIABLE.test(text) ? "" : text;
}

function claimPath(path: string, node: Node): void {
  const owner = pathOwners.get(path);
  if (owner === node) return;
  if (owner) throw badSetting(`Path ${quote(path)} is taken by the station ${quote(owner.name || owner.id)}`);
  pathOwners.set(path, node);
  node.on("close", () => void pathOwners.delete(path));
}

function readSettings(RED: NodeAPI, config: NodeConfig, node: Node): Settings {
  const { path = defaultPath(node.id), keys, labels = [] } = parseSettings(STATION_FIELDS, config);
  const name = printable(config.name || "Station").slice(0, MAX_NAME_CHARACTERS);
  const secret = secretIn(credentialsOf(node));
  claimPath(path, node);
  let fault = secret ? undefined : "no secret yet: open the station's dialog, press Update, and deploy";
  if (rootOf(RED.settings.httpNodeRoot) === null) fault = "httpNodeRoot is false, so Node-RED serves no page";
  return { name, path, keys, labels, secret, fault };
}

function readLinkFacts(RED: NodeAPI, id: string): LinkFacts {
  const { uiHost = "0.0.0.0", httpNodeRoot, httpAdminRoot } = RED.settings;
  const addresses = Object.values(networkInterfaces())
    .flatMap((each) => each ?? [])
    .filter(
      ({ internal, family, address }) =>
        !internal && family === "IPv4" && ["0.0.0.0", "::", address].includes(uiHost),
    )
    .map(({ address }) => address);
  // A running node has had an environment variable put in.
  const node = RED.nodes.getNode(id) as Node | null;
  const secret = node?.type === TYPE ? secretIn(credentialsOf(node)) : "";
  return { root: rootOf(httpNodeRoot), adminRoot: rootOf(httpAdminRoot) ?? "/", secret, addresses };
}

export function registerStation(RED: NodeAPI): void {
  registerEndpointNode(RED, TYPE, "station", {
    readSettings: (config, node) => readSettings(RED, config, node),
    credentials: ["secret"],
    isKept: true,
    isAlwaysOpen: true,
    watch(endpoint, { warn }, settings) {
      const host = new Host(endpoint, settings, warn);
      entrances.set(endpoint, new Entrance(RED, host, (settings as Settings).secret, warn));
    },
    unwatch: (endpoint) => entrances.get(endpoint)?.close(),
  });
  RED.httpNode.use(serveStations);

  // Whoever may deploy could read the secret anyway.
  RED.httpAdmin.get(
    "/intercom/station-link/:id",
    RED.auth.needsPermission("flows.write"),
    (request, response) => {
      response.set("Cache-Control", "no-store").json(readLinkFacts(RED, String(request.params.id)));
    },
  );
}

export function useStation(context: NodeContext): { endpoint: Endpoint<"station">; host: Host } {
  const { endpoint } = useEndpoint<"station">(context, "station", TYPE);
  return { endpoint, host: (entrances.get(endpoint) as Entrance).host };
}
