import type { Node, NodeAPI, NodeCredentials, NodeDef } from "node-red";
import { messageOf } from "../../lib/core/errors";
import { deploys } from "./deploys";
import { InputErrors } from "./input-errors";
import { type Outputs, deliverLastWords, keepLastWords } from "./last-words";
import { StatusDisplay } from "./status";

export type NodeConfig = NodeDef & Record<string, unknown>;

type CloseStep = () => void | Promise<void>;

export interface NodeContext {
  readonly RED: NodeAPI;
  readonly node: Node;
  readonly config: NodeConfig;
  readonly status: StatusDisplay;
  readonly inputs: InputErrors;
  /** Unlike the node's own `send`, it gets through a deploy that is closing the node. */
  readonly send: (outputs: Outputs) => void;
  /** The config node that a setting points to. If a deploy replaces it, this node is set up anew. */
  readonly configNode: (property: string) => Node | undefined;
  /** Steps run in the order given; the node is closed when all have finished. */
  readonly onClose: (step: CloseStep) => void;
}

/** What Node-RED needs to store these secrets, and to keep them from the editor. */
export function credentialsOption(names: readonly string[] = []): { credentials?: NodeCredentials<object> } {
  const entries = names.map((name) => [name, { type: "password" }]);
  return names.length === 0 ? {} : { credentials: Object.fromEntries(entries) as NodeCredentials<object> };
}

export function credentialsOf(node: Node): Record<string, unknown> {
  return node.credentials ?? {};
}

function run(RED: NodeAPI, node: Node, config: NodeConfig, setUp: (context: NodeContext) => void): void {
  const status = new StatusDisplay(node);
  const inputs = new InputErrors(node, status);
  const steps: CloseStep[] = [];
  const configNodes = new Map<string, Node | undefined>();
  let isClosing = false;

  const find = (property: string): Node | undefined =>
    RED.nodes.getNode(String(config[property])) ?? undefined;
  const context: NodeContext = {
    RED,
    node,
    config,
    status,
    inputs,
    send(outputs) {
      if (isClosing && deploys.isUnderWay) return keepLastWords(RED, node, outputs);
      deliverLastWords(node.id);
      node.send(outputs);
    },
    configNode: (property) => configNodes.set(property, find(property)).get(property),
    onClose: (step) => steps.push(step),
  };
  const start = (): void => {
    try {
      setUp(context);
    } catch (error) {
      status.setBase({ state: "fault", text: messageOf(error) });
      node.error(messageOf(error));
      inputs.listen((_msg, done) => done(error));
    }
  };
  const stop = (): Promise<unknown> =>
    Promise.all(
      steps.splice(0).map((step) => (async () => step())().catch((error: unknown) => node.error(error))),
    );

  // Node-RED does not restart a subflow for a config node that it takes through a property.
  const stopFollowing = deploys.onSettled(() => {
    if ([...configNodes].every(([property, known]) => find(property) === known)) return;
    void stop();
    start();
  });
  node.on("close", (done: () => void) => {
    isClosing = true;
    stopFollowing();
    status.close();
    void stop().then(done);
  });
  start();
}

/** Registers a node whose `setUp` may throw: it then shows the cause, and refuses its input with it. */
export function registerNode(
  RED: NodeAPI,
  type: string,
  setUp: (context: NodeContext) => void,
  credentials?: readonly string[],
): void {
  deploys.follow(RED);
  function construct(this: Node, config: NodeConfig): void {
    RED.nodes.createNode(this, config);
    run(RED, this, config, setUp);
  }
  RED.nodes.registerType(type, construct, credentialsOption(credentials));
}
