import type { NodeMessage } from "node-red";
import { badInput } from "../../lib/core/errors";
import { check, flag, integer, isBlank } from "../../lib/core/fields";
import { quote } from "../../lib/core/text";
import { MAX_PING_COUNT } from "../../lib/voter/ping";
import type { SiteCommand } from "../../lib/voter/types";
import { isForOtherNodes, isRecord } from "../common/messages";
import { NAME, PRIORITY } from "./settings";

const PING_COUNT = integer(1, MAX_PING_COUNT);
const DEFAULT_PING_COUNT = 5;

/** The command is the topic, or `payload.command`. Undefined for a message to pass over. */
export function readCommand(msg: NodeMessage): SiteCommand | undefined {
  const { topic, payload } = msg;
  const details = isRecord(payload) ? payload : { [topic === "command" ? "command" : "site"]: payload };
  const type = topic === "command" || isBlank(topic) ? details.command : topic;
  const site = (): string => check("payload.site", NAME, details.site);
  switch (type) {
    case "status":
      return { type };
    case "ping":
      return {
        type,
        site: site(),
        count: check("payload.count", PING_COUNT, details.count ?? DEFAULT_PING_COUNT),
      };
    case "priority": {
      const priority =
        details.priority === null ? null : check("payload.priority", PRIORITY, details.priority);
      return { type, site: site(), priority };
    }
    case "lockout":
      return { type, site: site(), isLockedOut: check("payload.lockedOut", flag, details.lockedOut ?? true) };
  }
  if (isForOtherNodes(msg) && topic !== "command") return undefined;
  throw badInput(`The command is ${quote(type)}. Set msg.topic to ping, priority, lockout or status.`);
}
