import { type Admission, PASS_HEADER, SECRET_HEADER } from "../../../lib/station/wire";
import { type SocketListener, StationSocket } from "./socket";
import { recall, store } from "./storage";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;
const REQUEST_LIMIT_MS = 8000;
/** A connection that has lasted this long was a good one. */
const STABLE_AFTER_MS = 5000;

export interface LinkListener extends Pick<SocketListener, "message" | "media"> {
  up(): void;
  /** It will try again by itself. */
  down(reason: string): void;
  /** It will not, since the secret is wrong. */
  locked(reason: string): void;
}

const BASE = location.origin + location.pathname.replace(/\/$/, "");

function reasonFor(httpStatus: number): string {
  if (httpStatus === 401) return "Node-RED wants a login. Load this page again.";
  return httpStatus === 404 ? "This station is not deployed." : "Node-RED does not answer.";
}

/** Keeps the page connected to its station. */
export class Link {
  socket: StationSocket | undefined;

  private retryMs = FIRST_RETRY_MS;
  private retryTimer: number | undefined;
  private attempt: AbortController | undefined;
  private build: string | undefined;

  constructor(
    private readonly whoAmI: () => { secret: string; name: string },
    private readonly listener: LinkListener,
  ) {}

  /** Starts afresh. */
  connect(): void {
    clearTimeout(this.retryTimer);
    this.retryTimer = undefined;
    this.attempt?.abort();
    if (this.socket) this.listener.down("");
    this.socket?.close();
    this.socket = undefined;
    const attempt = (this.attempt = new AbortController());
    setTimeout(() => attempt.abort(), REQUEST_LIMIT_MS);
    this.open(attempt.signal).catch(() => attempt === this.attempt && this.retry(reasonFor(0)));
  }

  /** For when there is reason to think that the network is back. */
  hurry(): void {
    if (this.retryTimer !== undefined) this.connect();
  }

  private async open(signal: AbortSignal): Promise<void> {
    const { secret, name } = this.whoAmI();
    if (secret === "") return this.listener.locked("");
    const headers = { [SECRET_HEADER]: encodeURIComponent(secret), [PASS_HEADER]: recall("pass") };
    const response = await fetch(`${BASE}/ticket`, { method: "POST", headers, signal });
    const answer = (await response.json().catch(() => ({}))) as Partial<Admission> & { error?: string };
    signal.throwIfAborted?.();
    if (response.status === 403 && answer.error) return this.listener.locked(answer.error);
    if (!answer.ticket) return this.retry(answer.error ?? reasonFor(response.status));
    if ((this.build ??= answer.build) !== answer.build) return location.reload();
    store("pass", answer.pass ?? "");

    const startMs = performance.now();
    this.socket = new StationSocket(
      `${BASE}/socket`,
      { ticket: answer.ticket, name },
      {
        message: (message) => this.listener.message(message),
        media: (frame) => this.listener.media?.(frame),
        opened: () => this.listener.up(),
        closed: (hadOpened) => {
          this.socket = undefined;
          if (hadOpened && performance.now() - startMs > STABLE_AFTER_MS) this.retryMs = FIRST_RETRY_MS;
          this.retry(
            hadOpened ? "" : "The WebSocket did not get through. A proxy must pass the Upgrade header.",
          );
        },
      },
    );
  }

  private retry(reason: string): void {
    this.listener.down(reason);
    this.retryTimer = window.setTimeout(() => this.connect(), this.retryMs * (1 + Math.random() / 2));
    this.retryMs = Math.min(2 * this.retryMs, LONGEST_RETRY_MS);
  }
}
