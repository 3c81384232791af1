import { FRAGMENT_END, type H264Payload, NAL, withFragmentFlags } from "../rtp/h264";
import type { Findings } from "./faults";
import type { ParameterSets } from "./parameter-sets";
import { PictureClock } from "./picture-clock";
import { PictureEnds, beginsAnother } from "./picture-ends";
import { type Picture, type PictureOutput, type Piece, withPayload } from "./piece";
import type { RepairSettings } from "./types";

export const MAX_WAITING_PIECES = 64;
const FILLER = Uint8Array.of(NAL.filler, 0xff, 0x80);

/** Groups pieces into pictures, each with one timestamp and one marker. Only what is in doubt waits. */
export class Pictures {
  deadlineMs = Infinity;

  private readonly ends = new PictureEnds();
  private readonly clock: PictureClock;
  private picture: Picture | undefined;
  /** It may be the picture's last. */
  private held: Piece | undefined;
  /** SPS, PPS and SEI that wait for their picture's timestamp, and whatever else must not overtake. */
  private waiting: Piece[] = [];
  private misdatesPrefixes = false;

  constructor(
    private readonly settings: RepairSettings,
    private readonly sets: ParameterSets,
    private readonly findings: Findings,
    private readonly output: PictureOutput,
  ) {
    this.clock = new PictureClock(settings.timestamps, findings);
  }

  get waitingPieces(): readonly Piece[] {
    return this.held ? [this.held, ...this.waiting] : this.waiting;
  }

  /** Whether this prefix could lie between two slices of the latest picture. */
  mayContinueWith(prefix: Piece): boolean {
    const { picture } = this;
    if (!picture?.hasSlice || picture.isEnded) return false;
    const hasEnded = picture.latest.isMarked || prefix.lostBefore > 0;
    return !hasEnded || prefix.arrival.packet.timestamp === picture.inputTimestamp;
  }

  /** Whether it does, by the sender's own marker and timestamp. */
  seemsToContinueWith({ arrival }: Piece): boolean {
    const { picture, ends } = this;
    return (
      ends.trustsMarkers && arrival.packet.timestamp === picture?.inputTimestamp && !picture.latest.isMarked
    );
  }

  push(piece: Piece): void {
    const { h264, arrival } = piece;
    if (!h264) return this.held || this.waiting.length > 0 ? this.wait(piece) : this.sendAsItIs(piece);
    if (!this.picture && h264.role === "trailing") return this.sendAsItIs(piece);
    const picture = this.pictureOf(piece, h264);
    picture.latest = piece;
    for (const unit of h264.units) this.sets.takeFromStream(unit);
    // Filler after a loss may be all that has come of its picture.
    const isBody = h264.role === "slice" || (h264.role === "trailing" && piece.lostBefore > 0);
    if (picture.hasSlice) this.takeBody(picture, piece, h264);
    else if (isBody) this.takeBody(picture, this.beginSlices(picture, piece, h264), h264);
    else this.takePrefix(picture, piece);
    const isOpen = picture.hasSlice ? !picture.isEnded : this.waiting.length > 0;
    this.deadlineMs = isOpen
      ? (this.waiting.at(0)?.arrival ?? arrival).atMs + this.settings.maxFrameWaitMs
      : Infinity;
  }

  /** Gives out all that waits. The picture stays open, so one that was only slow comes to no harm. */
  flush(nowMs: number, isBeforeGap = false): void {
    const { picture, held } = this;
    this.deadlineMs = Infinity;
    if (!picture) return;
    if (!picture.hasSlice) {
      if (this.waiting.length > 0)
        this.setTimestamp(picture, this.clock.predict(picture.inputTimestamp, nowMs));
    } else if (!picture.isEnded) {
      const isLast = isBeforeGap ? this.ends.guessBeforeLoss(picture) : this.ends.guessAfterSilence(picture);
      this.release(picture, isLast);
      if (!picture.isEnded || !held?.isMarked) this.countForcedFlush(picture);
      if (!picture.isEnded) this.findings.note("forced_flush");
    }
  }

  /** For a stream that has turned out not to be H.264. */
  standAside(): void {
    for (const piece of this.waitingPieces) this.sendAsItIs(piece);
    this.picture = this.held = undefined;
    this.waiting = [];
    this.deadlineMs = Infinity;
  }

  private pictureOf(piece: Piece, h264: H264Payload): Picture {
    const { picture } = this;
    if (picture && !beginsAnother(picture, piece, h264)) {
      if (picture.hasSlice) this.ends.learnFromMiddle(picture.latest);
      this.release(picture, false);
      return picture;
    }
    if (picture?.hasSlice) this.close(picture, piece.lostBefore > 0);
    else if (picture) this.flush(piece.arrival.atMs);
    this.sets.beginPicture();
    this.output.beginPicture();
    return (this.picture = {
      timestamp: undefined,
      inputTimestamp: piece.arrival.packet.timestamp,
      hasSlice: false,
      isKeyframe: false,
      macroblock: undefined,
      isEnded: false,
      isFlushed: false,
      latest: piece,
    });
  }

  private close(picture: Picture, isAfterLoss: boolean): void {
    this.release(picture, !isAfterLoss || this.ends.guessBeforeLoss(picture));
    if (!isAfterLoss) this.ends.learnFromEnd(picture);
    // Its last packet has gone out unmarked, so filler carries the marker.
    if (!picture.isEnded && !isAfterLoss && picture.latest.h264?.isEnd)
      this.send(picture, { ...withPayload(picture.latest, FILLER), lostBefore: 0 }, true);
    if (picture.isEnded) return;
    this.countForcedFlush(picture);
    this.findings.note("incomplete_picture");
  }

  private takePrefix(picture: Picture, piece: Piece): void {
    const { packet, atMs } = piece.arrival;
    const isDated = !this.misdatesPrefixes && this.clock.accepts(packet.timestamp, atMs);
    if (picture.timestamp === undefined && isDated) {
      picture.inputTimestamp = packet.timestamp;
      this.setTimestamp(picture, this.clock.stamp(packet.timestamp, atMs, false));
    }
    if (picture.timestamp === undefined) this.wait(piece);
    else this.send(picture, piece, false);
  }

  /** Returns the piece, less the loss before it if parameter sets have been put between. */
  private beginSlices(picture: Picture, piece: Piece, h264: H264Payload): Piece {
    const { isKeyframe, isBidirectional, opensPicture } = h264;
    const { packet, atMs } = piece.arrival;
    this.findings.counters.frames_started++;
    if (picture.timestamp !== undefined && packet.timestamp !== picture.inputTimestamp) {
      this.misdatesPrefixes = true;
      this.findings.note("split_timestamp");
    }
    Object.assign(picture, { hasSlice: true, isKeyframe, inputTimestamp: packet.timestamp });
    const mayLag = isBidirectional && this.sets.allowsBFrames;
    this.setTimestamp(picture, picture.timestamp ?? this.clock.stamp(packet.timestamp, atMs, mayLag));
    if (!isKeyframe || !opensPicture) return piece;
    const mayHaveMissedSets = this.output.beginKeyframe();
    const sets = this.sets.missingFromKeyframe(this.settings.injectCachedSpsPps || mayHaveMissedSets);
    for (const [i, unit] of sets.entries()) {
      const lostBefore = i === 0 ? piece.lostBefore : 0;
      this.send(picture, { ...withPayload(piece, unit), isMarked: false, lostBefore }, false);
    }
    return sets.length > 0 ? { ...piece, lostBefore: 0 } : piece;
  }

  private takeBody(picture: Picture, piece: Piece, h264: H264Payload): void {
    // After our marker, filler would look like a broken picture of its own.
    if (picture.isEnded && h264.role === "trailing") return;
    if (picture.isEnded) this.output.regretMarker();
    picture.isEnded = false;
    picture.macroblock = h264.macroblock ?? picture.macroblock;
    const isLast = h264.role !== "prefix" && this.ends.judge(picture);
    if (isLast === undefined) this.held = piece;
    else this.send(picture, piece, isLast);
  }

  private wait(piece: Piece): void {
    if (this.waiting.push(piece) >= MAX_WAITING_PIECES) this.flush(piece.arrival.atMs);
  }

  private release(picture: Picture, isLast: boolean): void {
    const { held } = this;
    if (!held) return;
    this.held = undefined;
    const lacksEndBit = isLast && held.h264?.isEnd === false;
    if (lacksEndBit) this.findings.note("missing_end_bit");
    this.send(
      picture,
      lacksEndBit ? withPayload(held, withFragmentFlags(held.payload, FRAGMENT_END)) : held,
      isLast,
    );
    this.sendWaiting(picture);
  }

  private setTimestamp(picture: Picture, timestamp: number): void {
    picture.timestamp = timestamp;
    this.sendWaiting(picture);
  }

  private sendWaiting(picture: Picture): void {
    if (this.waiting.length === 0) return;
    for (const piece of this.waiting.splice(0)) {
      if (piece.h264) this.send(picture, piece, false);
      else this.sendAsItIs(piece);
    }
  }

  private send(picture: Picture, piece: Piece, isLast: boolean): void {
    const { findings } = this;
    if (piece.isMarked !== isLast) findings.note(isLast ? "missing_marker" : "stray_marker");
    if (piece.arrival.packet.timestamp !== picture.inputTimestamp) findings.note("split_timestamp");
    this.output.send(piece, isLast, picture.timestamp ?? picture.inputTimestamp);
    if (!isLast) return;
    picture.isEnded = true;
    if (picture.isFlushed) return;
    picture.isFlushed = true;
    findings.counters.frames_ended++;
    findings.counters.frames_flushed++;
  }

  private sendAsItIs(piece: Piece): void {
    this.output.send(piece, piece.isMarked, piece.arrival.packet.timestamp);
  }

  private countForcedFlush(picture: Picture): void {
    if (picture.isFlushed && !picture.isEnded) return;
    this.findings.counters.forced_flushes++;
    if (!picture.isFlushed) this.findings.counters.frames_flushed++;
    picture.isFlushed = true;
  }
}
