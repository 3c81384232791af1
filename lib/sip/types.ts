import type { BurstEvent } from "../audio/burst";
import type { SinkCommand, SinkEvent } from "../audio/sink-commands";
import type { ReplyEvent } from "../core/machine";
import type { VideoEvent } from "../h264/video-event";
import type { RtpCodecName } from "../rtp/audio-formats";
import type { TextEvent } from "../text/types";
import type { AddressRange } from "./address-ranges";
import type { TransportName } from "./flow";
import type { HostPort } from "./host-port";

/** Every call mixes what it plays at this rate, whatever its codec. */
export const CALL_SAMPLE_RATE = 16_000;

/** All in PEM. */
export interface TlsSettings {
  /** Without the two, we listen with a self-signed certificate. */
  readonly certificate?: string;
  readonly key?: string;
  readonly authority?: string;
  readonly checksCertificate: boolean;
  /** In place of the name that was dialled. */
  readonly serverName?: string;
}

export interface AccountSettings {
  readonly localAddress?: string;
  readonly localPort: number;
  /** What we send by. With `tls` we listen for nothing else; otherwise for UDP and TCP. */
  readonly transport: TransportName;
  readonly server?: HostPort;
  readonly user?: string;
  readonly login?: string;
  readonly password?: string;
  readonly domain?: string;
  readonly displayName?: string;
  readonly registerSec: number;
  readonly publicAddress?: HostPort;
  readonly allow: readonly AddressRange[];
  readonly devicePasswords: ReadonlyMap<string, string>;
  readonly portMin: number;
  readonly portMax: number;
  /** The most wanted first. */
  readonly codecs: readonly RtpCodecName[];
  /** Whether we only agree to SRTP, also propose it, or have no call without it. */
  readonly srtp: "accept" | "offer" | "require";
  readonly maxCalls: number;
  /** 0 for never. */
  readonly mediaTimeoutSec: number;
  readonly tls: TlsSettings;
}

export type AnswerMode = "never" | "preview" | "auto";

export interface AccountOptions {
  /** A client that has this takes incoming calls, and is told all that happens. */
  readonly answer?: AnswerMode;
  readonly wantsAudio?: boolean;
  readonly wantsVideo?: boolean;
  readonly wantsText?: boolean;
}

export interface DialOptions {
  readonly ringSec: number;
  /** Asks the phone to answer by itself. An empty `alertInfo` stands for the usual one. */
  readonly autoAnswer?: { readonly alertInfo: string };
  /** The call lasts only as long as the audio that has asked for it. */
  readonly isForAudio?: boolean;
}

/** Which call something is for. */
export interface CallChoice {
  readonly callId?: string;
  /** Whom it is for, and whom audio rings if there is no call with them. */
  readonly to?: string;
  /** `to` is only a node's setting, and so gives way to a call that the node has dialled or answered. */
  readonly isDefault?: boolean;
}

export type CallRoute = CallChoice & DialOptions;

export interface DigitOptions {
  /** `auto` is RFC 4733 if the call has it, else INFO. */
  readonly method: "auto" | "info" | "audio";
  readonly lengthMs: number;
  readonly gapMs: number;
}

export type RejectStatus = 480 | 486 | 603;

/** Each is answered when it has been done, or cannot be. */
export type CallCommand = { readonly requestId?: number } & (
  | ({ readonly type: "dial"; readonly to: string } & DialOptions)
  | { readonly type: "message"; readonly to: string; readonly text: string; readonly contentType: string }
  | ({ readonly call: CallChoice } & (
      | { readonly type: "preview" | "answer" | "hangup" }
      | { readonly type: "reject"; readonly status: RejectStatus }
      /** A comma is a pause. */
      | ({ readonly type: "digits"; readonly digits: string } & DigitOptions)
      | { readonly type: "text"; readonly text: string }
    ))
);

export type AccountCommand = CallCommand | SinkCommand<CallRoute>;

export type EndReason =
  /** By the far end, after the answer and before it. */
  | "hangup"
  | "cancelled"
  | "answered-elsewhere"
  | "busy"
  | "no-answer"
  | "rejected"
  /** By the flow. */
  | "local"
  | "no-media"
  | "failed"
  | "stopped";

export interface Ending {
  readonly reason: EndReason;
  /** The same in words, with no full stop. */
  readonly message: string;
  /** The SIP status with which the far end refused. */
  readonly status?: number;
}

export interface FarEnd {
  readonly direction: "in" | "out";
  readonly user: string;
  readonly name: string;
  readonly address: string;
  /** The user that an incoming call is for. */
  readonly dialled?: string;
}

export interface CallEvent {
  readonly type: "call";
  readonly callId: string;
  readonly payload: { readonly state: "ringing" | "answered" | "ended" } & FarEnd & Partial<Ending>;
}

export interface LinkEvent {
  readonly type: "link";
  readonly payload: { readonly state: "up" | "down"; readonly server: string; readonly reason?: string };
}

export interface SiteEvent {
  readonly type: "site";
  readonly payload: {
    readonly state: "up" | "down";
    /** The device's user. */
    readonly name: string;
    /** With the port. */
    readonly address: string;
    /** What it calls its make and model. */
    readonly agent: string;
    readonly reason?: "expired" | "unregistered" | "stopped";
  };
}

export interface MessageEvent {
  readonly type: "message";
  readonly text: string;
  readonly contentType: string;
  readonly source: string;
  readonly callId?: string;
}

export type MediaEvent = { readonly callId: string; readonly source: string } & (
  | { readonly type: "key"; readonly digit: string; readonly isPressed: boolean }
  | { readonly type: "typed"; readonly event: TextEvent }
);

export type CallDetails = { readonly callId: string };

export type AccountEvent =
  | CallEvent
  | LinkEvent
  | SiteEvent
  | MessageEvent
  | MediaEvent
  | BurstEvent<CallDetails>
  | VideoEvent<CallDetails>
  | SinkEvent
  | ReplyEvent;

export interface TracedMessage {
  readonly id: number;
  readonly direction: "in" | "out";
  readonly peer: string;
  readonly wallClockMs: number;
  readonly text: string;
}

export interface CallSummary extends FarEnd {
  readonly callId: string;
  readonly state: "ringing" | "answered" | "held";
  readonly seconds: number;
  /** Such as `G722, H.264, SRTP`. */
  readonly media: string;
}

export interface AccountSnapshot {
  readonly link?: LinkEvent["payload"];
  /** Each device that has a password. */
  readonly devices: readonly (Pick<SiteEvent["payload"], "name" | "state"> & Partial<SiteEvent["payload"]>)[];
  readonly calls: readonly CallSummary[];
  readonly messages: readonly TracedMessage[];
}
