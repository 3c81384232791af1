/** One picture of a stream of H.264, as every source's machine reports it. */
export interface VideoEvent<Details = unknown> {
  readonly type: "video";
  /** Tells apart the streams of one endpoint. */
  readonly stream: string;
  /** In Annex B. Owns its whole buffer, since a view would carry the rest across threads. Empty at the end. */
  readonly bytes: Uint8Array;
  readonly isKeyframe: boolean;
  /** Counts the stream's pictures, so that one dropped on the way to a blocked flow is missed. */
  readonly index: number;
  readonly end: boolean;
  readonly source: string;
  /** What the protocol adds to each video message. */
  readonly details: Details;
}

export type Picture = Pick<VideoEvent, "bytes" | "isKeyframe" | "index" | "end">;
