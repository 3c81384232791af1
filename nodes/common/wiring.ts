import type { Node, NodeAPI, NodeMessage } from "node-red";
import type { Cord } from "../../lib/engine/patch-bay";
import { deploys } from "./deploys";

/** What a sink may want to know of a source that is wired straight to it. */
export interface CordSource {
  readonly endpoint: object;
  /** The options of its client. */
  readonly options: unknown;
}

/** A sink's end of a patch cord. */
export interface Jack {
  cordFrom(source: CordSource): Omit<Cord, "name">;
  /** The engine has played this message's audio already. The message itself is about to follow. */
  expect(msg: NodeMessage): void;
}

/** The audio sinks that are deployed, by node id. */
export const jacks = new Map<string, Jack>();
/** The nodes that take audio by message alone, with no patch cord. */
export const cordlessSinks = new Set<string>();

const followers = new Set<() => void>();
let isRewiring = false;

export function wiresOf(node: Node, output: number): readonly string[] {
  return (node as Node & { wires?: string[][] }).wires?.[output] ?? [];
}

/** The ids of the audio sinks that an output reaches with nothing between that could change or hold a message. */
export function sinksOn(RED: NodeAPI, node: Node, output: number): string[] {
  const reached = new Set(wiresOf(node, output));
  for (const id of reached) {
    const next = RED.nodes.getNode(id) as Node | null;
    // A subflow's own node passes what it gets to the nodes on the subflow's input.
    if (next && (next.type === "junction" || next.type.startsWith("subflow:")))
      for (const further of wiresOf(next, 0)) reached.add(further);
  }
  return [...reached].filter((id) => jacks.has(id) || cordlessSinks.has(id));
}

/** Call when a source or a sink has come or gone. The followers hear once the nodes around it have been made. */
export function wiringChanged(): void {
  if (isRewiring) return;
  isRewiring = true;
  queueMicrotask(() => {
    isRewiring = false;
    for (const follower of followers) follower();
  });
}

/** Returns the function that stops it. */
export function followWiring(follower: () => void): () => void {
  followers.add(follower);
  wiringChanged();
  return () => followers.delete(follower);
}

// A deploy may change wires alone, and then no node is made or closed.
deploys.onSettled(wiringChanged);
