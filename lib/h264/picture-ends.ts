import type { H264Payload } from "../rtp/h264";
import type { Picture, Piece } from "./piece";

/** Longer than the distance between keyframes, which may be the only pictures that differ. */
const REMEMBERED_PICTURES = 600;
/** Some senders spread a NAL unit evenly, to within a byte or two. */
const FRAGMENT_SLACK_BYTES = 8;

export function beginsAnother(picture: Picture, piece: Piece, h264: H264Payload): boolean {
  const hasNewTimestamp = piece.arrival.packet.timestamp !== picture.inputTimestamp;
  // Parameter sets that wait for a timestamp may have the wrong one, and belong to this keyframe.
  const mayBeTheirs = picture.timestamp === undefined && h264.isKeyframe;
  if (!picture.hasSlice) return piece.lostBefore > 0 && hasNewTimestamp && !mayBeTheirs;
  if (h264.opensPicture) return true;
  if (piece.lostBefore === 0) return false;
  // The packet that opened it is among the lost.
  return picture.isEnded || hasNewTimestamp || (h264.macroblock ?? Infinity) <= (picture.macroblock ?? 0);
}

/**
 * Learns how one stream ends its pictures: by its markers while they prove right, and by where its last slice
 * begins. Without that, each picture's last packet would wait a whole frame interval for the next to prove it.
 */
export class PictureEnds {
  private lastMacroblock: number | undefined;
  private irregularPictures = 0;
  private mismarkedPictures = 0;
  private hasSeenKeyframe = false;
  private hasSeenMarker = false;
  private omitsEndBits = false;
  private firstFragmentBytes = 0;

  /** Whether the picture's latest piece is its last; undefined if only the next piece can tell. */
  judge(picture: Picture): boolean | undefined {
    const { h264, isMarked, payload } = picture.latest;
    this.hasSeenMarker ||= isMarked;
    if (h264?.isEnd === false) {
      if (h264.isStart) this.firstFragmentBytes = payload.length;
      const isShort = payload.length < this.firstFragmentBytes - FRAGMENT_SLACK_BYTES;
      return this.omitsEndBits || isShort || (isMarked && this.trustsMarkers) ? undefined : false;
    }
    if (this.lastMacroblock === undefined || (picture.isKeyframe && !this.hasSeenKeyframe)) return undefined;
    const fits = this.fitsShape(picture);
    if (!this.trustsMarkers) return fits ? true : undefined;
    return fits === undefined || fits === isMarked ? isMarked : undefined;
  }

  /** For a piece that nothing has followed in time. */
  guessAfterSilence(picture: Picture): boolean {
    const { h264, isMarked } = picture.latest;
    if (h264?.isEnd === false) return this.omitsEndBits || (isMarked && this.trustsMarkers);
    // A healthy picture may pause between its slices.
    if (this.trustsMarkers && this.hasSeenMarker) return isMarked;
    return this.trustsMarkers || this.fitsShape(picture) !== false;
  }

  /** For a piece that lost packets and then another picture have followed. */
  guessBeforeLoss(picture: Picture): boolean {
    const { h264, isMarked } = picture.latest;
    return this.trustsMarkers ? isMarked : h264?.isEnd === true && this.fitsShape(picture) !== false;
  }

  /** More of the picture has followed this piece. */
  learnFromMiddle({ isMarked }: Piece): void {
    if (isMarked) this.mismarkedPictures = REMEMBERED_PICTURES;
  }

  /** The next picture has begun, with no loss between. */
  learnFromEnd({ latest, macroblock, isKeyframe }: Picture): void {
    const hasChanged = this.lastMacroblock !== undefined && macroblock !== this.lastMacroblock;
    this.irregularPictures = hasChanged ? REMEMBERED_PICTURES : this.irregularPictures - 1;
    this.mismarkedPictures = latest.isMarked ? this.mismarkedPictures - 1 : REMEMBERED_PICTURES;
    this.lastMacroblock = macroblock;
    this.hasSeenKeyframe ||= isKeyframe;
    this.omitsEndBits ||= latest.h264?.isEnd === false;
  }

  get trustsMarkers(): boolean {
    return this.mismarkedPictures <= 0;
  }

  private fitsShape({ macroblock }: Picture): boolean | undefined {
    const isKnown = this.lastMacroblock !== undefined && this.irregularPictures <= 0;
    return isKnown ? macroblock === this.lastMacroblock : undefined;
  }
}
