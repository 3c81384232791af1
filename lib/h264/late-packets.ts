import { remember } from "../core/bounded-map";
import { FRAGMENT_END, withFragmentFlags } from "../rtp/h264";
import { sequenceDistance, timestampDistance } from "../rtp/sequence";
import { type Piece, withPayload } from "./piece";

export const MAX_LATE_PACKETS = 512;
const MAX_GAPS = 256;
/** No receiver waits longer. */
const MAX_LATENESS_MS = 5000;
/** For pictures from before the first that we sent: 30 a second. */
const ASSUMED_STEP_TICKS = 3000;

/** A piece as it goes out. */
export interface Placed {
  readonly piece: Piece;
  readonly marker: boolean;
  readonly timestamp: number;
}

/** Numbers that were left free, just before `after`. Without `before`, it is all that precedes the stream's start. */
export interface Gap {
  readonly before: Placed | undefined;
  after: Placed;
  /** Our number for `after`. */
  sequence: number;
}

export interface LateOutput {
  /** No marker or timestamp of the sender has needed a change. */
  readonly isFaithful: boolean;
  sendAs(placed: Placed, sequence: number): void;
}

const sourceOf = ({ arrival }: Piece): number => arrival.packet.sequence;
const timestampOf = ({ arrival }: Piece): number => arrival.packet.timestamp;
const asItCame = (piece: Piece): Placed => ({ piece, marker: piece.isMarked, timestamp: timestampOf(piece) });

function holds({ after }: Gap, piece: Piece): boolean {
  const distance = sequenceDistance(sourceOf(piece), sourceOf(after.piece));
  return distance > 0 && distance <= after.piece.lostBefore;
}

function opensPicture(pieces: readonly Piece[], index: number, isFaithful: boolean): boolean {
  const [previous, piece] = [pieces[index - 1], pieces[index]];
  if (index === 0 || previous.h264?.role === "prefix") return false;
  const hasNewTimestamp = timestampOf(previous) !== timestampOf(piece);
  if (!piece.h264?.opensPicture) return isFaithful && previous.isMarked && hasNewTimestamp;
  const slice = pieces.slice(index).find(({ h264 }) => h264?.role === "slice");
  if (slice?.h264?.macroblock !== undefined) return slice.h264.opensPicture;
  return !isFaithful || previous.isMarked || hasNewTimestamp;
}

/** Divides consecutive H.264 pieces into pictures. */
function picturesIn(pieces: readonly Piece[], isFaithful: boolean): Piece[][] {
  const pictures: Piece[][] = [[]];
  for (const [index, piece] of pieces.entries()) {
    if (opensPicture(pieces, index, isFaithful)) pictures.push([]);
    pictures[pictures.length - 1].push(piece);
  }
  return pictures;
}

/** Gives markers and timestamps to the pieces that fill a gap, to suit those that went out on either side. */
function place(run: readonly Piece[], { before, after }: Gap, isFaithful: boolean): Placed[] {
  const around = [...(before ? [before.piece] : []), ...run, after.piece];
  const pictures = picturesIn(
    around.filter(({ h264 }) => h264),
    isFaithful,
  );
  const steps = pictures.length - 1;
  const start = before?.timestamp ?? after.timestamp - steps * ASSUMED_STEP_TICKS;
  return run.map((piece) => {
    const index = pictures.findIndex((picture) => picture.includes(piece));
    if (index < 0) return asItCame(piece);
    const isLast = pictures[index].at(-1) === piece;
    const marker = isLast && (index < steps || piece.isMarked);
    const shared = [before, after].find((each) => each?.piece.h264 && pictures[index].includes(each.piece));
    const between =
      start + Math.round((timestampDistance(start, after.timestamp) * index) / Math.max(steps, 1));
    const lacksEndBit = marker && piece.h264?.isEnd === false;
    return {
      piece: lacksEndBit ? withPayload(piece, withFragmentFlags(piece.payload, FRAGMENT_END)) : piece,
      marker,
      timestamp: shared?.timestamp ?? (isFaithful ? timestampOf(piece) : between >>> 0),
    };
  });
}

/** A browser waits longer than we do, so a packet that we had given up on is still sent, under the number left for it. */
export class LatePackets {
  private readonly pieces = new Map<number, { piece: Piece; isSent: boolean }>();
  private gaps: Gap[] = [];

  constructor(private readonly output: LateOutput) {}

  addGap(gap: Gap, nowMs: number): void {
    // One packet of a byte stream may make several, which the gap has no numbers for.
    if (gap.before?.piece.isSplit || gap.after.piece.isSplit) return;
    if (gap.after.piece.lostBefore > MAX_LATE_PACKETS) return;
    if (this.gaps.push(gap) > MAX_GAPS) this.gaps.shift();
    this.fill(nowMs, (each) => each === gap);
  }

  add(piece: Piece): void {
    remember(this.pieces, sourceOf(piece), { piece, isSent: false }, MAX_LATE_PACKETS);
    this.fill(piece.arrival.atMs, (gap) => !gap.before || holds(gap, piece));
  }

  private fill(nowMs: number, isConcerned: (gap: Gap) => boolean): void {
    const isStale = ({ arrival }: Piece): boolean => nowMs - arrival.atMs > MAX_LATENESS_MS;
    for (const [source, { piece }] of this.pieces) if (isStale(piece)) this.pieces.delete(source);
    this.gaps = this.gaps.filter(
      (gap) =>
        !isStale(gap.after.piece) &&
        !(isConcerned(gap) && (gap.before ? this.fillBetween(gap) : this.fillStart(gap))),
    );
  }

  /** Returns true once the gap is closed. */
  private fillBetween(gap: Gap): boolean {
    const { isFaithful } = this.output;
    const run = [...this.pieces.values()]
      .flatMap(({ piece }) => (holds(gap, piece) ? [piece] : []))
      .sort((a, b) => sequenceDistance(sourceOf(b), sourceOf(a)));
    const isWhole = run.length === gap.after.piece.lostBefore;
    // With a part still missing, only the sender's own word tells where its pictures end.
    this.send(isWhole ? place(run, gap, isFaithful) : isFaithful ? run.map(asItCame) : [], gap);
    if (isWhole) for (const piece of run) this.pieces.delete(sourceOf(piece));
    return isWhole;
  }

  private fillStart(gap: Gap): false {
    const run: Piece[] = [];
    for (let entry; (entry = this.pieces.get((sourceOf(gap.after.piece) - run.length - 1) & 0xffff));)
      run.unshift(entry.piece);
    while (run[0]?.h264?.isStart === false) run.shift();
    if (run.length === 0) return false;
    const placed = place(run, gap, this.output.isFaithful);
    this.send(placed, gap);
    gap.after = placed[0];
    gap.sequence -= run.length;
    return false;
  }

  private send(run: readonly Placed[], { after, sequence }: Gap): void {
    for (const placed of run) {
      const entry = this.pieces.get(sourceOf(placed.piece));
      if (!entry || entry.isSent) continue;
      entry.isSent = true;
      this.output.sendAs(placed, (sequence + sourceOf(placed.piece) - sourceOf(after.piece)) & 0xffff);
    }
  }
}
