import type { NodeMessage } from "node-red";
import type { AccountSnapshot, CallEvent, LinkEvent, SiteEvent } from "../../lib/sip/types";
import { Handover } from "../common/deploys";

/** By node id: what the last instance of a node had told of, and not taken back. */
const handover = new Handover<Map<string, NodeMessage>>();

function keysOf({ calls, devices, link }: AccountSnapshot): string[] {
  return [
    ...calls.map(({ callId }) => `call ${callId}`),
    ...devices.flatMap(({ name, state }) => (state === "up" ? `site ${name}` : [])),
    ...(link?.state === "up" ? ["link"] : []),
  ];
}

/**
 * The calls and registrations that a node has told its flow of. They outlive the node, which therefore cannot end them
 * when it stops. Its next instance does, for those that are gone by then.
 */
export class Standing {
  /** The message that ends each. */
  private readonly endings: Map<string, NodeMessage>;

  constructor(private readonly nodeId: string) {
    this.endings = handover.take(nodeId) ?? new Map<string, NodeMessage>();
  }

  /** Returns the event's message. */
  note(event: CallEvent | LinkEvent | SiteEvent): NodeMessage {
    const { type: topic, payload } = event;
    const key =
      event.type === "call"
        ? `call ${event.callId}`
        : event.type === "site"
          ? `site ${event.payload.name}`
          : "link";
    const msg = { topic, payload, ...(event.type === "call" && { callId: event.callId }) };
    const last =
      topic === "call"
        ? { state: "ended", message: "The call did not outlast a deploy or a restart" }
        : { state: "down" };
    if (payload.state === last.state) this.endings.delete(key);
    else this.endings.set(key, { ...msg, payload: { ...payload, ...last, reason: "stopped" } });
    return msg;
  }

  /** Gives the ending of each that the account no longer has. */
  async reconcile(
    inspect: () => Promise<{ snapshot?: unknown }>,
    send: (msg: NodeMessage) => void,
  ): Promise<void> {
    const doubted = [...this.endings];
    if (doubted.length === 0) return;
    const { snapshot } = await inspect();
    const alive = snapshot ? keysOf(snapshot as AccountSnapshot) : [];
    for (const [key, msg] of doubted)
      if (!alive.includes(key) && this.endings.get(key) === msg && this.endings.delete(key)) send(msg);
  }

  handOver(): void {
    handover.leave(this.nodeId, new Map(this.endings));
    this.endings.clear();
  }
}
