import type { Peer } from "../core/machine";
import type { SocketEvent, Sockets } from "../core/sockets";
import type { Port } from "./types";

interface Entry {
  readonly port: Port;
  /** Takes the event that is waited for: `open` or `closed`. */
  settle: ((event: SocketEvent) => void) | undefined;
}

/** A machine's named UDP sockets, as the `Port`s that the cleaner uses. */
export class NamedPorts {
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly sockets: Sockets,
    private readonly warn: (text: string) => void,
  ) {}

  /** Undefined if the port is taken. */
  open(number: number, address: string): Promise<Port | undefined> {
    const { sockets } = this;
    const name = `port ${number}`;
    if (this.entries.has(name)) return Promise.resolve(undefined);
    const port: Port = {
      number,
      onDatagram: undefined,
      send: (datagram, to) => sockets.send(name, datagram, to),
      close: () =>
        new Promise((resolve) => {
          entry.settle = () => resolve();
          sockets.close(name);
        }),
    };
    const entry: Entry = { port, settle: undefined };
    this.entries.set(name, entry);
    // Behind a NAT, the public address is not ours to bind.
    sockets.openUdp(name, {
      localPort: number,
      interface: sockets.isOwnAddress(address) ? address : undefined,
    });
    return new Promise((resolve, reject) => {
      entry.settle = (event) => {
        if (event.type !== "closed") resolve(port);
        else if (event.fault?.code === "EADDRINUSE") resolve(undefined);
        else reject(new Error(event.fault?.reason));
      };
    });
  }

  receive(name: string, datagram: Uint8Array, from: Peer, nowMs: number): void {
    this.entries.get(name)?.port.onDatagram?.(datagram, from, nowMs);
  }

  /** Returns false for an event of some other socket. */
  take(event: SocketEvent): boolean {
    const entry = this.entries.get(event.socket);
    if (event.type === "closed") this.entries.delete(event.socket);
    if (entry && event.type === "fault") this.warn(event.fault.reason);
    else entry?.settle?.(event);
    return entry !== undefined;
  }
}
