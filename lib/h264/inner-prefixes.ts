import { MAX_WAITING_PIECES, type Pictures } from "./pictures";
import type { Piece } from "./piece";

/**
 * An SPS, PPS or SEI after a slice begins a new picture, unless the next slice goes on with the old one: GStreamer
 * repeats them between a keyframe's slices. While a picture is open, they wait here for that slice.
 */
export class InnerPrefixes {
  waiting: Piece[] = [];

  constructor(private readonly pictures: Pictures) {}

  push(piece: Piece): void {
    const { h264, lostBefore } = piece;
    if (this.waiting.length > 0) {
      if (lostBefore > 0 || this.waiting.length >= MAX_WAITING_PIECES) this.flush();
      else if (h264?.role === "slice") this.release(!h264.opensPicture);
      else return void this.waiting.push(piece);
    }
    if (h264?.role === "prefix" && h264.isStart && this.pictures.mayContinueWith(piece))
      this.waiting.push(piece);
    else this.pictures.push(piece);
  }

  /** For when the slice does not come. */
  flush(): void {
    if (this.waiting.length > 0) this.release(this.pictures.seemsToContinueWith(this.waiting[0]));
  }

  private release(areInner: boolean): void {
    for (const piece of this.waiting.splice(0)) {
      const { h264 } = piece;
      this.pictures.push(areInner && h264 ? { ...piece, h264: { ...h264, opensPicture: false } } : piece);
    }
  }
}
