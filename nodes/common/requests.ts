import { type Failure, IntercomError, STOPPED_BY_CLOSE, causeFirst } from "../../lib/core/errors";
import type { ReplyEvent } from "../../lib/core/machine";
import type { Cargo } from "../../lib/engine/channel";
import type { Attachment, Endpoint, EndpointListener } from "../../lib/engine/endpoint";
import type { ProtocolName, TypesOf } from "../../lib/engine/protocols";
import type { Done } from "./input-errors";
import type { NodeContext } from "./register";

/** Messages whose `done` waits for the machine's reply. The command backlog bounds them. */
export class Requests {
  private readonly pending = new Map<number, { done: Done; onResult?: (result: object) => void }>();
  private nextId = 0;

  /** For the attachment that the commands are sent on. */
  readonly listener = {
    event: (event: Cargo): void => {
      if (event.type === "reply") this.take(event as ReplyEvent);
    },
    crash: (reason: string): void =>
      this.failAll({ code: "refused", message: causeFirst(reason, "Nothing was sent.") }),
  };

  /** `send` must put the id on its command, or throw. */
  make(done: Done, send: (requestId: number) => void, onResult?: (result: object) => void): void {
    const requestId = this.nextId++;
    send(requestId);
    this.pending.set(requestId, { done, onResult });
  }

  private take({ requestId, result, failure }: ReplyEvent): void {
    const { done, onResult } = this.pending.get(requestId) ?? {};
    this.pending.delete(requestId);
    if (result) onResult?.(result);
    done?.(failure && IntercomError.from(failure));
  }

  failAll(failure: Failure): void {
    for (const requestId of this.pending.keys()) this.take({ type: "reply", requestId, failure });
  }
}

/** A client for a node's commands. Those that are unanswered when the node closes fail. */
export function attachRequests<Name extends ProtocolName>(
  { node, onClose }: NodeContext,
  endpoint: Endpoint<Name>,
  options: TypesOf<Name>["options"],
  listener: Pick<EndpointListener<unknown>, "status"> = {},
): { requests: Requests; control: Attachment<TypesOf<Name>["options"], TypesOf<Name>["command"]> } {
  const requests = new Requests();
  const control = endpoint.attach(options, {
    ...requests.listener,
    ...listener,
    error: (error) => node.error(error),
  });
  onClose(() => {
    control.detach();
    requests.failAll(STOPPED_BY_CLOSE);
  });
  return { requests, control };
}

/** For a user of an endpoint that is no node. Each call resolves with the machine's reply to its command. */
export function requestOn<Name extends ProtocolName>(
  endpoint: Endpoint<Name>,
  options: TypesOf<Name>["options"],
): (command: (requestId: number) => TypesOf<Name>["command"]) => Promise<void> {
  const requests = new Requests();
  const attachment = endpoint.attach(options, requests.listener);
  return (command) =>
    new Promise((resolve, reject) => {
      const done: Done = (error) => (error instanceof Error ? reject(error) : resolve());
      requests.make(done, (requestId) => attachment.send(command(requestId)));
    });
}
