import type { NetworkState, Peer, SocketPlan } from "../core/machine";
import { type DriverHandlers, UdpDriver } from "./udp-driver";

export type Driver = Pick<UdpDriver, "send" | "close">;

/** One socket for all the machines of a thread that have the same plan. */
class SharedDriver {
  static readonly open = new Map<string, SharedDriver>();

  private readonly users = new Set<DriverHandlers>();
  private readonly driver: UdpDriver;
  private network: NetworkState | undefined;
  private lastSender: DriverHandlers | undefined;

  constructor(
    private readonly key: string,
    plan: SocketPlan,
  ) {
    SharedDriver.open.set(key, this);
    this.driver = new UdpDriver(plan, {
      datagram: (datagram, from) => this.users.forEach((user) => user.datagram(datagram, from)),
      network: (network) => {
        this.network = network;
        this.users.forEach((user) => user.network(network));
      },
      sendFailed: (fault) => this.lastSender?.sendFailed(fault),
    });
  }

  join(user: DriverHandlers): Driver {
    this.users.add(user);
    if (this.network) queueMicrotask(() => this.network && user.network(this.network));
    return {
      send: (datagram: Uint8Array, to: Peer) => {
        this.lastSender = user;
        this.driver.send(datagram, to);
      },
      close: async () => {
        if (!this.users.delete(user) || this.users.size > 0) return;
        SharedDriver.open.delete(this.key);
        await this.driver.close();
      },
    };
  }
}

export function openDriver(plan: SocketPlan, handlers: DriverHandlers): Driver {
  if (!plan.isShared || plan.localPort === 0) return new UdpDriver(plan, handlers);
  const key = JSON.stringify(plan);
  return (SharedDriver.open.get(key) ?? new SharedDriver(key, plan)).join(handlers);
}
