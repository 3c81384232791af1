import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { hostname } from "node:os";
import type { NodeAPI } from "node-red";
import { parseSettings } from "../../lib/core/fields";
import type { GroupSettings } from "../../lib/polycom/types";
import { type OwnedEndpoint, registerEndpointNode, useEndpoint } from "../common/endpoints";
import type { NodeConfig, NodeContext } from "../common/register";
import { GROUP_FIELDS } from "./settings";

const TYPE = "polycom-group";

/** MAC addresses would not do: an interface may come up after Node-RED does. */
function machineIdentity(): string {
  try {
    return hostname() + readFileSync("/etc/machine-id", "utf8");
  } catch {
    return hostname();
  }
}

function serialFor(setting: string | undefined, nodeId: string): number {
  // Like a phone, use the last four bytes of a MAC address.
  if (setting !== undefined) return Number.parseInt(setting.replace(/^0x|[:-]/gi, "").slice(-8), 16);
  return createHash("sha256").update(`${machineIdentity()}/${nodeId}`).digest().readUInt32BE();
}

function readSettings(config: NodeConfig): GroupSettings {
  const settings = parseSettings(GROUP_FIELDS, config);
  return {
    ...settings,
    localPort: settings.localPort ?? settings.port,
    serial: serialFor(settings.serial, config.id),
  };
}

export function registerGroup(RED: NodeAPI): void {
  registerEndpointNode(RED, TYPE, "polycom", { readSettings, localPort: ({ localPort }) => localPort });
}

export function useGroup(context: NodeContext): OwnedEndpoint<"polycom"> {
  return useEndpoint(context, "group", TYPE);
}
