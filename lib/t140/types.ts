import type { Peer, ReplyEvent } from "../core/machine";
import type { PeerMedia, TextEvent, TextFormat } from "../text/types";

export type * from "../text/types";

export interface LinkSettings extends TextFormat {
  /** Without one, the peer is learned. */
  readonly host?: string;
  /** Without one, the port that the peer sends from. */
  readonly port?: number;
  readonly localAddress?: string;
  /** 0 for any free one. */
  readonly localPort: number;
  readonly bufferMs: number;
  /** 0 for none. */
  readonly keepaliveSec: number;
}

export interface LinkOptions {
  readonly listens?: boolean;
}

export type LinkCommand = { readonly requestId?: number } &
  /** `\b` erases, and `\n` ends a line. It is answered when it has gone out. */
  (
    | { readonly type: "text"; readonly text: string }
    | { readonly type: "reset" }
    /** Without a peer, the link goes back to its settings. Both are answered with `{ sdp }`. */
    | { readonly type: "steer"; readonly peer?: Peer; readonly media?: PeerMedia }
    | { readonly type: "describe" }
  );

export type LinkEvent =
  TextEvent | ({ readonly type: "link"; readonly state: "up" | "down" } & Peer) | ReplyEvent;

export interface TranscriptLine {
  readonly id: number;
  /** Null for our own. */
  readonly source: string | null;
  readonly text: string;
}
