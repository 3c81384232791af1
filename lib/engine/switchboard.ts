import { BroadcastChannel } from "node:worker_threads";
import { Neighbourhood } from "../core/commons";
import type { ClientId } from "../core/machine";
import type { Cargo, ClientAddress, EndpointId, EndpointRequest, ThreadName } from "./channel";

export interface Tenant {
  hasClient(client: ClientId): boolean;
  request(request: EndpointRequest): void;
}

interface Delivery {
  readonly to: ClientAddress;
  readonly command: Cargo;
}

/** Inside a worker: its endpoints, what they have in common, and the way from one to another. */
export class Switchboard {
  readonly tenants = new Map<EndpointId, Tenant>();
  readonly neighbourhood = new Neighbourhood();

  private readonly waiting: Delivery[] = [];
  /** To the other threads. It needs no main thread, even when one of them has restarted. */
  private readonly trunk: BroadcastChannel;
  private isFlushing = false;

  constructor(
    private readonly thread: ThreadName,
    trunkName: string,
  ) {
    this.trunk = new BroadcastChannel(trunkName);
    this.trunk.onmessage = (message): void => {
      const { to, command } = (message as { data: Delivery }).data;
      if (to.thread === thread && this.deliver(to, command)) this.flush();
    };
    this.trunk.unref();
  }

  readonly deliver = (to: ClientAddress, command: Cargo): boolean => {
    if (to.thread !== this.thread) this.trunk.postMessage({ to, command } satisfies Delivery);
    else if (this.tenants.get(to.endpoint)?.hasClient(to.client)) this.waiting.push({ to, command });
    else return false;
    return true;
  };

  /** Call when no machine is running. */
  flush(): void {
    if (this.isFlushing || this.waiting.length === 0) return;
    this.isFlushing = true;
    for (const { to, command } of this.waiting)
      this.tenants.get(to.endpoint)?.request({ type: "command", client: to.client, command });
    this.waiting.length = 0;
    this.isFlushing = false;
  }
}
