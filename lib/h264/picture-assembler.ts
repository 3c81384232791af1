import { FRAGMENT_HEADER_BYTES, NAL, fragmentedHeader, nalType, parseH264, readExpGolomb } from "../rtp/h264";
import { type RtpPacket, parseRtp } from "../rtp/packet";
import { sequenceDistance } from "../rtp/sequence";
import type { Picture } from "./video-event";

export const MAX_PICTURE_BYTES = 2 * 2 ** 20;
const MAX_SET_BYTES = 8192;
const START_CODE = Uint8Array.of(0, 0, 0, 1);
const INTRA_SLICE = 2;
/** RFC 3550, appendix A.1: a number further behind is a sender that has restarted. */
const MAX_MISORDER_PACKETS = 512;

/** A NAL unit, in the pieces that it came in. The first starts with its header. */
type Unit = Uint8Array[];

function typeOf(unit: Unit): number {
  return nalType(unit[0][0]);
}

/** Some encoders repeat their SPS and PPS before each slice. */
function distinct(units: readonly Unit[]): Unit[] {
  return [...new Map(units.map((unit) => [Buffer.concat(unit).toString("latin1"), unit])).values()];
}

function startsStream(payload: Uint8Array): boolean {
  return parseH264(payload)?.opensPicture === true;
}

function join(units: readonly Unit[]): Uint8Array {
  const pieces = units.flatMap((unit) => [START_CODE, ...unit]);
  const bytes = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
  pieces.reduce((offset, piece) => (bytes.set(piece, offset), offset + piece.length), 0);
  return bytes;
}

/** Turns what VideoRepair gives into whole pictures. After a loss it gives none until a keyframe, so all decode. */
export class PictureAssembler {
  /** Whether pictures are being held back until a keyframe comes. */
  needsKeyframe = true;

  private units: Unit[] = [];
  private byteCount = 0;
  private isInFragment = false;
  private isDamaged = false;
  private latest: RtpPacket | undefined;
  private readonly sets = new Map<number, Unit[]>();
  private index = 0;

  constructor(private readonly give: (picture: Picture) => void) {}

  push(datagram: Uint8Array): void {
    const packet = parseRtp(datagram);
    if (!packet) return;
    const { latest } = this;
    // Padding and retransmissions come beside the video, under an SSRC and a payload type of their own.
    const isBeside = latest && latest.ssrc !== packet.ssrc && latest.payloadType !== packet.payloadType;
    if ((isBeside || !latest) && !startsStream(packet.payload)) return;
    const distance =
      latest?.ssrc === packet.ssrc ? sequenceDistance(latest.sequence, packet.sequence) : Infinity;
    if (distance <= 0 && distance > -MAX_MISORDER_PACKETS) return;
    this.latest = packet;
    const payload = parseH264(packet.payload);
    if (distance !== 1) this.lose();
    if (payload && packet.timestamp !== latest?.timestamp && (this.isDamaged || this.hasSlice()))
      this.finish();
    // What was lost may have been the start of this picture, unless this is its start.
    if (distance !== 1) this.isDamaged = !payload?.opensPicture;
    if (payload && !this.isDamaged) this.add(packet.payload, payload.units, payload.isStart, payload.isEnd);
    if (packet.marker) this.finish();
  }

  /** Gives the end of the stream, if it has begun. */
  end(): void {
    if (this.index > 0)
      this.give({ bytes: new Uint8Array(0), isKeyframe: false, index: this.index, end: true });
    this.index = 0;
    this.lose();
  }

  private hasSlice(): boolean {
    return this.units.some((unit) => typeOf(unit) <= NAL.keyframeSlice);
  }

  private add(payload: Uint8Array, whole: readonly Uint8Array[], isStart: boolean, isEnd: boolean): void {
    this.byteCount += payload.length;
    if (this.byteCount > MAX_PICTURE_BYTES || this.isInFragment === isStart) return this.lose();
    const piece = payload.subarray(FRAGMENT_HEADER_BYTES);
    if (whole.length > 0) this.units.push(...whole.map((unit) => [unit]));
    else if (isStart) this.units.push([Buffer.concat([Uint8Array.of(fragmentedHeader(payload)), piece])]);
    else this.units.at(-1)?.push(piece);
    this.isInFragment = !isEnd;
  }

  private lose(): void {
    this.clear();
    this.needsKeyframe = this.isDamaged = true;
  }

  private clear(): Unit[] {
    const { units } = this;
    [this.units, this.byteCount, this.isInFragment, this.isDamaged] = [[], 0, false, false];
    return units;
  }

  private finish(): void {
    if (this.isInFragment) this.lose();
    const units = this.clear();
    const ofType = (type: number): Unit[] => units.filter((unit) => typeOf(unit) === type);
    for (const type of [NAL.sps, NAL.pps]) {
      const sets = distinct(ofType(type));
      if (sets.length > 0 && join(sets).length <= MAX_SET_BYTES) this.sets.set(type, sets);
    }
    const slices = units.filter((unit) => typeOf(unit) <= NAL.keyframeSlice);
    if (slices.length === 0) return;
    // Some cameras send no IDR after the first, but a picture of intra slices behind their SPS.
    const isIntra = ([first]: Unit): boolean => (readExpGolomb(first, 1, 1) ?? 0) % 5 === INTRA_SLICE;
    const isEntry =
      ofType(NAL.keyframeSlice).length > 0 || (ofType(NAL.sps).length > 0 && slices.every(isIntra));
    const isKeyframe = isEntry && this.sets.size === 2;
    if (isKeyframe) this.needsKeyframe = false;
    if (this.needsKeyframe) return;
    this.give({
      bytes: join(isKeyframe ? this.withSets(units) : units),
      isKeyframe,
      index: this.index++,
      end: false,
    });
  }

  private withSets(units: readonly Unit[]): Unit[] {
    const leading = [NAL.delimiter, NAL.sps, NAL.pps] as number[];
    const own = (type: number): Unit[] => distinct(units.filter((unit) => typeOf(unit) === type));
    const first = leading.flatMap((type) => (own(type).length > 0 ? own(type) : (this.sets.get(type) ?? [])));
    return [...first, ...units.filter((unit) => !leading.includes(typeOf(unit)))];
  }
}
