import type { Failure } from "../core/errors";
import type { Priority } from "../core/priority";
import type { Trail } from "../core/trails";
import type { Effects } from "./effects";

/** A stream whose source has stopped without ending it. */
export const STREAM_IDLE_MS = 2000;

/** What opens a playback. */
export interface Opening<Route> {
  readonly id: string;
  readonly route: Route;
  /** `normal` without one. */
  readonly priority?: Priority;
  readonly trail?: Trail;
}

/** A piece of live audio. The first piece with a new `id` opens a playback. */
export interface LiveCommand<Route> extends Opening<Route> {
  readonly type: "live";
  /** Raw chunks may come from a pipe, much faster than they play, and never say when they end. */
  readonly kind: "stream" | "raw";
  readonly sampleRate: number;
  readonly samples: Int16Array;
  readonly end: boolean;
  /** When the audio has run out and none came for this long, the playback ends. */
  readonly idleMs: number;
  /** Those of the first piece count. */
  readonly effects?: Effects;
  /** It came by a patch cord, and so on time. Pieces up to its `seq` that are still on their way are too late. */
  readonly isPatched?: boolean;
  readonly seq?: number;
}

/** Takes a clip's place in the queue while it is being decoded, so that clips keep their order. */
export interface ReserveCommand<Route> extends Opening<Route> {
  readonly type: "reserve";
  /** Each piece of its audio is then asked for with a `WantsMoreEvent`. */
  readonly isOnDemand?: boolean;
}

/** What every sink's machine takes. `Route` is the protocol's own: where and how to play. */
export type SinkCommand<Route> =
  | LiveCommand<Route>
  | ReserveCommand<Route>
  /** The audio of a reserved clip, at the sink's rate: all of it, or the next piece. */
  | { readonly type: "clip"; readonly id: string; readonly samples: Int16Array; readonly hasMore?: boolean }
  | { readonly type: "cancel"; readonly id: string }
  | { readonly type: "reset" };

/** A clip gets one, when it is over. Live audio also gets one as soon as something fails. */
export interface PlaybackEvent {
  readonly type: "playback";
  readonly id: string;
  readonly isOver: boolean;
  readonly failure?: Failure;
}

/** A playback has begun to be heard, or has to wait. */
export interface PlayingEvent {
  readonly type: "playing";
  readonly id: string;
  readonly isHeard: boolean;
  readonly priority: Priority;
}

export interface WantsMoreEvent {
  readonly type: "wantsMore";
  readonly id: string;
}

export type SinkEvent = PlaybackEvent | PlayingEvent | WantsMoreEvent;

const SINK_COMMAND_TYPES: readonly string[] = ["live", "reserve", "clip", "cancel", "reset"];
export const SINK_EVENT_TYPES: readonly string[] = ["playback", "playing", "wantsMore"];

/** For machines that take commands of their own as well. */
export function isSinkCommand<Command extends { readonly type: string }>(
  command: Command,
): command is Extract<Command, SinkCommand<unknown>> {
  return SINK_COMMAND_TYPES.includes(command.type);
}

export function isSinkEvent<Event extends { readonly type: string }>(
  event: Event,
): event is Extract<Event, SinkEvent> {
  return SINK_EVENT_TYPES.includes(event.type);
}

/** The same whether a stream comes by message or by patch cord, so that it can change from one to the other. */
export function streamPlaybackId(streamId: string): string {
  return `stream ${streamId}`;
}
