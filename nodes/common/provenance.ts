import { randomUUID } from "node:crypto";
import type { NodeMessage } from "node-red";
import { type Priority, readPriority } from "../../lib/core/priority";
import type { Trail } from "../../lib/core/trails";
import { isRecord } from "./messages";

/** Another Node-RED has places of the same names, so its trails mean nothing here. */
const THIS_PROCESS = randomUUID().slice(0, 8);
const MAX_PLACES = 64;

/** For `msg.trail`. */
export function writeTrail(trail: Trail): object {
  return { by: THIS_PROCESS, places: [...trail] };
}

export function trailOf({ trail }: NodeMessage): Trail | undefined {
  if (!isRecord(trail) || trail.by !== THIS_PROCESS || !Array.isArray(trail.places)) return undefined;
  return trail.places.slice(-MAX_PLACES).filter((place) => typeof place === "string");
}

/** The message's own comes first, then the sink's setting, then that of the page that the audio was heard in. */
export function priorityOf(msg: NodeMessage, setting?: Priority): Priority {
  const heardWith = isRecord(msg.page) ? readPriority(msg.page.priority) : undefined;
  return readPriority(msg.priority) ?? setting ?? heardWith ?? "normal";
}
