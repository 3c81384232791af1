import type { Codec } from "../codecs/codec";
import { pcma, pcmu } from "../codecs/g711";
import { g722 } from "../codecs/g722";
import { l16 } from "../codecs/l16";
import { OPUS_SAMPLE_RATE, OpusDecoder, opusPacketSamples } from "../codecs/opus";

/** Of the three telephone codecs. RFC 3551, section 4.5.2: G.722 too has an 8 kHz clock. */
export const RTP_TICKS_PER_MS = 8;

/** A format that can be heard. */
export interface IncomingFormat {
  readonly name: string;
  readonly payloadType: number;
  readonly codec: Omit<Codec, "createEncoder">;
  readonly ticksPerMs: number;
  ticksIn(payload: Uint8Array): number;
}

/** One that can be sent too. */
export interface RtpAudioFormat extends IncomingFormat {
  readonly codec: Codec;
}

const BYTE_CLOCK = { ticksPerMs: RTP_TICKS_PER_MS, ticksIn: (payload: Uint8Array): number => payload.length };

export const RTP_AUDIO_FORMATS = {
  pcmu: { name: "pcmu", payloadType: 0, codec: pcmu, ...BYTE_CLOCK },
  pcma: { name: "pcma", payloadType: 8, codec: pcma, ...BYTE_CLOCK },
  g722: { name: "g722", payloadType: 9, codec: g722, ...BYTE_CLOCK },
} as const satisfies Record<string, RtpAudioFormat>;

export type RtpCodecName = keyof typeof RTP_AUDIO_FORMATS;

function byType(formats: readonly RtpAudioFormat[]): ReadonlyMap<number, RtpAudioFormat> {
  return new Map(formats.map((format) => [format.payloadType, format]));
}

export const RTP_AUDIO_BY_TYPE = byType(Object.values(RTP_AUDIO_FORMATS));

export function l16Format(payloadType: number, sampleRate: number, channels: number): RtpAudioFormat {
  return {
    name: "l16",
    payloadType,
    codec: l16(sampleRate, channels),
    ticksPerMs: sampleRate / 1000,
    ticksIn: (payload) => Math.floor(payload.length / 2 / channels),
  };
}

/** RFC 7587. Its decoder must have been loaded. */
export function opusFormat(payloadType: number): IncomingFormat {
  return {
    name: "opus",
    payloadType,
    codec: { sampleRate: OPUS_SAMPLE_RATE, createDecoder: () => new OpusDecoder() },
    ticksPerMs: OPUS_SAMPLE_RATE / 1000,
    ticksIn: opusPacketSamples,
  };
}

/** RFC 3551, table 4: at this rate L16 has a type of its own, by its channels. */
export const L16_STATIC = {
  sampleRate: 44_100,
  types: new Map([
    [1, 11],
    [2, 10],
  ]),
};

/** All that can be heard with nothing said of it. */
export const STATIC_FORMATS = byType([
  ...RTP_AUDIO_BY_TYPE.values(),
  ...[...L16_STATIC.types].map(([channels, type]) => l16Format(type, L16_STATIC.sampleRate, channels)),
]);
