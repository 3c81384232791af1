import { setTimeout as sleep } from "node:timers/promises";
import type { Inspection } from "../../lib/core/machine";
import { type Inspectable, liveEndpoints, liveSinks, liveSources } from "../common/live-registry";
import type { EndpointState } from "../common/live-state";

const ANSWER_LIMIT_MS = 1000;

const inProgress = new WeakMap<Inspectable, Promise<Inspection>>();

/** A thread that does not answer has one question waiting, however many editors ask, and holds up no other. */
function inspect(endpoint: Inspectable): Promise<Inspection> {
  let answer = inProgress.get(endpoint);
  if (!answer) {
    const unanswered = sleep(ANSWER_LIMIT_MS, { counters: {} }, { ref: false });
    answer = Promise.race([endpoint.inspect().finally(() => inProgress.delete(endpoint)), unanswered]);
    inProgress.set(endpoint, answer);
  }
  return answer;
}

export function readState(): Promise<EndpointState[]> {
  const states = [...liveEndpoints].map(async ([id, { type, name, endpoint }]) => {
    const all = [...liveSources].filter(([, source]) => source.endpoint === endpoint);
    // A node that gives only events gets a Listen button where no other does.
    const shown = all.filter(
      ([, source], index) => source.givesAudio || (index === 0 && !all.some(([, other]) => other.givesAudio)),
    );
    const sources = shown.map(([sourceId, source]) => ({ id: sourceId, name: source.name }));
    const sinks = [...liveSinks].flatMap(([sinkId, sink]) =>
      sink.endpoint === endpoint ? { id: sinkId, name: sink.name } : [],
    );
    return { id, type, name, sources, sinks, ...(await inspect(endpoint)), status: endpoint.status };
  });
  return Promise.all(states);
}
