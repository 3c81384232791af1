import type { BurstEvent } from "../audio/burst";
import type { Peer, ReplyEvent } from "../core/machine";
import type { Fault } from "../h264/faults";
import type { RepairSettings } from "../h264/types";
import type { VideoEvent } from "../h264/video-event";

export interface CleanerSettings extends RepairSettings {
  /** Undefined for no HTTP API. */
  readonly api: Peer | undefined;
  readonly token: string | undefined;
  readonly publicIp: string;
  readonly internalIp: string;
  readonly portMin: number;
  readonly portMax: number;
  readonly maxSessions: number;
  /** 0 for never. */
  readonly idleTimeoutSec: number;
  readonly peerLearningWindowSec: number;
}

export type MediumName = "audio" | "video";
export const MEDIA: readonly MediumName[] = ["audio", "video"];

/** One bound UDP socket. */
export interface Port {
  readonly number: number;
  onDatagram: ((datagram: Uint8Array, from: Peer, nowMs: number) => void) | undefined;
  send(datagram: Uint8Array, to: Peer): void;
  close(): Promise<void>;
}

/** The ports of one medium that face one peer. */
export interface Leg {
  readonly rtp: Port;
  /** The next port. Undefined when the range has run short. */
  rtcp: Port | undefined;
}

/** All that the cleaner needs of the machine that it runs on. */
export interface CleanerHost {
  /** Binds to the address if it is one of this machine's. Undefined if the port is taken; rejects for other faults. */
  openPort(number: number, address: string): Promise<Port | undefined>;
  isOwnAddress(address: string): boolean;
  nowMs(): number;
  wallClockMs(): number;
  /** `tick` is needed by then. */
  wakeAt(deadlineMs: number): void;
  sessionsChanged(): void;
  emit(client: number, event: CleanerEvent): void;
}

export interface CleanerOptions {
  /** Wants the `session` events. */
  readonly followsSessions?: boolean;
  readonly wantsDigits?: boolean;
  readonly wantsAudio?: boolean;
  readonly wantsVideo?: boolean;
}

export const OPERATIONS = ["create", "update", "delete", "get", "list"] as const;
export type Operation = (typeof OPERATIONS)[number];

export interface CleanerCommand {
  readonly type: Operation;
  readonly requestId: number;
  readonly sessionId?: string;
  readonly body?: unknown;
}

export interface CallName {
  readonly id: string;
  readonly call_id: string;
  readonly caller: string;
}

export type RemovalReason = "deleted" | "idle" | "restart";

export type SessionChange =
  | { readonly state: "created" | "updated" | "first-video" }
  | { readonly state: "peer-learned"; readonly medium: MediumName; readonly peer: string }
  | {
      readonly state: "fault";
      readonly fault: Fault;
      readonly repaired: boolean;
      readonly description: string;
    }
  | { readonly state: "removed"; readonly reason: RemovalReason };

export type SessionNews = CallName & SessionChange;

export interface CallDetails {
  readonly sessionId: string;
  readonly callId: string;
}

export interface DoorKeyEvent extends CallDetails {
  readonly type: "key";
  readonly digit: string;
  readonly isPressed: boolean;
  readonly source: string;
}

/** For a client that starts to follow sessions, and may have missed some of their events. */
export interface RosterEvent {
  readonly type: "roster";
  readonly open: readonly CallName[];
  readonly lastRemoved: ReadonlyMap<string, RemovalReason>;
}

export type CleanerEvent =
  | { readonly type: "session"; readonly news: SessionNews }
  /** For those that follow sessions. */
  | { readonly type: "warning"; readonly text: string }
  | RosterEvent
  | DoorKeyEvent
  | BurstEvent<CallDetails>
  | VideoEvent<CallDetails>
  | ReplyEvent;
