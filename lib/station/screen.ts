import { type View, writeMedia } from "./wire";

/** Of the pictures since the last keyframe. Past either, a browser that comes late waits for the next keyframe. */
export const [MAX_KEPT_BYTES, MAX_KEPT_PICTURES] = [4 * 2 ** 20, 600];
export const MAX_PICTURE_BYTES = 4 * 2 ** 20;
/** A stream that has stopped without ending gives up the screen. */
export const VIDEO_IDLE_MS = 5000;
export const PICTURE_SHOWN_MS = 120_000;

export interface Sight {
  readonly bytes: Uint8Array;
  readonly source: string;
  readonly callId?: string;
}

export interface VideoPiece extends Sight {
  readonly stream: string;
  readonly seq?: number;
  readonly isKeyframe: boolean;
  readonly end: boolean;
}

/** A keyframe and the pictures that follow it, or one JPEG file, ready for the wire. */
interface Reel {
  readonly frames: Uint8Array[];
  /** How many have been dropped from the start. */
  dropped: number;
  bytes: number;
}

/** How far one browser has got. */
export interface Cursor {
  reel?: Reel;
  next: number;
}

interface Showing extends Omit<Sight, "bytes"> {
  readonly reel: Reel;
  untilMs: number;
}

function reelOf(frame: Uint8Array): Reel {
  return { frames: [frame], dropped: 0, bytes: frame.length };
}

/** A station's one screen: a stream of video while there is one, else the latest picture. All browsers read one copy. */
export class Screen {
  private video: (Showing & { readonly stream: string; nextSeq?: number }) | undefined;
  private picture: Showing | undefined;

  get view(): View["screen"] {
    const shows = this.video ? "video" : this.picture ? "picture" : "nothing";
    return { shows, source: (this.video ?? this.picture)?.source ?? "" };
  }

  /** The stream that came first keeps the screen, unless another `isUrgent`. */
  showVideo(piece: VideoPiece, isUrgent: boolean, nowMs: number): void {
    const { bytes, stream, seq, source, callId } = piece;
    const own = this.video?.stream === stream ? this.video : undefined;
    const [nextSeq, untilMs] = [seq === undefined ? undefined : seq + 1, nowMs + VIDEO_IDLE_MS];
    if (piece.end) {
      if (own) this.video = undefined;
    } else if (piece.isKeyframe && (own || !this.video || isUrgent)) {
      this.video = { stream, source, callId, nextSeq, untilMs, reel: reelOf(writeMedia("keyframe", bytes)) };
    } else if (own) {
      own.untilMs = untilMs;
      // After a missing picture, only a keyframe can be decoded.
      if (seq !== own.nextSeq) return;
      own.nextSeq = nextSeq;
      append(own.reel, writeMedia("video", bytes));
    }
  }

  /** An empty one clears it. */
  showPicture({ bytes, ...about }: Sight, nowMs: number): void {
    const reel = reelOf(writeMedia("picture", bytes));
    this.picture = bytes.length === 0 ? undefined : { ...about, reel, untilMs: nowMs + PICTURE_SHOWN_MS };
  }

  endCall(callId: string): void {
    if (this.video?.callId === callId) this.video = undefined;
    if (this.picture?.callId === callId) this.picture = undefined;
  }

  tick(nowMs: number): void {
    if (nowMs >= (this.video?.untilMs ?? Infinity)) this.video = undefined;
    if (nowMs >= (this.picture?.untilMs ?? Infinity)) this.picture = undefined;
  }

  /** The next frame for a browser. One that has fallen behind goes on from the newest keyframe. */
  read(cursor: Cursor): Uint8Array | undefined {
    const reel = (this.video ?? this.picture)?.reel;
    if (reel !== cursor.reel) Object.assign(cursor, { reel, next: 0 });
    const frame = reel?.frames[cursor.next - reel.dropped];
    if (frame) cursor.next++;
    return frame;
  }
}

function append(reel: Reel, frame: Uint8Array): void {
  reel.frames.push(frame);
  reel.bytes += frame.length;
  while (reel.frames.length > 1 && (reel.bytes > MAX_KEPT_BYTES || reel.frames.length > MAX_KEPT_PICTURES)) {
    reel.bytes -= reel.frames.shift()?.length ?? 0;
    reel.dropped++;
  }
}
