import type { NodeAPI } from "node-red";

/** Flows may stay stopped after a deploy, as when a node type is missing. */
const GIVE_UP_AFTER_MS = 30_000;

/** Tells a deploy from a shutdown, and says when the new flows are in place. */
class Deploys {
  /** From when the old nodes begin to close until the new ones have all been made. */
  isUnderWay = false;

  private readonly listeners = new Set<() => void>();
  private events: NodeAPI["events"] | undefined;
  private runningFlows: unknown;
  private timer: NodeJS.Timeout | undefined;

  /** An embedded Node-RED loads the nodes again each time that it starts. */
  follow({ events }: NodeAPI): void {
    if (events === this.events) return;
    this.events = events;
    events.on("flows:starting", ({ config }: { config: unknown }) => (this.runningFlows = config));
    events.on("flows:stopping", ({ config }: { config: unknown }) => {
      // A deploy has put the new flows in place by now; a shutdown has not.
      if (config === this.runningFlows) return this.settle();
      this.isUnderWay = true;
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.settle(), GIVE_UP_AFTER_MS).unref();
    });
    events.on("flows:started", () => this.settle());
  }

  /** Returns the function that stops it. */
  onSettled(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  private settle(): void {
    clearTimeout(this.timer);
    this.isUnderWay = false;
    for (const listener of [...this.listeners]) listener();
  }
}

export const deploys = new Deploys();

/** A full deploy closes every node, changed or not. This hands what one knew to the next node with its id. */
export class Handover<Value> {
  private readonly left = new Map<string, Value>();

  constructor() {
    deploys.onSettled(() => this.left.clear());
  }

  /** Outside a deploy there is no next node. */
  leave(id: string, value: Value): void {
    if (deploys.isUnderWay) this.left.set(id, value);
  }

  take(id: string): Value | undefined {
    const value = this.left.get(id);
    this.left.delete(id);
    return value;
  }
}
