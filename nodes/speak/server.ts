import type { Node, NodeAPI, NodeDef } from "node-red";
import { badSetting, messageOf } from "../../lib/core/errors";
import { isBlank, parseSettings } from "../../lib/core/fields";
import { SpeechClient } from "../../lib/engine/speech-client";
import type { ServerSettings, Service } from "../../lib/speech/types";
import { limitedWarnings } from "../common/limited-warnings";
import { type NodeConfig, type NodeContext, credentialsOf, credentialsOption } from "../common/register";
import { SERVER_FIELDS } from "./settings";

export const DESCRIBE_LIMIT_MS = 4000;
/** A server that has gone must show before it is needed, and one that is back without being needed. */
const CHECK_AFTER_MS = { ok: 60_000, fault: 5000 };

const configs = new WeakMap<Node, NodeConfig>();

export function readServerSettings(config: Record<string, unknown>, apiKey: unknown): ServerSettings {
  return {
    ...parseSettings(SERVER_FIELDS, config),
    apiKey: isBlank(apiKey) ? undefined : String(apiKey).trim(),
  };
}

/** Undefined for a node that is no speech server. Throws for a setting that cannot be used. */
export function settingsOfServer(node: Node | null | undefined): ServerSettings | undefined {
  const config = node && configs.get(node);
  return config ? readServerSettings(config, credentialsOf(node).apiKey) : undefined;
}

/** It holds settings only: each request has a connection of its own. */
export function registerServer(RED: NodeAPI): void {
  function construct(this: Node, config: NodeDef): void {
    RED.nodes.createNode(this, config);
    configs.set(this, config as NodeConfig);
  }
  RED.nodes.registerType("speech-server", construct, credentialsOption(["apiKey"]));
}

export interface UsedServer {
  readonly client: SpeechClient;
  /** Brings the status up to date soon, as after a request that has failed. */
  readonly checkSoon: () => void;
}

/** Gives a node the client of its server, and shows in its status whether that has the language or voice `wanted`. */
export function useServer(
  { node, status, configNode, onClose }: NodeContext,
  service: Service,
  wanted: string | undefined,
): UsedServer {
  const settings = settingsOfServer(configNode("server"));
  if (!settings) throw badSetting("No speech server is chosen. Open this node, and add one.");
  const client = new SpeechClient(settings);
  const closing = new AbortController();
  const warn = limitedWarnings(node);
  let timer: NodeJS.Timeout | undefined;
  let isWaitingLong = false;

  async function check(): Promise<void> {
    isWaitingLong = false;
    const fault = await client
      .check(service, wanted, { limitMs: DESCRIBE_LIMIT_MS, signal: closing.signal })
      .then(() => undefined, messageOf);
    if (closing.signal.aborted) return;
    status.setBase(fault === undefined ? { state: "ok", text: "ready" } : { state: "fault", text: fault });
    if (fault !== undefined) warn(fault);
    isWaitingLong = fault === undefined;
    timer = setTimeout(() => void check(), CHECK_AFTER_MS[isWaitingLong ? "ok" : "fault"]);
  }

  onClose(() => {
    closing.abort();
    clearTimeout(timer);
    return client.close();
  });
  status.setBase({ state: "waiting", text: "asking the server" });
  void check();
  return {
    client,
    checkSoon(): void {
      if (!isWaitingLong) return;
      clearTimeout(timer);
      void check();
    },
  };
}
