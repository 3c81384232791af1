import type { BurstEvent } from "../audio/burst";
import type { SinkCommand, SinkEvent } from "../audio/sink-commands";
import type { Priority, PriorityChannels } from "./channels";
import type { PageCodecName } from "./page-codecs";

export interface GroupSettings extends PriorityChannels {
  /** A multicast group, or one host. */
  readonly address: string;
  readonly port: number;
  readonly localPort: number;
  readonly interface?: string;
  readonly ttl: number;
  readonly serial: number;
}

export interface ListenOptions {
  readonly channels: readonly number[];
  readonly wantsAudio: boolean;
  /** The pages that this group sends are heard too. */
  readonly includesOwn?: boolean;
}

/** A client that only sends has no `listen`. */
export interface GroupOptions {
  readonly listen?: ListenOptions;
}

export interface PageRoute {
  readonly channels: readonly number[];
  readonly callerId: string;
  readonly codec: PageCodecName;
  readonly frameMs: number;
  /** Silence before the audio, for speakers that wake slowly. */
  readonly leadInMs: number;
}

export interface PageInfo {
  readonly channel: number;
  readonly callerId: string;
  /** 8 hex digits. */
  readonly serial: string;
  readonly priority: Priority;
}

/** To a listener, about another sender's page; to a sender, about its own. */
export interface PageEvent {
  readonly type: "page";
  readonly state: "start" | "end";
  readonly page: PageInfo;
  /** The playback that a page of ours carries. */
  readonly id?: string;
}

export interface AlertEvent {
  readonly type: "alert";
  readonly kind: "delayed" | "cut" | "refused" | "unknown-codec";
  readonly channel: number;
  readonly reason: string;
}

export type GroupCommand = SinkCommand<PageRoute>;
export type GroupEvent = PageEvent | AlertEvent | BurstEvent<{ page: PageInfo }> | SinkEvent;

export const ZERO_COUNTERS = {
  packetsIn: 0,
  malformed: 0,
  pagesHeard: 0,
  /** From more senders on one channel than are followed. */
  pagesIgnored: 0,
  pagesSent: 0,
  framesRebuilt: 0,
  framesConcealed: 0,
  duplicateOrLate: 0,
};

export type GroupCounters = typeof ZERO_COUNTERS;
