import type { Node, NodeAPI } from "node-red";
import { IntercomError, messageOf } from "../../lib/core/errors";
import type { Endpoint } from "../../lib/engine/endpoint";
import type { ProtocolName, TypesOf } from "../../lib/engine/protocols";
import { deploys } from "./deploys";
import { type Hold, type PoolRules, holdEndpoint } from "./endpoint-pool";
import { type NodeConfig, type NodeContext, credentialsOption } from "./register";

export type OwnedEndpoint<Name extends ProtocolName> = Omit<Hold<Name>, "release">;

/** A protocol's part of a config node. */
export interface EndpointDefinition<Name extends ProtocolName> extends PoolRules<Name> {
  /** Throws what is wrong with them. */
  readSettings(config: NodeConfig, node: Node): TypesOf<Name>["settings"];
  /** The names of its secrets. */
  readonly credentials?: readonly string[];
  /** It has users outside Node-RED, and so runs with no node attached. */
  readonly isAlwaysOpen?: boolean;
}

/** A config node. Its endpoint is open while some node uses it, so that a forgotten one holds no port. */
export interface EndpointNode<Name extends ProtocolName> extends Node {
  /** Throws what is wrong with the settings. */
  use(): OwnedEndpoint<Name>;
  readonly users: Set<object>;
}

/** For a node that needs no config node. */
export function ownEndpoint<Name extends ProtocolName>(
  { node, onClose }: Pick<NodeContext, "node" | "onClose">,
  protocol: Name,
  settings: TypesOf<Name>["settings"],
  rules: PoolRules<Name> = {},
): Endpoint<Name> {
  const hold = holdEndpoint(node, protocol, settings, rules);
  onClose(() => hold.release());
  return hold.endpoint;
}

export function registerEndpointNode<Name extends ProtocolName>(
  RED: NodeAPI,
  type: string,
  protocol: Name,
  definition: EndpointDefinition<Name>,
): void {
  deploys.follow(RED);
  function construct(this: EndpointNode<Name>, config: NodeConfig): void {
    RED.nodes.createNode(this, config);
    let hold: Hold<Name> | undefined;
    const use = (): Hold<Name> =>
      (hold ??= holdEndpoint(this, protocol, definition.readSettings(config, this), definition));
    Object.assign(this, { use, users: new Set() });

    // Not when its last user closes: a deploy that only changes that node must leave the link up.
    const stopFollowing = deploys.onSettled(() => {
      if (this.users.size > 0 || definition.isAlwaysOpen) return;
      void hold?.release();
      hold = undefined;
    });
    this.on("close", (isRemoved: boolean, done: () => void) => {
      stopFollowing();
      void Promise.resolve(hold?.release(!isRemoved)).then(done);
    });
    try {
      if (definition.isAlwaysOpen) use();
    } catch (error) {
      this.error(messageOf(error));
    }
  }
  RED.nodes.registerType(type, construct, credentialsOption(definition.credentials));
}

/** The endpoint of the config node that the setting `property` points to. */
export function useEndpoint<Name extends ProtocolName>(
  context: NodeContext,
  property: string,
  type: string,
): OwnedEndpoint<Name> {
  const owner = context.configNode(property) as EndpointNode<Name> | undefined;
  if (owner?.type !== type) throw new IntercomError("bad-setting", `no ${type} is chosen, or it is disabled`);
  owner.users.add(context);
  context.onClose(() => void owner.users.delete(context));
  try {
    return owner.use();
  } catch (error) {
    throw new IntercomError("bad-setting", `${type}: ${messageOf(error)}`);
  }
}
