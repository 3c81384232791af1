import type { Node, NodeAPI } from "node-red";
import { badInput, badSetting } from "../../lib/core/errors";
import { parseSettings } from "../../lib/core/fields";
import type { Endpoint } from "../../lib/engine/endpoint";
import type { AccountSettings } from "../../lib/sip/types";
import { registerEndpointNode, useEndpoint } from "../common/endpoints";
import type { Action } from "../common/live-registry";
import { type NodeConfig, type NodeContext, credentialsOf } from "../common/register";
import { requestOn } from "../common/requests";
import { checkDevices, deviceEntries } from "./device-passwords";
import { ACCOUNT_FIELDS } from "./settings";
import { readTls } from "./tls";

const TYPE = "sip-account";

function readSettings(RED: NodeAPI, config: NodeConfig, node: Node): AccountSettings {
  const settings = parseSettings(ACCOUNT_FIELDS, config);
  const { password, devicePasswords } = credentialsOf(node);
  if (settings.portMax <= settings.portMin + (settings.portMin % 2))
    throw badSetting("Lowest port to Highest port must hold an even port and the next");
  // Providers give the user and the domain as one address.
  const [user, ownDomain] = settings.user?.replace(/^sip:/i, "").split("@") ?? [];
  return {
    ...settings,
    user,
    domain: settings.domain ?? ownDomain,
    password:
      typeof password === "number" || (typeof password === "string" && password)
        ? String(password)
        : undefined,
    devicePasswords: checkDevices(deviceEntries(devicePasswords)),
    tls: readTls(RED, config.tls),
  };
}

/** Takes `{ hangUp: callId }` from the sidebar. */
function createAction(endpoint: Endpoint<"sip">): Action {
  const request = requestOn(endpoint, {});
  return async ({ hangUp: callId }) => {
    if (typeof callId !== "string") throw badInput("The call must be named by its callId.");
    await request((requestId) => ({ type: "hangup", call: { callId }, requestId }));
  };
}

export function registerAccount(RED: NodeAPI): void {
  registerEndpointNode(RED, TYPE, "sip", {
    readSettings: (config, node) => readSettings(RED, config, node),
    localPort: ({ localPort }) => localPort,
    isKept: true,
    createAction,
    credentials: ["password", "devicePasswords"],
  });

  // The dialog needs all of them to change one. It is for those who may deploy, and so could read them anyway.
  RED.httpAdmin.get(
    "/intercom/device-passwords/:id",
    RED.auth.needsPermission("flows.write"),
    (request, response) => {
      const { devicePasswords = "" } = (RED.nodes.getCredentials(String(request.params.id)) ?? {}) as Record<
        string,
        unknown
      >;
      response.set("Cache-Control", "no-store").json({ devicePasswords });
    },
  );
}

export function useAccount(context: NodeContext): Endpoint<"sip"> {
  return useEndpoint<"sip">(context, "account", TYPE).endpoint;
}
