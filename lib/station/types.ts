import type { BurstEvent } from "../audio/burst";
import type { GateOptions } from "../audio/gate";
import type { SinkCommand, SinkEvent } from "../audio/sink-commands";
import type { Peer } from "../core/machine";
import type { CallAction, KeyName } from "./wire";

export interface StationSettings {
  readonly name: string;
  /** Of its page, with no slash at either end. */
  readonly path: string;
  readonly keys: number;
  /** What the first keys say until the flow labels them. */
  readonly labels: readonly string[];
  /** Why no browser can come in, if none can. */
  readonly fault?: string;
}

export interface ListenOptions extends GateOptions {
  readonly wantsAudio: boolean;
  /** The keys that open a key gate; any key, without this. */
  readonly talkKeys?: readonly number[];
  /** Whether a call's talk key opens the gate. With `auto`, it does unless there are `talkKeys`. */
  readonly callAudio: "auto" | "only" | "never";
  /** A talk key that is held for longer counts as released, for this client. */
  readonly maxTalkSec?: number;
}

/** A client that only plays has neither. */
export interface StationOptions {
  readonly listen?: ListenOptions;
  /** It holds the browsers' sockets. */
  readonly isHost?: boolean;
}

/** Unique within a station. */
export type BrowserId = number;

export interface Visitor extends Peer {
  readonly name: string;
}

/** What a browser does that the machine only passes on, in order with its keys. */
export type Deed =
  | { readonly type: "text"; readonly text: string; readonly line: string; readonly source: string }
  | { readonly type: "line"; readonly line: string; readonly source: string }
  | {
      readonly type: "call";
      readonly action: CallAction;
      readonly callId: string;
      readonly digit?: string;
      readonly source: string;
    };

export type BrowserCommand = { readonly browser: BrowserId } & (
  | { readonly type: "join"; readonly visitor: Visitor }
  | { readonly type: "leave" }
  | { readonly type: "key"; readonly key: KeyName; readonly isPressed: boolean; readonly callId?: string }
  | { readonly type: "voice"; readonly samples: Int16Array }
);

export type StationCommand =
  SinkCommand<undefined> | BrowserCommand | { readonly type: "tell"; readonly deed: Deed };

export interface TalkDetails {
  readonly key?: number;
  readonly callId?: string;
}

export type ListenerEvent =
  | ({ readonly type: "link"; readonly state: "up" | "down" } & Peer)
  | { readonly type: "key"; readonly key: number; readonly isPressed: boolean; readonly source: string }
  | { readonly type: "alert"; readonly kind: "max-talk"; readonly key?: number; readonly reason: string }
  | Deed
  | BurstEvent<TalkDetails>;

/** One frame for the loudspeakers, ready for the wire. */
export interface SoundEvent {
  readonly type: "sound";
  readonly bytes: Uint8Array;
  /** What the browsers whose own voice is in `bytes` get instead: all the rest, if there is any. */
  readonly instead: ReadonlyMap<BrowserId, Uint8Array | undefined>;
  readonly wallClockMs: number;
}

export type HostEvent =
  | SoundEvent
  | { readonly type: "talkKeys"; readonly keys: readonly KeyName[] }
  | { readonly type: "letGo"; readonly browser: BrowserId; readonly key: KeyName; readonly reason: string };

export type StationEvent = ListenerEvent | HostEvent | SinkEvent;

export interface StationSnapshot {
  readonly browsers: readonly (Visitor & { readonly id: BrowserId; readonly held: readonly KeyName[] })[];
}
