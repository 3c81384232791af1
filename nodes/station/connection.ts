import type { WebSocket } from "ws";
import { TokenBucket } from "../../lib/core/token-bucket";
import { Feed } from "../../lib/station/feed";
import { readFromBrowser } from "../../lib/station/from-browser";
import { FRAME_SAMPLES, type FromBrowser, type KeyName, SAMPLE_RATE } from "../../lib/station/wire";

/** After this many pings with no word from a browser, its keys are released: within 2.5 s. */
const SILENT_PINGS = 5;
/** Only a peer that answers for what it has not read can get this far behind. */
const MAX_UNSENT_BYTES = 16 * 2 ** 20;
const MAX_FRAME_BYTES = 4 * FRAME_SAMPLES;
const POLICY_VIOLATION = 1008;
const CLOSE_LIMIT_MS = 1000;

export interface ConnectionListener {
  voice(samples: Int16Array): void;
  message(message: FromBrowser): void;
  silent(): void;
  /** Called once. There is a `fault` if the browser broke a rule. */
  closed(fault?: string): void;
}

/** One browser's socket, held to the limits. */
export class Connection {
  readonly feed = new Feed((data) => this.socket.send(data));
  readonly held = new Set<KeyName>();

  /** 400 a second. */
  private readonly messages = new TokenBucket(2000, 2.5);
  /** Of keys, text and buttons: 40 a second. */
  private readonly actions = new TokenBucket(200, 25);
  /** A tenth over real time. What a longer stall than 2 s has held up is dropped. */
  private readonly samples = new TokenBucket(2 * SAMPLE_RATE, 900 / SAMPLE_RATE);
  private silentPings = 0;
  private isClosed = false;

  constructor(
    readonly name: string,
    private readonly socket: WebSocket,
    private readonly listener: ConnectionListener,
  ) {
    socket.on("message", (data: Buffer, isBinary) => this.take(data, isBinary));
    socket.on("error", ({ message }) => this.close(message));
    socket.on("close", () => this.close());
  }

  /** Call at every `PING_INTERVAL_MS`. */
  tick(): void {
    if (++this.silentPings === SILENT_PINGS) this.listener.silent();
    if (this.feed.isLost || this.socket.bufferedAmount > MAX_UNSENT_BYTES) this.close();
    else this.feed.tick();
  }

  close(fault?: string): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.socket.close(fault ? POLICY_VIOLATION : undefined, fault?.slice(0, 100));
    setTimeout(() => this.socket.terminate(), CLOSE_LIMIT_MS).unref();
    this.listener.closed(fault);
  }

  private take(data: Buffer, isBinary: boolean): void {
    if (this.isClosed) return;
    const nowMs = performance.now();
    this.silentPings = 0;
    if (!this.messages.take(nowMs)) return this.close("too many messages");
    if (isBinary) {
      if (data.length === 0 || data.length > MAX_FRAME_BYTES || data.length % 2 === 1)
        return this.close("audio of a wrong length");
      if (this.held.size > 0 && this.samples.take(nowMs, data.length / 2))
        this.listener.voice(new Int16Array(new Uint8Array(data).buffer));
      return;
    }
    const message = readFromBrowser(data.toString());
    if (!message) return this.close("a message that cannot be read");
    // Dropping one might lose a release.
    if (message.type !== "pong" && !this.actions.take(nowMs)) return this.close("too many key presses");
    this.listener.message(message);
  }
}
