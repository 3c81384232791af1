import type { NodeAPI } from "node-red";
import { describeNews } from "../../lib/cleaner/reports";
import { openApiWarning, readCleanerSettings } from "../../lib/cleaner/settings";
import type { CleanerSettings } from "../../lib/cleaner/types";
import type { Endpoint } from "../../lib/engine/endpoint";
import type { EndpointLog } from "../common/endpoint-pool";
import { registerEndpointNode, useEndpoint } from "../common/endpoints";
import { type NodeContext, credentialsOf } from "../common/register";

const TYPE = "rtp-cleaner";

function watch(endpoint: Endpoint<"cleaner">, { warn, log }: EndpointLog, settings: CleanerSettings): void {
  const warning = openApiWarning(settings);
  if (warning) warn(warning);
  endpoint.attach(
    { followsSessions: true },
    {
      event(event) {
        if (event.type === "session") log(describeNews(event.news));
        if (event.type === "warning") warn(event.text);
      },
    },
  );
}

export function registerCleaner(RED: NodeAPI): void {
  registerEndpointNode(RED, TYPE, "cleaner", {
    readSettings: (config, node) =>
      readCleanerSettings({ ...config, token: credentialsOf(node).token }, process.env),
    credentials: ["token"],
    localPort: ({ api }) => api?.port,
    identity: (settings) => settings,
    // Kamailio is its user, and a deploy must not end its calls.
    isAlwaysOpen: true,
    isKept: true,
    watch,
  });
}

export function useCleaner(context: NodeContext): Endpoint<"cleaner"> {
  return useEndpoint<"cleaner">(context, "cleaner", TYPE).endpoint;
}
