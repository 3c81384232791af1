import type { Request } from "express";
import type { Node, NodeAPI } from "node-red";
import { badInput, messageOf } from "../../lib/core/errors";
import { SpeechClient } from "../../lib/engine/speech-client";
import type { ServerReport, ServerSettings } from "../../lib/speech/types";
import { isRecord } from "../common/messages";
import { DESCRIBE_LIMIT_MS, readServerSettings, settingsOfServer } from "./server";

/** What the editor holds in place of a stored password. */
const STORED = "__PWRD__";
const VARIABLE = /^\$(?:\{(.+)\}|\((.+)\))$/;

function storedKey(deployed: Node | null, url: string | undefined): string | undefined {
  const stored = settingsOfServer(deployed);
  if (!stored?.apiKey || (stored.url && url && new URL(stored.url).origin === new URL(url).origin))
    return stored?.apiKey;
  throw badInput("The stored API key is for another server. Type the key again to test this one.");
}

/** The dialog's values, which need not have been deployed. */
function readDialog(RED: NodeAPI, request: Request): ServerSettings {
  const body: unknown = request.body;
  // Any web page can post a form, but only the editor's own can post JSON.
  if (!request.is("application/json") || !isRecord(body)) throw badInput("The body must be a JSON object.");
  const deployed = RED.nodes.getNode(String(body.id)) as Node | null;
  const resolved = Object.entries(body).map(([name, value]): [string, unknown] => {
    const [, braced, variable = braced] = (typeof value === "string" && VARIABLE.exec(value)) || [];
    return [name, variable ? RED.util.evaluateNodeProperty(variable, "env", deployed as Node, {}) : value];
  });
  const { apiKey, ...config } = Object.fromEntries(resolved);
  const settings = readServerSettings(config, apiKey);
  if (apiKey !== STORED || settings.kind !== "openai") return settings;
  return { ...settings, apiKey: storedKey(deployed, settings.url) };
}

async function test(RED: NodeAPI, request: Request): Promise<ServerReport[]> {
  const client = new SpeechClient(readDialog(RED, request));
  // With no port given, Whisper and Piper each have their own.
  const places = new Map(
    (["captions", "voices"] as const).map((service) => [client.placeOf(service), service]),
  );
  const reports = [...places].map(([place, service]) =>
    client.describe(service, { limitMs: DESCRIBE_LIMIT_MS }).then(
      (info) => ({ place, info }),
      (error: unknown) => ({ place, error: messageOf(error) }),
    ),
  );
  return Promise.all(reports).finally(() => client.close());
}

/** It connects to wherever it is told, so it is for those who could deploy a flow that does. */
export function serveServerTest(RED: NodeAPI): void {
  RED.httpAdmin.post(
    "/intercom/speech-server",
    RED.auth.needsPermission("flows.write"),
    (request, response) => {
      test(RED, request).then(
        (reports) => response.json(reports),
        (error: unknown) => response.status(400).json({ error: messageOf(error) }),
      );
    },
  );
}
