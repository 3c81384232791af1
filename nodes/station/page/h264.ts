/** What a decoder must be told before the first picture. */
export interface VideoFormat {
  /** As RFC 6381 writes it. */
  readonly codec: string;
  readonly width: number;
  readonly height: number;
  /** ISO/IEC 14496-15's AVCDecoderConfigurationRecord. */
  readonly record: Uint8Array;
}

const [SPS, PPS, DELIMITER] = [7, 8, 9];
const PROFILES_WITH_CHROMA_FORMAT = [100, 110, 122, 244, 44, 83, 86, 118, 128, 138, 139, 134, 135];

const typeOf = (unit: Uint8Array): number => unit[0] & 31;

export function splitAnnexB(bytes: Uint8Array): Uint8Array[] {
  const starts: number[] = [];
  for (let i = bytes.indexOf(1, 2); i >= 0; i = bytes.indexOf(1, i + 1))
    if (bytes[i - 1] === 0 && bytes[i - 2] === 0) starts.push(i + 1);
  const units = starts.map((start, index) => {
    let end = index + 1 < starts.length ? starts[index + 1] - 3 : bytes.length;
    while (end > start && bytes[end - 1] === 0) end--;
    return bytes.subarray(start, end);
  });
  return units.filter(({ length }) => length > 0);
}

/** A picture as MP4 stores it: each unit after its length, and no parameter sets. */
export function toSample(units: readonly Uint8Array[]): Uint8Array {
  const kept = units.filter((unit) => ![SPS, PPS, DELIMITER].includes(typeOf(unit)));
  const sample = new Uint8Array(kept.reduce((total, { length }) => total + 4 + length, 0));
  let offset = 0;
  for (const unit of kept) {
    new DataView(sample.buffer).setUint32(offset, unit.length);
    sample.set(unit, offset + 4);
    offset += 4 + unit.length;
  }
  return sample;
}

/** H.264, 7.3.2.1.1. Throws if the set is cut short. */
function readSize(sps: Uint8Array): { width: number; height: number } {
  const bytes = sps.filter((byte, i) => !(byte === 3 && sps[i - 1] === 0 && sps[i - 2] === 0));
  let position = 32;
  const bit = (): number => {
    if (position >= 8 * bytes.length) throw new RangeError("The SPS is cut short");
    return (bytes[position >> 3] >> (7 - (position++ & 7))) & 1;
  };
  const unsigned = (): number => {
    let [zeros, value] = [0, 1];
    while (bit() === 0) zeros++;
    while (zeros-- > 0) value = 2 * value + bit();
    return value - 1;
  };
  const skip = (count: number): void => {
    for (let i = 0; i < count; i++) unsigned();
  };
  const skipScalingList = (length: number): void => {
    for (let i = 0, scale = 8; i < length && scale !== 0; i++) {
      const code = unsigned();
      scale = (scale + (code % 2 ? (code + 1) / 2 : -code / 2)) & 255;
    }
  };

  skip(1);
  let chromaFormat = 1;
  if (PROFILES_WITH_CHROMA_FORMAT.includes(bytes[1])) {
    if ((chromaFormat = unsigned()) === 3) bit();
    skip(2);
    bit();
    if (bit())
      for (let i = 0; i < (chromaFormat === 3 ? 12 : 8); i++) if (bit()) skipScalingList(i < 6 ? 16 : 64);
  }
  skip(1);
  const orderType = unsigned();
  if (orderType === 0) skip(1);
  if (orderType === 1) {
    bit();
    skip(2);
    skip(unsigned());
  }
  skip(1);
  bit();
  const [columns, rows, fields] = [unsigned() + 1, unsigned() + 1, 2 - bit()];
  if (fields === 2) bit();
  bit();
  const [left, right, top, bottom] = bit() ? [unsigned(), unsigned(), unsigned(), unsigned()] : [0, 0, 0, 0];
  return {
    width: 16 * columns - (left + right) * (chromaFormat === 1 || chromaFormat === 2 ? 2 : 1),
    height: fields * (16 * rows - (top + bottom) * (chromaFormat === 1 ? 2 : 1)),
  };
}

/** Of a keyframe. Throws if it lacks its parameter sets. */
export function readFormat(units: readonly Uint8Array[]): VideoFormat {
  const sps = units.find((unit) => typeOf(unit) === SPS);
  const pictureSets = units.filter((unit) => typeOf(unit) === PPS);
  if (!sps || pictureSets.length === 0) throw new RangeError("The keyframe has no SPS or PPS");
  const profile = [...sps.subarray(1, 4)];
  const sized = (unit: Uint8Array): number[] => [unit.length >> 8, unit.length & 255, ...unit];
  return {
    codec: `avc1.${profile.map((byte) => byte.toString(16).padStart(2, "0")).join("")}`,
    ...readSize(sps),
    record: Uint8Array.from([
      1,
      ...profile,
      0xff,
      0xe1,
      ...sized(sps),
      pictureSets.length,
      ...pictureSets.flatMap(sized),
    ]),
  };
}
