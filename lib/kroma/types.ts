import type { BurstEvent } from "../audio/burst";
import type { GateOptions } from "../audio/gate";
import type { SinkCommand, SinkEvent } from "../audio/sink-commands";
import type { Peer, ReplyEvent } from "../core/machine";
import type { DisplayCommand, LabelText, Led, LedState } from "../core/panel";
import type { Role } from "./messages";
import type { ModelName } from "./models";

export interface LinkSettings {
  /** What we are. */
  readonly role: Role;
  /** Without one, the first peer heard is taken. */
  readonly host?: string;
  readonly port: number;
  readonly localAddress?: string;
  readonly localPort: number;
  readonly codec: "k711" | "speex";
  readonly model: ModelName;
  readonly panelName: string;
  /** Names the talker until the peer has given a name of its own. */
  readonly peerName: string;
}

export interface ListenOptions extends GateOptions {
  readonly wantsAudio: boolean;
  /** The keys that open a key gate; any key, without this. */
  readonly talkKeys?: readonly number[];
  /** A talk key that is held for longer counts as released, for this client. */
  readonly maxTalkSec?: number;
}

/** A client that only sends has no `listen`. */
export interface LinkOptions {
  readonly listen?: ListenOptions;
}

export type { LabelText, Led, LedState };

/** The matrix's messages whose meaning is not known: C, R, and the key bitmap that it may send. */
export type RawCommand =
  | { readonly type: "command" | "r"; readonly data: readonly number[] }
  | { readonly type: "keys"; readonly keys: readonly number[] };

export type ControlCommand =
  | { readonly type: "key"; readonly key: number; readonly isPressed: boolean }
  | DisplayCommand
  | { readonly type: "raw"; readonly command: RawCommand };

/** A control command with a `requestId` is answered by a `reply`. */
export type LinkCommand =
  | SinkCommand<undefined>
  /** The peer that an earlier link on this port had learned. It is called, since it may only ever answer. */
  | { readonly type: "recall"; readonly peer: Peer }
  | (ControlCommand & { readonly requestId?: number });

export interface PanelIdentity {
  readonly model: string;
  readonly name: string;
  readonly keys: number | null;
  readonly version: string;
  readonly fpga: number;
}

export type PeerEvent =
  | { readonly type: "link"; readonly state: "up" | "down"; readonly address: string; readonly port: number }
  | { readonly type: "key"; readonly key: number; readonly isPressed: boolean }
  | { readonly type: "led"; readonly key: number; readonly led: Led }
  | { readonly type: "label"; readonly key: number; readonly text: string }
  | { readonly type: "identity"; readonly identity: PanelIdentity }
  | { readonly type: "command"; readonly command: RawCommand };

/** Follows the release of a key that the panel did not report. */
export interface KeyAlert {
  readonly type: "alert";
  readonly kind: "lost-release" | "max-talk";
  readonly key: number;
  readonly reason: string;
}

export type LinkEvent = PeerEvent | KeyAlert | BurstEvent<{ key?: number }> | SinkEvent | ReplyEvent;

export interface LinkSnapshot {
  readonly role: Role;
  /** Of the panel, whichever end that is. Null if not known; 0 on a Speex link. */
  readonly keyCount: number | null;
  /** The link, and the panel's keys, LEDs and labels, as the events that would set them. */
  readonly state: readonly PeerEvent[];
}

export const ZERO_COUNTERS = {
  packetsIn: 0,
  malformed: 0,
  /** From an address other than the peer's. */
  strangers: 0,
  lost: 0,
  duplicateOrLate: 0,
  damagedFrames: 0,
  unknownMessages: 0,
  retransmissions: 0,
  unacknowledged: 0,
};

export type LinkCounters = typeof ZERO_COUNTERS;
