import type { Node, NodeAPI } from "node-red";
import { badSetting } from "../../lib/core/errors";
import { parseSettings } from "../../lib/core/fields";
import { quote } from "../../lib/core/text";
import type { Endpoint } from "../../lib/engine/endpoint";
import type { HostSettings, VoterSettings } from "../../lib/voter/types";
import type { EndpointLog } from "../common/endpoint-pool";
import { registerEndpointNode, useEndpoint } from "../common/endpoints";
import { type NodeConfig, type NodeContext, credentialsOf } from "../common/register";
import { HOST_FIELDS } from "./settings";
import { passwordsOf, readVoters, withPasswords } from "./voter-list";

const TYPE = "voter-host";

export function requiredPassword(node: Node, name: string, label: string): string {
  const password = credentialsOf(node)[name];
  if (typeof password === "number" || (typeof password === "string" && password !== ""))
    return String(password);
  throw badSetting(`${label} is not set`);
}

function readSettings(config: NodeConfig, node: Node): HostSettings {
  const [settings, voters] = [parseSettings(HOST_FIELDS, config), readVoters(config.voters)];
  const passwords = passwordsOf(credentialsOf(node).sitePasswords);
  if (!passwords) throw badSetting("sitePasswords must be a JSON object from site name to password");
  const password = requiredPassword(node, "password", "the host password");
  return { ...settings, password, voters: withPasswords(voters, passwords) };
}

function watch(endpoint: Endpoint<"voterHost">, { warn }: EndpointLog): void {
  endpoint.attach(
    { listen: { wantsAudio: false }, isBystander: true },
    {
      event(event) {
        if (event.type === "alert" || (event.type === "site" && event.payload.state !== "up"))
          warn(event.payload.message);
      },
    },
  );
}

export function registerHost(RED: NodeAPI): void {
  registerEndpointNode(RED, TYPE, "voterHost", {
    readSettings,
    watch,
    localPort: ({ port }) => port,
    credentials: ["password", "sitePasswords"],
  });

  // The passwords are one credential, so changing one takes them all. Whoever may deploy could read them anyway.
  RED.httpAdmin.get(
    "/intercom/site-passwords/:id",
    RED.auth.needsPermission("flows.write"),
    (request, response) => {
      const stored = RED.nodes.getCredentials(String(request.params.id)) as
        { sitePasswords?: unknown } | undefined;
      response.set("Cache-Control", "no-store").json({ sitePasswords: stored?.sitePasswords ?? "" });
    },
  );
}

/** The host that the node points to, and its voter of that name; without a name, its first. */
export function useVoter(
  context: NodeContext,
  name: string | undefined,
): { endpoint: Endpoint<"voterHost">; voter: VoterSettings } {
  const { endpoint, settings } = useEndpoint<"voterHost">(context, "host", TYPE);
  const voter = settings.voters.find((each) => name === undefined || each.name === name);
  if (voter) return { endpoint, voter };
  const names = settings.voters.map((each) => each.name).join(", ");
  throw badSetting(`the host has no voter ${quote(name)}, only ${names}`);
}
