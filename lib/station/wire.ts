import type { Led } from "../core/panel";
import type { Priority } from "../core/priority";

// What a station and a browser say to each other over their WebSocket. The page bundles this file.
//
// Text frames hold the JSON below. A browser's binary frame is its microphone's PCM. A station's is:
//
//   +------+---+-------------------------------------------------+
//   | kind | 0 | PCM, one H.264 picture in Annex B, or a JPEG file |
//   +------+---+-------------------------------------------------+
//
// PCM is 16-bit little-endian mono.

export const SAMPLE_RATE = 16_000;
export const FRAME_MS = 20;
export const FRAME_SAMPLES = (SAMPLE_RATE * FRAME_MS) / 1000;
/** Shorter, to save delay. That is cheap for the few who talk, and would not be for the many who listen. */
export const MICROPHONE_FRAME_MS = 10;

export const MEDIA = { audio: 1, keyframe: 2, video: 3, picture: 4 } as const;
export const MEDIA_HEADER_BYTES = 2;

export const SECRET_HEADER = "x-station-secret";
export const PASS_HEADER = "x-station-pass";

export const MAX_NAME_CHARACTERS = 40;
export const MAX_TYPED_CHARACTERS = 500;

/** One of the panel's keys, the talk key of a call, or the switch for a hands-free microphone. */
export type KeyName = number | "call" | "handsFree";

export type CallAction = "answer" | "reject" | "hangup" | "dtmf";

export type FromBrowser =
  | { readonly type: "key"; readonly key: KeyName; readonly isPressed: boolean }
  /** `\b` erases, and `\n` ends the line. */
  | { readonly type: "text"; readonly text: string }
  | { readonly type: "call"; readonly action: CallAction; readonly callId: string; readonly digit?: string }
  | { readonly type: "pong"; readonly mark: number };

export interface ShownCall {
  readonly callId: string;
  readonly state: "ringing" | "answered";
  readonly isIncoming: boolean;
  readonly name: string;
}

/** All that a page shows. Each part is sent whole when it has changed. */
export interface View {
  readonly names: { readonly station: string; readonly you: string };
  readonly keys: readonly { readonly label: string; readonly led: Led }[];
  /** The keys whose audio some node takes. No other opens the microphone. */
  readonly talkKeys: readonly KeyName[];
  readonly speakers: readonly { readonly name: string; readonly priority: Priority }[];
  readonly lines: readonly {
    readonly id: number;
    readonly source: string;
    readonly text: string;
    readonly isOpen: boolean;
  }[];
  readonly calls: readonly ShownCall[];
  readonly screen: { readonly shows: "video" | "picture" | "nothing"; readonly source: string };
}

export type ToBrowser =
  | { readonly type: "view"; readonly view: Partial<View> }
  /** To be answered at once, with the same mark. */
  | { readonly type: "ping"; readonly mark: number }
  /** The station no longer counts the key as held. */
  | { readonly type: "letGo"; readonly key: KeyName; readonly reason: string };

/** What a right secret is answered with. */
export interface Admission {
  /** Opens one WebSocket. */
  readonly ticket: string;
  /** Shown with the secret next time, it spares this browser the wait that others' guesses cause. */
  readonly pass?: string;
  /** Changes with the page, which then loads itself again. */
  readonly build?: string;
}

export function writeMedia(kind: keyof typeof MEDIA, body: ArrayBufferView): Uint8Array {
  const bytes = new Uint8Array(MEDIA_HEADER_BYTES + body.byteLength);
  bytes[0] = MEDIA[kind];
  bytes.set(new Uint8Array(body.buffer, body.byteOffset, body.byteLength), MEDIA_HEADER_BYTES);
  return bytes;
}
