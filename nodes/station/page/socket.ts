import { FRAME_SAMPLES, type FromBrowser, type ToBrowser } from "../../../lib/station/wire";

/** The station pings twice a second. */
const SILENCE_LIMIT_MS = 6000;
/** Half a second of speech. Past it, the network is not keeping up, and speech is dropped. */
const MAX_UNSENT_BYTES = 25 * 2 * FRAME_SAMPLES;

export interface SocketListener {
  opened(): void;
  message(message: Exclude<ToBrowser, { type: "ping" }>): void;
  media?(frame: ArrayBuffer): void;
  /** Called once, unless it was `close` that closed it. */
  closed(hadOpened: boolean): void;
}

/** One WebSocket to a station. */
export class StationSocket {
  private readonly socket: WebSocket;
  private silenceTimer: number | undefined;
  private hasOpened = false;

  /** `path` is relative to this page, so that any proxy's prefix is kept. */
  constructor(
    path: string,
    query: Record<string, string>,
    private readonly listener: SocketListener,
  ) {
    const url = new URL(`${path}?${new URLSearchParams(query).toString()}`, location.href);
    this.socket = new WebSocket(url.href.replace(/^http/, "ws"));
    this.socket.binaryType = "arraybuffer";
    this.socket.onopen = (): void => {
      this.hasOpened = true;
      listener.opened();
    };
    this.socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>): void => this.take(data);
    this.socket.onclose = (): void => this.lose();
    this.expectMore();
  }

  get isOpen(): boolean {
    return this.socket.readyState === WebSocket.OPEN;
  }

  send(message: FromBrowser): void {
    if (this.isOpen) this.socket.send(JSON.stringify(message));
  }

  speak(samples: Int16Array<ArrayBuffer>): void {
    if (this.isOpen && this.socket.bufferedAmount < MAX_UNSENT_BYTES) this.socket.send(samples);
  }

  close(): void {
    clearTimeout(this.silenceTimer);
    this.socket.onopen = this.socket.onmessage = this.socket.onclose = null;
    this.socket.close();
  }

  private take(data: string | ArrayBuffer): void {
    if (typeof data !== "string") return this.listener.media?.(data);
    const message = JSON.parse(data) as ToBrowser;
    if (message.type !== "ping") return this.listener.message(message);
    this.send({ type: "pong", mark: message.mark });
    this.expectMore();
  }

  /** A browser may take minutes to notice that the network has gone. */
  private expectMore(): void {
    clearTimeout(this.silenceTimer);
    this.silenceTimer = window.setTimeout(() => this.lose(), SILENCE_LIMIT_MS);
  }

  private lose(): void {
    this.close();
    this.listener.closed(this.hasOpened);
  }
}
