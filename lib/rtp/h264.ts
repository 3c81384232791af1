/*
 * RFC 6184, sections 5.6 to 5.8
 *
 * Single NAL unit  | F NRI:2 type:5 | body |
 * STAP-A           | F NRI:2 24     | size:16 | NAL unit | size:16 | NAL unit | ...
 * FU-A             | F NRI:2 28     | Start End R type:5 | a piece of the body |
 */

export const NAL = {
  slice: 1,
  keyframeSlice: 5,
  sei: 6,
  sps: 7,
  pps: 8,
  delimiter: 9,
  filler: 12,
  stapA: 24,
  fuA: 28,
} as const;

export const FRAGMENT_HEADER_BYTES = 2;
export const FRAGMENT_START = 0x80;
export const FRAGMENT_END = 0x40;

const TYPE_MASK = 0x1f;
const FORBIDDEN_BIT = 0x80;
const B_SLICE = 1;
const MAX_LEADING_ZEROS = 20;
/** Baseline, Main, Extended and High. */
const COMMON_PROFILES = [66, 77, 88, 100];
/** The extension of an SPS, the prefix of a scalable slice, and the subset SPS. */
const FURTHER_PREFIXES = [13, 14, 15];
/** Auxiliary pictures and further layers, which follow the slices that every decoder reads. */
const FURTHER_LAYERS = [19, 20, 21];

/** Where a NAL unit stands in its picture: H.264, section 7.4.1.2.3. */
export type NalRole = "prefix" | "slice" | "trailing";

export interface H264Payload {
  readonly role: NalRole;
  /** Both are true unless it is a fragment. */
  readonly isStart: boolean;
  readonly isEnd: boolean;
  /** After a slice, it would begin a new picture. For a prefix, the next slice has the last word. */
  readonly opensPicture: boolean;
  readonly isKeyframe: boolean;
  readonly isBidirectional: boolean;
  /** `first_mb_in_slice` of the last slice that starts in it. */
  readonly macroblock: number | undefined;
  /** The NAL units that it holds whole. */
  readonly units: readonly Uint8Array[];
}

const NO_UNITS: readonly Uint8Array[] = [];

export function nalType(header: number): number {
  return header & TYPE_MASK;
}

/** The header of the NAL unit that an FU-A payload is a piece of. */
export function fragmentedHeader(payload: Uint8Array): number {
  return (payload[0] & ~TYPE_MASK) | nalType(payload[1]);
}

export function writeFragment(header: number, flags: number, piece: Uint8Array): Uint8Array {
  return Buffer.concat([Uint8Array.of((header & ~TYPE_MASK) | NAL.fuA, flags | nalType(header)), piece]);
}

export function isEmptyFragment(payload: Uint8Array): boolean {
  return payload.length === FRAGMENT_HEADER_BYTES && nalType(payload[0]) === NAL.fuA;
}

/** A copy of an FU-A payload with these flags set too. One that is then both first and last becomes its NAL unit. */
export function withFragmentFlags(payload: Uint8Array, flags: number): Uint8Array {
  const copy = Buffer.from(payload);
  copy[1] |= flags;
  if (!(copy[1] & FRAGMENT_START && copy[1] & FRAGMENT_END)) return copy;
  copy[1] = fragmentedHeader(payload);
  return copy.subarray(1);
}

/** As the first packet of a stream does. Other payloads all but never look so. */
export function startsWithSps(payload: Uint8Array): boolean {
  const start = nalType(payload[0]) === NAL.stapA ? 3 : 0;
  return nalType(payload[start]) === NAL.sps && COMMON_PROFILES.includes(payload[start + 1]);
}

/** The Exp-Golomb number (H.264, section 9.1) at place `index` of a run of them that starts at `offset`. */
export function readExpGolomb(bytes: Uint8Array, offset: number, index = 0): number | undefined {
  let position = 8 * offset;
  let value = 0;
  for (let remaining = index; remaining >= 0; remaining--) {
    let zeros = 0;
    while (bitAt(bytes, position++) === 0) if (++zeros > MAX_LEADING_ZEROS) return undefined;
    for (value = 1; zeros > 0; zeros--) value = 2 * value + bitAt(bytes, position++);
  }
  return position > 8 * bytes.length ? undefined : value - 1;
}

function bitAt(bytes: Uint8Array, position: number): number {
  return (bytes[position >> 3] >> (7 - (position & 7))) & 1;
}

export function roleOf(type: number): NalRole | undefined {
  if (type === NAL.slice || type === NAL.keyframeSlice) return "slice";
  if (type >= NAL.sei && type <= NAL.filler) return type <= NAL.delimiter ? "prefix" : "trailing";
  return FURTHER_PREFIXES.includes(type) ? "prefix" : FURTHER_LAYERS.includes(type) ? "trailing" : undefined;
}

function describe(
  type: number,
  bytes: Uint8Array,
  bodyOffset: number,
  flags: number,
  units: readonly Uint8Array[],
): H264Payload | undefined {
  const role = roleOf(type);
  if (!role) return undefined;
  const isStart = (flags & FRAGMENT_START) !== 0;
  const startsSlice = isStart && role === "slice";
  const macroblock = startsSlice ? readExpGolomb(bytes, bodyOffset) : undefined;
  return {
    role,
    isStart,
    isEnd: (flags & FRAGMENT_END) !== 0,
    opensPicture: macroblock === 0 || (isStart && role === "prefix"),
    isKeyframe: type === NAL.keyframeSlice,
    isBidirectional: startsSlice && (readExpGolomb(bytes, bodyOffset, 1) ?? 0) % 5 === B_SLICE,
    macroblock,
    units,
  };
}

function parseUnit(unit: Uint8Array): H264Payload | undefined {
  return describe(nalType(unit[0]), unit, 1, FRAGMENT_START | FRAGMENT_END, [unit]);
}

function parseAggregate(payload: Uint8Array): H264Payload | undefined {
  const parts: H264Payload[] = [];
  for (let offset = 1; offset < payload.length;) {
    const start = offset + 2;
    offset = start + ((payload[offset] << 8) | payload[offset + 1]);
    const part = offset > start && offset <= payload.length && parseUnit(payload.subarray(start, offset));
    if (!part) return undefined;
    parts.push(part);
  }
  const main = parts.findLast(({ role }) => role === "slice") ?? parts.at(0);
  const opensPicture = (parts.find(({ role }) => role === "slice") ?? main)?.opensPicture ?? false;
  return main && { ...main, opensPicture, units: parts.flatMap(({ units }) => units) };
}

/** Undefined for anything but the non-interleaved packetization of plain H.264. */
export function parseH264(payload: Uint8Array): H264Payload | undefined {
  if (payload.length === 0 || payload[0] & FORBIDDEN_BIT) return undefined;
  const type = nalType(payload[0]);
  if (type === NAL.stapA) return parseAggregate(payload);
  if (type !== NAL.fuA) return parseUnit(payload);
  return describe(nalType(payload[1]), payload, FRAGMENT_HEADER_BYTES, payload[1], NO_UNITS);
}
