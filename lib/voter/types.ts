import type { BurstEvent } from "../audio/burst";
import type { SinkCommand, SinkEvent } from "../audio/sink-commands";
import type { ReplyEvent } from "../core/machine";
import type { Position } from "./position";
import type { CourtesyTone } from "./signals";
import type { Threshold } from "./thresholds";

export const MAX_BUFFER_MS = 5000;
/** A buffer's length is a multiple of this. */
export const BUFFER_STEP_MS = 40;
export const DEFAULT_ID_INTERVAL_SEC = 540;

export type Mode = "general" | "gps";

export interface SiteSettings {
  readonly name: string;
  readonly password: string;
  readonly master: boolean;
  readonly transmit: boolean;
  readonly adpcm: boolean;
  /** -1 locks it out. */
  readonly priority: number;
  readonly noDeemphasis: boolean;
  readonly noToneFilter: boolean;
}

export interface VoterSettings {
  readonly name: string;
  readonly bufferMs: number;
  readonly thresholds: readonly Threshold[];
  /** In frames. */
  readonly linger: number;
  readonly toneFilter: boolean;
  readonly deemphasis: boolean;
  readonly mixMinus: boolean;
  readonly preemphasis: boolean;
  readonly ctcssHz?: number;
  /** From 0 to 250. */
  readonly ctcssLevel: number;
  readonly ctcssEnd: "none" | "phase" | "notone";
  /** For each over; 0 for none. */
  readonly timeoutSec: number;
  /** How long the carrier stays up after an over. */
  readonly hangMs?: number;
  readonly courtesyTone?: CourtesyTone;
  /** Sent in Morse code. */
  readonly stationId?: string;
  readonly idIntervalSec?: number;
  readonly muteDigits?: boolean;
  readonly sites: readonly SiteSettings[];
}

export interface HostSettings {
  readonly localAddress?: string;
  readonly port: number;
  readonly password: string;
  readonly voters: readonly VoterSettings[];
  /** For replaying a recording. Without one, each start has a new challenge. */
  readonly challenge?: string;
}

export interface HostOptions {
  /** Where its commands go. A client without one uses every voter, and hears the events of all. */
  readonly voter?: string;
  readonly listen?: { readonly wantsAudio: boolean; readonly wantsDigits?: boolean };
  /** A voter admits its sites only while it has a client that is not a bystander, such as a log. */
  readonly isBystander?: boolean;
}

export type ServiceCommand =
  | { readonly type: "transmitter"; readonly isOn: boolean }
  /** 0 seconds ends the one that is being sent. */
  | { readonly type: "tone"; readonly seconds: number; readonly hz: number; readonly peak: number }
  | { readonly type: "identify" };

export type SiteCommand = { readonly requestId?: number } & (
  | { readonly type: "status" }
  | { readonly type: "ping"; readonly site: string; readonly count: number }
  /** Null gives the site its configured priority back. */
  | { readonly type: "priority"; readonly site: string; readonly priority: number | null }
  | { readonly type: "lockout" | "txlockout"; readonly site: string; readonly isLockedOut: boolean }
  | ServiceCommand
);

export interface TransmitRoute {
  /** It is the voter's own live audio, which is then repeated as it was heard. */
  readonly isRepeat: boolean;
}

/** `repeat` stands for a piece of live audio whose route `isRepeat`. */
export type TransmitCommand = SinkCommand<TransmitRoute | undefined> | { readonly type: "repeat" };
export type HostCommand = TransmitCommand | SiteCommand;

export interface SiteReport {
  readonly state: "up" | "down" | "late" | "refused" | "wrong-password" | "wrong-host-password";
  /** Null for a password that no site has. */
  readonly name: string | null;
  /** With the port. */
  readonly address: string;
  /** The same in words. */
  readonly message: string;
  readonly mode?: Mode;
  readonly latePackets?: number;
  /** Null when no buffer would do, because the site's clock is wrong. */
  readonly suggestedBufferMs?: number | null;
  /** Positive for a clock that is ahead of the master's. */
  readonly clockErrorSec?: number;
}

export interface Vote {
  readonly winner: string | null;
  readonly rssi: Readonly<Record<string, number>>;
}

/** Each becomes a message with its `type` as the topic. */
export type HostNews =
  | { readonly type: "vote"; readonly payload: Vote }
  | { readonly type: "site"; readonly payload: SiteReport }
  | { readonly type: "gps"; readonly payload: Position & { readonly name: string } }
  | { readonly type: "alert"; readonly payload: { readonly kind: "time-out"; readonly message: string } };

/** A DTMF digit in the voted audio. */
export interface DigitEvent {
  readonly type: "key";
  readonly digit: string;
  readonly isPressed: boolean;
  /** The winning site. */
  readonly source: string;
}

export type HostEvent = HostNews | DigitEvent | BurstEvent<object> | SinkEvent | ReplyEvent;

export interface SiteStatus {
  readonly name: string;
  readonly state: "up" | "down";
  readonly mode: Mode | null;
  readonly address: string | null;
  readonly master: boolean;
  readonly transmit: boolean;
  readonly rssi: number;
  readonly priority: number;
  readonly lockedOut: boolean;
  readonly transmitLockedOut: boolean;
  readonly packets: number;
  readonly latePackets: number;
  readonly suggestedBufferMs: number | null;
  readonly clockErrorSec: number;
  readonly position: Position | null;
}

export interface VoterStatus {
  readonly voter: string;
  readonly winner: string | null;
  readonly transmitting: boolean;
  readonly transmitterOn: boolean;
  /** Its sites are admitted only while it is. */
  readonly used: boolean;
  readonly sites: readonly SiteStatus[];
}

export interface ClientSettings {
  readonly host: string;
  readonly port: number;
  readonly mode: Mode;
  readonly rssi: number;
  readonly password: string;
  readonly hostPassword: string;
  /** Sent in place of keepalives. */
  readonly position?: Position;
}

export interface ClientOptions {
  readonly listen?: { readonly wantsAudio: boolean };
}

export type ClientCommand = SinkCommand<undefined> | { readonly type: "rssi"; readonly rssi: number };

export interface LinkReport {
  readonly state: "up" | "down";
  readonly codec?: "pcmu" | "adpcm";
  readonly master?: boolean;
  readonly reason?: string;
}

export type ClientEvent =
  { readonly type: "link"; readonly payload: LinkReport } | BurstEvent<object> | SinkEvent;
