import { FRAGMENT_END, FRAGMENT_START, isEmptyFragment, withFragmentFlags } from "../rtp/h264";
import type { Findings } from "./faults";
import { type Piece, withPayload } from "./piece";

/** H.264, annex B, allows zeros after a NAL unit, and decoders pass over them. */
export function padded(fragment: Uint8Array): Uint8Array {
  return Buffer.concat([fragment, Uint8Array.of(0)]);
}

/** RFC 6184 allows an FU-A with nothing in it, but Chromium discards one, and so its picture. Its flags move to a neighbour. */
export class EmptyFragments {
  /** An empty last fragment may follow it. */
  held: Piece | undefined;

  private hasEmptyEnds = false;
  private owesStart = false;
  private previousBytes = 0;

  constructor(
    private readonly findings: Findings,
    private readonly deliver: (piece: Piece) => void,
  ) {}

  push(given: Piece): void {
    const continues = given.h264?.isStart === false && given.lostBefore === 0;
    const piece =
      this.owesStart && continues
        ? withPayload(given, withFragmentFlags(given.payload, FRAGMENT_START))
        : given;
    const { h264, payload } = piece;
    if (h264) this.owesStart = false;
    if (h264 && isEmptyFragment(payload)) return this.takeEmpty(piece, continues);
    this.flush();
    const isShort = continues && payload.length < this.previousBytes;
    this.previousBytes = payload.length;
    if (h264?.isEnd === false && (this.hasEmptyEnds || isShort)) this.held = piece;
    else this.deliver(piece);
  }

  flush(): void {
    const { held } = this;
    this.held = undefined;
    if (held) this.deliver(held);
  }

  private takeEmpty(piece: Piece, continues: boolean): void {
    const { h264, payload, isMarked, lostBefore } = piece;
    const { held } = this;
    this.findings.note("empty_fragment");
    if (!h264?.isEnd && lostBefore === 0) return void (this.owesStart = h264?.isStart === true);
    this.hasEmptyEnds ||= h264?.isEnd === true;
    if (held && continues) {
      this.held = { ...withPayload(held, withFragmentFlags(held.payload, FRAGMENT_END)), isMarked };
      return this.flush();
    }
    this.flush();
    // The fragment before it has gone out, or is lost.
    this.deliver(h264?.isEnd ? withPayload(piece, padded(payload)) : piece);
  }
}
