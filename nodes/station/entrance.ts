import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Request, RequestHandler, Response } from "express";
import type { NodeAPI } from "node-red";
import { Lock } from "../../lib/station/lock";
import { type Admission, PASS_HEADER, SECRET_HEADER } from "../../lib/station/wire";
import { Door, rootOf } from "./gateway";
import { type Host, MAX_BROWSERS } from "./host";

interface Page {
  readonly html: string;
  readonly build: string;
  readonly policy: string;
}

/** By the path of their page, under `httpNodeRoot`. */
const entrances = new Map<string, Entrance>();
let page: Page | undefined;

function hashOf(text: string): string {
  return createHash("sha256").update(text).digest("base64");
}

/** Its policy lets only its own script run, and lets that reach only its own server. */
function readPage(): Page {
  const html = readFileSync(join(__dirname, "page.html"), "utf8");
  const inline = (tag: string): string =>
    `'sha256-${hashOf(html.slice(html.indexOf(`<${tag}>`) + tag.length + 2, html.lastIndexOf(`</${tag}>`)))}'`;
  const policy = [
    "default-src 'none'",
    `script-src ${inline("script")} blob:`,
    `style-src ${inline("style")}`,
    "img-src blob: data:",
    "media-src blob:",
    // Safari before 15.4 does not count a WebSocket as 'self'.
    "connect-src 'self' ws: wss:",
    "base-uri 'none'",
    "form-action 'none'",
  ].join("; ");
  return { html, build: hashOf(html), policy };
}

function headerOf(request: Request, name: string): string {
  try {
    return decodeURIComponent(request.get(name) ?? "");
  } catch {
    return "";
  }
}

/** How browsers get into one station. Its page is the same for all, and holds nothing of it. */
export class Entrance {
  private readonly lock: Lock;
  private readonly door: Door | undefined;

  constructor(
    RED: NodeAPI,
    readonly host: Host,
    secret: string,
    private readonly warn: (text: string) => void,
  ) {
    const { path } = host.settings;
    const root = rootOf(RED.settings.httpNodeRoot);
    this.lock = new Lock(secret);
    if (root === null) return;
    this.door = new Door(RED.server, `${root}${path}/socket`);
    entrances.set(`/${path}`, this);
  }

  giveTicket(request: Request, response: Response): void {
    const { host, lock, door } = this;
    const address = request.ip ?? "";
    const [secret, pass] = [SECRET_HEADER, PASS_HEADER].map((name) => headerOf(request, name));
    const verdict = lock.check({ secret, pass, address }, performance.now());
    const refuse = (status: number, error: string): void => void response.status(status).json({ error });
    response.set("Cache-Control", "no-store");
    if (verdict === "wait") return refuse(429, "Too many wrong secrets have been tried. Waiting a moment.");
    if (verdict === "wrong" || !door) {
      this.warn(`A wrong secret came from ${address}. Give that browser the station's current link.`);
      return refuse(403, "That is not this station's secret. It may have been changed.");
    }
    if (host.isFull) return refuse(503, `${MAX_BROWSERS} browsers are at this station already.`);
    const ticket = door.issue((socket, upgrade) => host.admit(socket, upgrade));
    response.json({ ticket, pass: lock.pass, build: (page ??= readPage()).build } satisfies Admission);
  }

  close(): void {
    const path = `/${this.host.settings.path}`;
    if (entrances.get(path) === this) entrances.delete(path);
    this.door?.close();
    this.host.close();
  }
}

/** For `RED.httpNode`, which `httpNodeAuth` guards. One handler serves all, since Express cannot drop a route. */
export const serveStations: RequestHandler = (request, response, next) => {
  const { method, path } = request;
  if (method === "POST" && path.endsWith("/ticket")) {
    const entrance = entrances.get(path.slice(0, -"/ticket".length));
    return entrance ? entrance.giveTicket(request, response) : next();
  }
  if ((method !== "GET" && method !== "HEAD") || !entrances.has(path.replace(/\/$/, ""))) return next();
  const { html, policy } = (page ??= readPage());
  response.set({
    "Content-Security-Policy": policy,
    "Cache-Control": "no-cache",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
  });
  response.type("html").send(html);
};
