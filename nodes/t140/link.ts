import type { NodeAPI } from "node-red";
import { canonicalAddress, isIpv6, isLoopback } from "../../lib/core/address";
import { badInput, badSetting } from "../../lib/core/errors";
import { parseSettings } from "../../lib/core/fields";
import type { Endpoint } from "../../lib/engine/endpoint";
import type { LinkSettings } from "../../lib/t140/types";
import { registerEndpointNode, useEndpoint } from "../common/endpoints";
import type { Action } from "../common/live-registry";
import type { NodeConfig, NodeContext } from "../common/register";
import { requestOn } from "../common/requests";
import { LINK_FIELDS } from "./settings";

const TYPE = "t140-link";

function readSettings(config: NodeConfig): LinkSettings {
  const settings = parseSettings(LINK_FIELDS, config);
  const { host = "", port, localAddress = "::" } = settings;
  if (settings.t140PayloadType === settings.redPayloadType)
    throw badSetting("Text type and RED type must differ");
  if (canonicalAddress(host) && localAddress !== "::" && isIpv6(host) !== isIpv6(localAddress))
    throw badSetting("Host and Local address must both be IPv4, or both IPv6");
  // On this machine, the peer has that port itself.
  return { ...settings, localPort: settings.localPort ?? (isLoopback(host) ? undefined : port) ?? 0 };
}

/** Takes `{ text }` from the sidebar. */
function createAction(endpoint: Endpoint<"t140">): Action {
  const request = requestOn(endpoint, {});
  return async ({ text }) => {
    if (typeof text !== "string") throw badInput("The text must be a string.");
    // A refusal comes at once. The typist must not wait for the rest.
    const sending = request((requestId) => ({ type: "text", text, requestId }));
    await Promise.race([sending, endpoint.inspect()]);
  };
}

export function registerLink(RED: NodeAPI): void {
  registerEndpointNode(RED, TYPE, "t140", {
    readSettings,
    createAction,
    localPort: ({ localPort }) => localPort,
  });
}

export function useLink(context: NodeContext): Endpoint<"t140"> {
  return useEndpoint<"t140">(context, "link", TYPE).endpoint;
}
