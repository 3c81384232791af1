import type { BurstEvent } from "../audio/burst";
import type { SinkCommand, SinkEvent } from "../audio/sink-commands";
import type { RtpCodecName } from "../rtp/audio-formats";
import type { RtpAudioOptions } from "../rtp/audio-receiver";

/** The top bits of an SSRC, by which a listener can know the senders of its own process. */
export const SSRC_MARK_BITS = 20;

export interface ListenerSettings extends RtpAudioOptions {
  /** A multicast group, or one of our own addresses. Without one, all of ours. */
  readonly address?: string;
  readonly port: number;
  readonly interface?: string;
  /** Senders with this mark are not heard. */
  readonly skippedMark?: number;
  /** The rate of L16 under a dynamic payload type. */
  readonly l16Rate?: number;
}

export interface ListenerOptions {
  readonly wantsAudio?: boolean;
}

export interface DigitEvent {
  readonly type: "key";
  readonly digit: string;
  readonly isPressed: boolean;
  /** The sender's address. */
  readonly source: string;
}

export type ListenerEvent = DigitEvent | BurstEvent<{ ssrc: number }>;

export interface SenderSettings {
  /** A multicast group, or one host's name or address. */
  readonly address: string;
  readonly port: number;
  readonly interface?: string;
  readonly ttl: number;
  readonly codec: RtpCodecName | "l16";
  /** For L16; 44,100 and 1 where they are not given. */
  readonly l16Rate?: number;
  readonly l16Channels?: number;
  /** For L16 at any other rate; 96 where it is not given. */
  readonly payloadType?: number;
  readonly frameMs: number;
  /** Silence before each burst, for speakers that wake slowly. */
  readonly leadInMs: number;
  readonly ssrc: number;
}

export type SenderCommand = SinkCommand<undefined>;
export type SenderEvent = SinkEvent;
