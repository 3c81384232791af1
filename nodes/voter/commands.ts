import type { NodeMessage } from "node-red";
import { badInput } from "../../lib/core/errors";
import { check, choice, decimal, flag, integer, isBlank } from "../../lib/core/fields";
import { quote } from "../../lib/core/text";
import { MAX_PING_COUNT } from "../../lib/voter/ping";
import type { SiteCommand } from "../../lib/voter/types";
import { isForOtherNodes, isRecord } from "../common/messages";
import { NAME, PRIORITY } from "./settings";

const PING_COUNT = integer(1, MAX_PING_COUNT);
const DEFAULT_PING_COUNT = 5;
const SWITCH = choice(["on", "off", "true", "false", "1", "0"]);
const TONE = { seconds: decimal(0, 600), hz: decimal(50, 3800), peak: integer(1, 32_767) };
const DEFAULT_TONE = { seconds: 10, hz: 1000, peak: 8000 };
const COMMANDS = "status, ping, priority, lockout, txlockout, transmitter, tone or identify";

/** What a payload that is not an object stands for, where that is not a site. */
const SHORT_FORMS: ReadonlyMap<unknown, string> = new Map([
  ["command", "command"],
  ["transmitter", "on"],
  ["tone", "seconds"],
]);

function readTone(details: Record<string, unknown>): SiteCommand {
  const read = (name: keyof typeof TONE): number =>
    check(`The tone's ${name}`, TONE[name], isBlank(details[name]) ? DEFAULT_TONE[name] : details[name]);
  return { type: "tone", seconds: read("seconds"), hz: read("hz"), peak: read("peak") };
}

/** The command is the topic, or `payload.command`. Undefined for a message to pass over. */
export function readCommand(msg: NodeMessage): SiteCommand | undefined {
  const { topic, payload } = msg;
  const details = isRecord(payload) ? payload : { [SHORT_FORMS.get(topic) ?? "site"]: payload };
  const type = topic === "command" || isBlank(topic) ? details.command : topic;
  const site = (): string => check("payload.site", NAME, details.site);
  switch (type) {
    case "status":
    case "identify":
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
    case "tone":
      return readTone(details);
    case "transmitter": {
      const given = typeof details.on === "boolean" ? String(details.on) : details.on;
      return { type, isOn: ["on", "true", "1"].includes(check("The transmitter's state", SWITCH, given)) };
    }
    case "lockout":
    case "txlockout":
      return { type, site: site(), isLockedOut: check("payload.lockedOut", flag, details.lockedOut ?? true) };
  }
  if (isForOtherNodes(msg) && topic !== "command") return undefined;
  throw badInput(`The command is ${quote(type)}. Set msg.topic to ${COMMANDS}.`);
}
