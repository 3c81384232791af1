import type { Failure } from "../core/errors";
import type { Picture } from "../h264/video-event";
import type { TextEvent } from "../text/types";
import type { Channel } from "./channel";
import type { Terms } from "./sdp-reader";

/** Told when something has been done, or why it cannot be. */
export type Done = (failure?: Failure) => void;

/** The formats and attributes of one `m=` section of ours. */
export interface Description {
  readonly formats: readonly number[];
  readonly attributes: readonly string[];
}

/** What a call does with one kind of media. */
export interface Leg {
  readonly channel: Channel;
  /** For the sidebar. */
  readonly label: string;
  /** Ignores terms of another kind. */
  agree(terms: Terms): void;
  /** An answer has only what was agreed. An offer has all that we can do, under the numbers already in use. */
  describe(isOffer: boolean): Description;
  tick(nowMs: number): void;
  close(failure: Failure): void;
}

/** What the media of one call gives. */
export interface MediaListener {
  wantsAudio(): boolean;
  audio(samples: Int16Array, sampleRate: number, end: boolean): void;
  key(digit: string, isPressed: boolean): void;
  picture(picture: Picture): void;
  text(event: TextEvent): void;
}
