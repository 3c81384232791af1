import { type RequestListener, type Server, createServer } from "node:http";
import { Duplex } from "node:stream";
import type { SocketEvent, Sockets } from "../core/sockets";

/** For a request to come in whole, and for the next one after an answer. */
const REQUEST_LIMIT_MS = 10_000;

/** One of the machine's streams, in the form that Node.js's HTTP server reads. */
class Connection extends Duplex {
  closeAtMs = Infinity;
  onDrain: (() => void) | undefined;

  constructor(
    private readonly name: string,
    private readonly sockets: Sockets,
  ) {
    super();
  }

  override _read(): void {
    this.sockets.setPaused(this.name, false);
  }

  override _write(bytes: Uint8Array, _encoding: string, done: () => void): void {
    if (this.sockets.write(this.name, bytes)) done();
    else this.onDrain = done;
  }

  override _final(done: () => void): void {
    this.sockets.close(this.name);
    done();
  }

  override _destroy(_error: Error | null, done: () => void): void {
    this.sockets.close(this.name);
    done();
  }
}

/** Speaks HTTP on the streams of a machine's listener. The server owns no socket or timer. */
export class ApiStreams {
  private readonly connections = new Map<string, Connection>();
  private readonly server: Server;

  constructor(
    private readonly sockets: Sockets,
    listener: RequestListener,
    nowMs: () => number,
  ) {
    this.server = createServer(listener).on("request", ({ socket }, response) =>
      response.once("finish", () => {
        if (socket instanceof Connection) socket.closeAtMs = nowMs() + REQUEST_LIMIT_MS;
      }),
    );
  }

  /** Returns when `tick` is next needed on its account. */
  take(event: SocketEvent, nowMs: number): number {
    if (event.type === "accepted") {
      const connection = new Connection(event.socket, this.sockets);
      this.connections.set(event.socket, connection);
      this.server.emit("connection", connection);
      return (connection.closeAtMs = nowMs + REQUEST_LIMIT_MS);
    }
    const connection = this.connections.get(event.socket);
    if (!connection) return Infinity;
    if (event.type === "data" && !connection.push(event.bytes)) this.sockets.setPaused(event.socket, true);
    if (event.type === "drain") {
      const { onDrain } = connection;
      connection.onDrain = undefined;
      onDrain?.();
    }
    if (event.type === "closed" && this.connections.delete(event.socket)) connection.destroy();
    return Infinity;
  }

  /** Returns when it is next needed. */
  tick(nowMs: number): number {
    let deadlineMs = Infinity;
    for (const connection of this.connections.values()) {
      if (nowMs >= connection.closeAtMs) connection.destroy();
      else deadlineMs = Math.min(deadlineMs, connection.closeAtMs);
    }
    return deadlineMs;
  }
}
