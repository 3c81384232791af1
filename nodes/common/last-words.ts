import type { Node, NodeAPI, NodeMessage } from "node-red";
import { deploys } from "./deploys";
import { wiresOf } from "./wiring";

/** One message for each output, or null. */
export type Outputs = (NodeMessage | null)[];

/** By the id of the node that closed. They are the ends of what was open in it, so its own limits bound them. */
const undelivered = new Map<string, (() => void)[]>();

/**
 * What a node sends as a deploy closes it would be lost, since the nodes on its wires are closing too. So it waits
 * for their successors, even if the node itself has been deleted.
 */
export function keepLastWords(RED: NodeAPI, node: Node, outputs: Outputs): void {
  const deliveries = undelivered.get(node.id) ?? [];
  undelivered.set(node.id, deliveries);
  outputs.forEach((msg, output) => {
    if (!msg) return;
    for (const id of wiresOf(node, output))
      deliveries.push(() => (RED.nodes.getNode(id) as Node | null)?.receive(RED.util.cloneMessage(msg)));
  });
}

/** A node calls this before it sends, so that its predecessor's release does not follow its own press. */
export function deliverLastWords(nodeId: string): void {
  const deliveries = undelivered.get(nodeId);
  undelivered.delete(nodeId);
  deliveries?.forEach((deliver) => deliver());
}

deploys.onSettled(() => [...undelivered.keys()].forEach(deliverLastWords));
