// A doorphone's H.264 packetizer with its faults as options, written without the product's own code.

const { rtpPacket } = require("./rtp");

const FRAGMENT_BYTES = 1100;
const START_CODE = Buffer.from([0, 0, 0, 1]);
const typeOf = (unit) => unit[0] & 31;
const isSlice = (unit) => [1, 5].includes(typeOf(unit));
const isParameterSet = (unit) => [7, 8].includes(typeOf(unit));

/** Real ones, of 320 × 240 in constrained baseline. */
const SPS = Buffer.from("6742c01fda0507ec0440000003004000000783c60ca8", "hex");
const PPS = Buffer.from("68ce3c80", "hex");
const SEI = Buffer.concat([Buffer.from([6, 5, 17]), Buffer.alloc(17, 0x41), Buffer.from([0x80])]);
/** Type 14, which a scalable encoder puts before each slice. */
const PREFIX_UNIT = Buffer.from("6e80800720", "hex");
const FILLER = Buffer.from([12, 255, 255, 255, 0x80]);

/** A slice with a real header start (first macroblock, then P, B or I) and a body that never holds a start code. */
function slice({ isKeyframe = false, macroblock = 0, bytes = 400, type = isKeyframe ? 7 : 5, seed = 0 }) {
  const golomb = (value) => "0".repeat((value + 1).toString(2).length - 1) + (value + 1).toString(2);
  const bits = `${golomb(macroblock)}${golomb(type)}`.padEnd(40, "1");
  const body = Array.from({ length: Math.max(bytes - 6, 0) }, (_, i) => 1 + ((i * 31 + seed * 7) % 255));
  return Buffer.from([
    isKeyframe ? 0x65 : 0x41,
    ...bits.match(/.{8}/g).map((byte) => parseInt(byte, 2)),
    ...body,
  ]);
}

/** Pictures, each a list of NAL units, that look right but do not decode. */
function madeUpPictures({ count = 90, slices = 1, keyEvery = 30, keyBytes = 9000, bytes = 2500 } = {}) {
  return Array.from({ length: count }, (_, seed) => {
    const isKeyframe = seed % keyEvery === 0;
    const body = Array.from({ length: slices }, (_, i) =>
      slice({
        isKeyframe,
        macroblock: 75 * i,
        bytes: Math.round((isKeyframe ? keyBytes : bytes) / slices),
        seed,
      }),
    );
    return isKeyframe ? [SPS, PPS, ...body] : body;
  });
}

function fragments(unit, size, endsEmpty = false) {
  const count = Math.ceil((unit.length - 1) / size) + Number(endsEmpty);
  return Array.from({ length: count }, (_, i) => {
    const flags = (i === 0 ? 0x80 : 0) | (i === count - 1 ? 0x40 : 0);
    const header = Buffer.from([(unit[0] & 0xe0) | 28, flags | typeOf(unit)]);
    return Buffer.concat([header, unit.subarray(1 + i * size, 1 + (i + 1) * size)]);
  });
}

function aggregate(units) {
  const sized = units.flatMap((unit) => [Buffer.from([unit.length >> 8, unit.length & 255]), unit]);
  return Buffer.concat([Buffer.from([0x78]), ...sized]);
}

/** One picture as `{ payload, isPrefix, endsUnit }` entries. */
function packPicture(
  picture,
  {
    sei,
    filler,
    stapA,
    annexB,
    wholeFragments,
    omitSets,
    innerSets,
    prefixUnits,
    emptyEnds,
    fragmentBytes = FRAGMENT_BYTES,
  },
) {
  const sets = omitSets ? [] : picture.filter(isParameterSet);
  const isKeyframe = picture.some((unit) => typeOf(unit) === 5);
  let units = [
    ...sets,
    ...(sei && isKeyframe ? [SEI] : []),
    ...picture
      .filter((unit) => !isParameterSet(unit))
      .flatMap((unit, i) => [
        ...(innerSets && i > 0 ? sets : []),
        ...(prefixUnits ? [PREFIX_UNIT] : []),
        unit,
      ]),
  ];
  if (filler) units.push(FILLER);
  if (annexB && isKeyframe) {
    const stream = Buffer.concat(units.flatMap((unit) => [START_CODE, unit]));
    units = [stream.subarray(annexB === "leading" ? 0 : START_CODE.length)];
  } else if (stapA && sets.length > 0) {
    units = [aggregate(sets), ...units.slice(sets.length)];
  }
  return units.flatMap((unit) => {
    const isSplit =
      typeOf(unit) !== 24 && (unit.length > fragmentBytes + 1 || (wholeFragments && isSlice(unit)));
    const payloads = isSplit ? fragments(unit, fragmentBytes, emptyEnds) : [unit];
    const isPrefix = [6, 7, 8, 14, 24].includes(typeOf(unit)) && !(annexB && isKeyframe);
    return payloads.map((payload, i) => ({ payload, isPrefix, endsUnit: i === payloads.length - 1 }));
  });
}

const MARKERS = {
  right: (_entry, isLast) => isLast,
  none: () => false,
  all: () => true,
  units: ({ endsUnit }) => endsUnit,
  slices: ({ endsUnit, isPrefix }) => endsUnit && !isPrefix,
  prefixes: ({ isPrefix }, isLast) => isLast || isPrefix,
};

/** In pictures. */
const CLOCKS = {
  right: (index) => index,
  constant: () => 0,
  repeated: (index) => index - (index % 2),
  backward: (index) => (index % 5 === 4 ? index - 3 : index),
};

/** The `{ atMs, datagram, picture }` entries of a stream, in the order of sending. Both counters wrap early in it. */
function packetize(pictures, options = {}) {
  const {
    fps = 15,
    markers = "right",
    clock = "right",
    sequence = 65_500,
    timestamp = 2 ** 32 - 20_000,
  } = options;
  const ticksAt = (index) => timestamp + Math.round(((CLOCKS[clock] ?? clock)(index) * 90_000) / fps);
  const packets = [];
  pictures.forEach((units, picture) => {
    const entries = packPicture(units, { ...options, omitSets: options.omitSets?.(picture) });
    const isKeyframe = units.some((unit) => typeOf(unit) === 5);
    const startMs = Math.max((picture * 1000) / fps, packets.at(-1)?.atMs ?? 0);
    const batch = entries.map(({ payload, ...entry }, i) => {
      const isLast = i === entries.length - 1;
      if (options.noEndBits && typeOf(payload) === 28) payload[1] &= ~0x40;
      const header = {
        type: options.type ?? 96,
        ssrc: options.ssrc,
        sequence: sequence + packets.length + i,
        timestamp: ticksAt(options.oldSetTimestamps && entry.isPrefix ? picture - 1 : picture),
        marker: MARKERS[markers](entry, isLast),
      };
      const spreadMs = isKeyframe ? ((options.keySpreadMs ?? 0) * i) / Math.max(entries.length - 1, 1) : 0;
      return { atMs: startMs + spreadMs, datagram: rtpPacket(payload, header), picture };
    });
    if (options.swapEvery && picture % options.swapEvery === options.swapEvery - 1 && batch.length > 1) {
      const [before, last] = batch.slice(-2);
      [before.datagram, last.datagram] = [last.datagram, before.datagram];
    }
    packets.push(...batch);
  });
  return packets.filter(
    ({ picture }, i) => picture !== options.loseEndOf || packets[i + 1]?.picture === picture,
  );
}

/** The table of faults that the repair is measured by: name, options, and slices in a picture. */
const STREAMS = [
  ["healthy", {}],
  ["SPS and PPS marked", { markers: "prefixes" }],
  ["SPS and PPS on the previous timestamp", { oldSetTimestamps: true }],
  ["no markers", { markers: "none" }],
  ["all marked", { markers: "all" }],
  ["constant timestamps", { clock: "constant" }],
  ["repeated timestamps", { clock: "repeated" }],
  ["backward timestamps", { clock: "backward" }],
  ["healthy, four slices", {}, 4],
  ["four slices, each marked", { markers: "slices" }, 4],
  ["a STAP-A on the previous timestamp", { stapA: true, oldSetTimestamps: true }],
  ["SPS, PPS and SEI each marked", { sei: true, markers: "prefixes" }],
  ["healthy, with filler", { filler: true }],
  ["healthy, keyframes spread over 200 ms", { keySpreadMs: 200 }],
  ["the last two fragments swapped in every tenth picture", { swapEvery: 10 }],
  ["Annex B in one FU-A", { annexB: true }],
  ["Annex B with a leading start code", { annexB: "leading" }],
  ["FU-A with both start and end bits", { wholeFragments: true, fragmentBytes: 1300 }, 4],
  ["healthy, SPS and PPS between the slices", { innerSets: true }, 4],
  ["healthy, a prefix unit before each slice", { prefixUnits: true }, 4],
  ["no markers, SPS and PPS between the slices", { innerSets: true, markers: "none" }, 4],
  ["SPS, PPS and prefix units marked", { prefixUnits: true, markers: "prefixes" }],
  ["an empty last fragment", { emptyEnds: true }],
  ["no FU-A end bits", { noEndBits: true }],
  [
    "mix: no markers, constant timestamps, four slices, swaps",
    { markers: "none", clock: "constant", swapEvery: 10 },
    4,
  ],
  [
    "mix: all marked, old STAP-A, SEI, filler, backward timestamps",
    { markers: "all", stapA: true, oldSetTimestamps: true, sei: true, filler: true, clock: "backward" },
  ],
  [
    "mix: Annex B, units marked, repeated timestamps, spread keyframes",
    { annexB: true, markers: "units", clock: "repeated", keySpreadMs: 200 },
    4,
  ],
];

/** Parts an Annex B file into pictures, without its SEI. */
function picturesOf(byteStream) {
  const pictures = [[]];
  for (const text of byteStream.toString("latin1").split("\0\0\x01").slice(1)) {
    const unit = Buffer.from(text.replace(/\0+$/, ""), "latin1");
    if (pictures.at(-1).some(isSlice) && (!isSlice(unit) || unit[1] & 0x80)) pictures.push([]);
    if (typeOf(unit) !== 6) pictures.at(-1).push(unit);
  }
  return pictures;
}

module.exports = {
  PPS,
  PREFIX_UNIT,
  SEI,
  SPS,
  STREAMS,
  aggregate,
  fragments,
  madeUpPictures,
  packetize,
  picturesOf,
  slice,
};
