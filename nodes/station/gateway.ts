import type { IncomingMessage, Server } from "node:http";
import type { Duplex } from "node:stream";
import { type WebSocket, WebSocketServer } from "ws";
import { Tickets } from "../../lib/station/lock";

export const MAX_MESSAGE_BYTES = 8192;

export type Admit = (socket: WebSocket, request: IncomingMessage) => void;

/** By the whole path of their WebSocket. */
const doors = new Map<string, Door>();
const servers = new WeakSet<Server>();
const sockets = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: MAX_MESSAGE_BYTES });

/** One of Node-RED's root settings, with a slash at each end. */
export function rootOf(setting: unknown): string | null {
  return setting === false ? null : `/${typeof setting === "string" ? setting : ""}/`.replace(/\/+/g, "/");
}

export function queryOf({ url = "" }: IncomingMessage): URLSearchParams {
  return new URLSearchParams(url.replace(/^[^?]*/, ""));
}

function refuse(socket: Duplex, status: string): void {
  socket.on("error", () => undefined);
  socket.end(`HTTP/1.1 ${status}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`, () => socket.destroy());
}

function upgrade(this: Server, request: IncomingMessage, socket: Duplex, head: Buffer): void {
  const door = doors.get(request.url?.split("?")[0] ?? "");
  if (!door) {
    if (this.listenerCount("upgrade") === 1) refuse(socket, "404 Not Found");
    return;
  }
  const admit = door.redeem(queryOf(request).get("ticket") ?? "");
  if (admit) sockets.handleUpgrade(request, socket, head, admit);
  else refuse(socket, "403 Forbidden");
}

/** A path for WebSockets. An upgrade passes none of Node-RED's logins, so it needs a ticket from a route that does. */
export class Door {
  private readonly tickets = new Tickets<Admit>();

  constructor(
    server: Server | undefined,
    private readonly path: string,
  ) {
    doors.set(path, this);
    if (server && !servers.has(server)) servers.add(server.on("upgrade", upgrade));
  }

  issue(admit: Admit): string {
    return this.tickets.issue(admit, performance.now());
  }

  redeem(ticket: string): Admit | undefined {
    return this.tickets.redeem(ticket, performance.now());
  }

  close(): void {
    if (doors.get(this.path) === this) doors.delete(this.path);
  }
}
