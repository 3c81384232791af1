import { isDeepStrictEqual } from "node:util";
import type { Node } from "node-red";
import { printable } from "../../lib/core/text";
import { Endpoint } from "../../lib/engine/endpoint";
import type { ProtocolName, TypesOf } from "../../lib/engine/protocols";
import { blameForTakenPort } from "../../lib/engine/udp-socket";
import { deploys } from "./deploys";
import { limitedWarnings } from "./limited-warnings";
import { type Action, liveEndpoints } from "./live-registry";

export interface EndpointLog {
  /** Limited, so that the network cannot fill the log. */
  readonly warn: (text: string) => void;
  readonly log: (text: string) => void;
}

/** How a protocol's endpoints are shared, kept and shown. */
export interface PoolRules<Name extends ProtocolName> {
  /** The port that it listens on, if that is a fixed one. Nodes with equal settings and such a port share it. */
  localPort?(settings: TypesOf<Name>["settings"]): number | undefined;
  /** What must be equal for two nodes to share an endpoint, if that is not as above. */
  identity?(settings: TypesOf<Name>["settings"]): object;
  /** It runs on through a deploy that leaves its settings alone. */
  readonly isKept?: boolean;
  /** What the sidebar can do with it. */
  createAction?(endpoint: Endpoint<Name>, settings: TypesOf<Name>["settings"]): Action;
  /** Called once when it opens, for what should be logged or remembered besides the faults. */
  watch?(endpoint: Endpoint<Name>, log: EndpointLog, settings: TypesOf<Name>["settings"]): void;
  /** Called once when it is about to close, to undo what `watch` began. */
  unwatch?(endpoint: Endpoint<Name>): void;
}

export interface Hold<Name extends ProtocolName> {
  readonly endpoint: Endpoint<Name>;
  readonly settings: TypesOf<Name>["settings"];
  /** The last to let go closes it, unless it is kept for a successor. */
  release(hasSuccessor?: boolean): Promise<void>;
}

interface Entry {
  readonly identity: object;
  readonly port: number | undefined;
  readonly endpoint: Pick<Endpoint<ProtocolName>, "close" | "inspect" | "status">;
  readonly owners: Set<Node>;
  /** It logs for the endpoint. While nobody holds that, this is the last one who did. */
  speaker: Node;
  act?: Action;
  unwatch?: () => void;
}

const entries = new Set<Entry>();

function close(entry: Entry): Promise<void> {
  if (entries.delete(entry)) entry.unwatch?.();
  return entry.endpoint.close();
}

function holderOf(port: number, asker: Entry): string | undefined {
  const holder = [...entries].find((entry) => entry !== asker && entry.port === port)?.speaker;
  return holder && `${holder.type} "${printable(holder.name || holder.id)}", whose settings differ`;
}

function open<Name extends ProtocolName>(
  node: Node,
  protocol: Name,
  settings: TypesOf<Name>["settings"],
  rules: PoolRules<Name>,
  identity: object,
): Entry {
  const port = rules.localPort?.(settings) || undefined;
  for (const other of entries) {
    const isInTheWay = other.speaker.id === node.id || (port !== undefined && other.port === port);
    if (other.owners.size === 0 && isInTheWay) void close(other);
  }
  const warn = limitedWarnings({ warn: (text) => entry.speaker.warn(text) });
  const endpoint = new Endpoint(
    protocol,
    settings,
    ({ state, text }) => state === "fault" && queueMicrotask(() => warn(text)),
    (text) => blameForTakenPort(text, (taken) => holderOf(taken, entry)),
  );
  const entry: Entry = { identity, port, endpoint, owners: new Set(), speaker: node };
  entries.add(entry);
  entry.act = rules.createAction?.(endpoint, settings);
  entry.unwatch = () => rules.unwatch?.(endpoint);
  rules.watch?.(endpoint, { warn, log: (text) => entry.speaker.log(text) }, settings);
  return entry;
}

/** An endpoint that logs its faults and shows in the sidebar. It is opened unless an equal one is open. */
export function holdEndpoint<Name extends ProtocolName>(
  node: Node,
  protocol: Name,
  settings: TypesOf<Name>["settings"],
  rules: PoolRules<Name>,
): Hold<Name> {
  const alike = rules.identity?.(settings) ?? [settings, rules.localPort?.(settings) ? undefined : node.id];
  const identity = [protocol, alike];
  const entry =
    [...entries].find((other) => isDeepStrictEqual(other.identity, identity)) ??
    open(node, protocol, settings, rules, identity);
  const { endpoint, owners, act } = entry;
  [entry.speaker] = owners.add(node);
  liveEndpoints.set(node.id, { type: node.type, name: node.name ?? "", endpoint, act });
  return {
    endpoint: endpoint as Endpoint<Name>,
    settings,
    async release(hasSuccessor = false): Promise<void> {
      if (!owners.delete(node)) return;
      liveEndpoints.delete(node.id);
      [entry.speaker = node] = owners;
      if (owners.size === 0 && !(rules.isKept && hasSuccessor && deploys.isUnderWay)) await close(entry);
    },
  };
}

deploys.onSettled(() => {
  for (const entry of entries) if (entry.owners.size === 0) void close(entry);
});
