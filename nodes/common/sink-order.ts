import type { NodeMessage } from "node-red";
import type { Effects } from "../../lib/audio/effects";
import type { SinkCommand } from "../../lib/audio/sink-commands";
import { check, isBlank, parseSettings } from "../../lib/core/fields";
import type { Priority } from "../../lib/core/priority";
import type { Trail } from "../../lib/core/trails";
import { priorityOf, trailOf } from "./provenance";
import { CHIME, GAIN_DB, SINK_FIELDS } from "./sink-fields";

export type SendToSink<Route> = (command: SinkCommand<Route>, transfer?: ArrayBuffer[]) => void;

export interface SinkSettings {
  readonly effects: Effects;
  /** Undefined for `auto`. */
  readonly priority?: Priority;
}

/** Where and how one message's audio is to be played. */
export interface Order<Route> {
  readonly route: Route;
  readonly effects: Effects;
  readonly priority: Priority;
  readonly trail?: Trail;
}

export function readSinkSettings(config: Record<string, unknown>): SinkSettings {
  const { priority, ...effects } = parseSettings(SINK_FIELDS, config);
  return { effects, priority: priority === "auto" ? undefined : priority };
}

/** Throws for an override that cannot be used. */
export function orderFor<Route>(msg: NodeMessage, settings: SinkSettings, route: Route): Order<Route> {
  const { gainDb, chime } = msg;
  const effects = {
    ...settings.effects,
    ...(!isBlank(gainDb) && { gainDb: check("msg.gainDb", GAIN_DB, gainDb) }),
    ...(!isBlank(chime) && { chime: check("msg.chime", CHIME, chime) }),
  };
  return { route, effects, priority: priorityOf(msg, settings.priority), trail: trailOf(msg) };
}
