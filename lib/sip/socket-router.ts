import type { Peer } from "../core/machine";
import type { Found, Query, SocketEvent, Sockets } from "../core/sockets";

export interface SocketOwner {
  event(event: SocketEvent): void;
  datagram?(datagram: Uint8Array, from: Peer): void;
}

/** Names the machine's sockets, and passes what each gives to the part that opened it. */
export class SocketRouter {
  private readonly owners = new Map<string, SocketOwner>();
  private count = 0;

  constructor(readonly sockets: Sockets) {}

  /** Returns the name to open the socket by. One that the engine has accepted has its `name` already. */
  own(owner: SocketOwner, name = `sip ${this.count++}`): string {
    this.owners.set(name, owner);
    return name;
  }

  /** `found` is empty if it failed, and `reason` then says why. */
  lookUp(query: Query, done: (found: readonly Found[], reason: string) => void): void {
    const event = (last: SocketEvent): void => {
      if (last.type === "found") done(last.found, `${query.host} has no address`);
      if (last.type === "closed") done([], last.fault?.reason ?? "the look-up was stopped");
    };
    this.sockets.lookUp(this.own({ event }), query);
  }

  event(event: SocketEvent): void {
    const owner = this.owners.get(event.type === "accepted" ? event.listener : event.socket);
    if (event.type === "closed" || event.type === "found") this.owners.delete(event.socket);
    owner?.event(event);
  }

  datagram(socket: string, datagram: Uint8Array, from: Peer): void {
    this.owners.get(socket)?.datagram?.(datagram, from);
  }
}
