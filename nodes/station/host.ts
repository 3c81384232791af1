import type { IncomingMessage } from "node:http";
import type { WebSocket } from "ws";
import { printable } from "../../lib/core/text";
import type { Attachment, Endpoint } from "../../lib/engine/endpoint";
import { Display, SHARED_PARTS, type SharedPart } from "../../lib/station/display";
import { PING_INTERVAL_MS } from "../../lib/station/feed";
import type {
  BrowserId,
  Deed,
  StationCommand,
  StationEvent,
  StationOptions,
  StationSettings,
} from "../../lib/station/types";
import { type FromBrowser, type KeyName, MAX_NAME_CHARACTERS } from "../../lib/station/wire";
import { Connection } from "./connection";
import { queryOf } from "./gateway";

export const MAX_BROWSERS = 64;
/** Changes that come faster are sent together. */
const SHOW_INTERVAL_MS = 40;
/** Sound that a blocked Node-RED has held up for longer is not worth playing. */
const STALE_SOUND_MS = 500;
const TRY_AGAIN_LATER = 1013;

/** The part of a station on Node-RED's thread: its browsers' sockets, and what they are shown. */
export class Host {
  readonly display: Display;

  private readonly connections = new Map<BrowserId, Connection>();
  private readonly attachment: Attachment<StationOptions, StationCommand>;
  /** The display as JSON, but for the parts that are `stale`. */
  private readonly parts = new Map<string, string>();
  private readonly stale = new Set(SHARED_PARTS);
  private readonly pingTimer = setInterval(() => this.tick(), PING_INTERVAL_MS).unref();
  private showTimer: NodeJS.Timeout | undefined;
  private talkCall: string | undefined;
  private nextBrowser = 1;
  private isClosed = false;

  constructor(
    endpoint: Endpoint<"station">,
    readonly settings: StationSettings,
    private readonly warn: (text: string) => void,
  ) {
    this.display = new Display(settings);
    this.attachment = endpoint.attach(
      { isHost: true },
      // The pages come back by themselves, and meet the new machine.
      { event: (event) => this.take(event), crash: () => this.dropAll() },
    );
  }

  get isFull(): boolean {
    return this.connections.size >= MAX_BROWSERS;
  }

  admit(socket: WebSocket, request: IncomingMessage): void {
    if (this.isFull) return socket.on("error", () => undefined).close(TRY_AGAIN_LATER);
    const browser = this.nextBrowser++;
    const name = this.freeName(queryOf(request).get("name") ?? "");
    const { remoteAddress = "", remotePort: port = 0 } = request.socket;
    const address = remoteAddress.replace(/^::ffff:/, "");
    const connection: Connection = new Connection(name, socket, {
      voice: (samples) => this.send({ type: "voice", browser, samples }),
      message: (message) => this.obey(browser, connection, message),
      silent: () => {
        for (const key of connection.held)
          this.letGo(browser, key, "The key was let go, since the network stalled.");
      },
      closed: (fault) => {
        if (fault) this.warn(`A browser was dropped for ${fault}. It is at ${address}.`);
        this.connections.delete(browser);
        this.tell(this.display.conversation.withdraw(name));
        this.send({ type: "leave", browser });
      },
    });
    this.connections.set(browser, connection);
    this.send({ type: "join", browser, visitor: { name, address, port } });
    connection.feed.tell({ type: "view", view: { names: { station: this.settings.name, you: name } } });
    this.show([connection]);
  }

  /** Call after changing the display. */
  changed(...parts: SharedPart[]): void {
    for (const part of parts) this.stale.add(part);
    if (parts.includes("calls")) this.followCall();
    if (parts.includes("screen")) return this.show(this.connections.values());
    this.showTimer ??= setTimeout(() => {
      this.showTimer = undefined;
      this.show(this.connections.values());
    }, SHOW_INTERVAL_MS).unref();
  }

  close(): void {
    this.isClosed = true;
    clearInterval(this.pingTimer);
    this.dropAll();
    this.attachment.detach();
  }

  private take(event: StationEvent): void {
    if (event.type === "sound" && Date.now() - event.wallClockMs < STALE_SOUND_MS) {
      for (const [browser, { feed }] of this.connections) {
        const bytes = event.instead.has(browser) ? event.instead.get(browser) : event.bytes;
        if (bytes) feed.sound(bytes);
      }
    } else if (event.type === "talkKeys") {
      this.display.talkKeys = event.keys;
      this.changed("talkKeys");
    } else if (event.type === "letGo") {
      this.letGo(event.browser, event.key, event.reason);
    }
  }

  private obey(browser: BrowserId, connection: Connection, message: FromBrowser): void {
    const { display } = this;
    const source = connection.name;
    if (message.type === "pong") {
      connection.feed.pong(message.mark);
      this.show([connection]);
    } else if (message.type === "text") {
      this.tell(display.conversation.type(source, message.text));
    } else if (message.type === "key") {
      const { key, isPressed } = message;
      const callId = key === "call" ? this.talkCall : undefined;
      if (typeof key === "number" && key >= this.settings.keys) return;
      connection.held[isPressed ? "add" : "delete"](key);
      if (key === "call" && !callId) this.letGo(browser, key, "");
      else this.send({ ...message, browser, callId });
    } else if (display.hasCall(message.callId)) {
      this.send({ type: "tell", deed: { ...message, source } });
      // No call stays on the page for want of a wire to end it.
      if (message.action !== "hangup" && message.action !== "reject") return;
      display.endCall(message.callId);
      this.changed("calls", "screen");
    }
  }

  /** A microphone that was opened for a call is closed with it. */
  private followCall(): void {
    if (this.talkCall === this.display.answeredCall) return;
    this.talkCall = this.display.answeredCall;
    for (const browser of this.connections.keys()) this.letGo(browser, "call", "");
  }

  private letGo(browser: BrowserId, key: KeyName, reason: string): void {
    const connection = this.connections.get(browser);
    if (!connection?.held.delete(key)) return;
    connection.feed.tell({ type: "letGo", key, reason });
    this.send({ type: "key", browser, key, isPressed: false });
  }

  private tell(typing: readonly Deed[]): void {
    for (const deed of typing) this.send({ type: "tell", deed });
    this.changed("lines");
  }

  private show(connections: Iterable<Connection>): void {
    for (const part of this.stale) this.parts.set(part, JSON.stringify(this.display.read(part)));
    this.stale.clear();
    for (const { feed } of connections) {
      feed.show(this.parts);
      feed.watch(this.display.screen);
    }
  }

  private tick(): void {
    this.display.screen.tick(performance.now());
    this.stale.add("screen");
    for (const connection of this.connections.values()) connection.tick();
  }

  /** Each browser is a talker and a writer of its own, and so needs a name of its own. */
  private freeName(wish: string): string {
    const base = printable(wish).trim().slice(0, MAX_NAME_CHARACTERS) || this.settings.name;
    const taken = new Set([...this.connections.values()].map(({ name }) => name));
    let name = base;
    for (let number = 2; taken.has(name); number++) name = `${base} ${number}`;
    return name;
  }

  /** A machine that cannot be reached has missed something. Its browsers start afresh. */
  private send(command: StationCommand): void {
    try {
      this.attachment.send(command);
    } catch {
      if (command.type === "leave") this.resendLater(command);
      else this.dropAll();
    }
  }

  /** Or a congested engine would keep a key held for a browser that has gone. */
  private resendLater(leave: StationCommand): void {
    if (!this.isClosed) setTimeout(() => this.send(leave), PING_INTERVAL_MS).unref();
  }

  private dropAll(): void {
    for (const connection of this.connections.values()) connection.close();
  }
}
