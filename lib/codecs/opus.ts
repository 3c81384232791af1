import { installAdvice, isInstalled } from "../core/optional-packages";
import { type Decoder, clamp16 } from "./codec";

export const OPUS_SAMPLE_RATE = 48_000;

const PACKAGE = "@audio/decode-opus";
/** The package makes decoders only in the background, so some are kept ready. They hold no memory until used. */
const SPARE_DECODERS = 64;
/** RFC 6716, table 2: a frame's samples, by the top five bits of a packet. */
const FRAME_SAMPLES = [
  ...[480, 960, 1920, 2880, 480, 960, 1920, 2880, 480, 960, 1920, 2880, 480, 960, 480, 960],
  ...[120, 240, 480, 960, 120, 240, 480, 960, 120, 240, 480, 960, 120, 240, 480, 960],
];

interface PacketDecoder {
  configure(options: { channels: number }): void;
  decodeFrames(packets: Uint8Array[]): { channelData: Float32Array[] };
  free(): void;
}

interface OpusPackage {
  createOpusDecoder(): Promise<PacketDecoder>;
}

const spares: PacketDecoder[] = [];
let library: OpusPackage | undefined;
let loading: Promise<void> | undefined;

/** RFC 6716, section 3.1: | config:5 stereo:1 count code:2 | with code 3, …:2 count:6 | */
export function opusPacketSamples(packet: Uint8Array): number {
  const frames = [1, 2, 2, packet[1] & 0x3f][packet[0] & 3];
  return frames * FRAME_SAMPLES[packet[0] >> 3];
}

async function load(): Promise<void> {
  const loaded = (await import(`${PACKAGE}/core`)) as OpusPackage;
  while (spares.length < SPARE_DECODERS) spares.push(await loaded.createOpusDecoder());
  library = loaded;
}

/** Loads the decoder, unless that has been done. Rejects with what the user must do. */
export function loadOpus(): Promise<void> {
  if (!loading && !isInstalled(PACKAGE))
    return Promise.reject(new Error(`Opus decoder not installed. ${installAdvice(PACKAGE)}`));
  return (loading ??= load());
}

export function isOpusLoaded(): boolean {
  return library !== undefined;
}

/** Gives mono, and silence for a packet that cannot be decoded. */
export class OpusDecoder implements Decoder {
  private decoder: PacketDecoder | undefined;

  decode(packet: Uint8Array): Int16Array {
    if (!this.decoder && (this.decoder = spares.pop())) {
      this.decoder.configure({ channels: 1 });
      void library?.createOpusDecoder().then((spare) => spares.push(spare));
    }
    const decoded = this.decoder?.decodeFrames([packet]).channelData.at(0);
    const samples = new Int16Array(decoded?.length ?? opusPacketSamples(packet));
    decoded?.forEach((sample, i) => (samples[i] = clamp16(Math.round(32768 * sample))));
    return samples;
  }

  free(): void {
    this.decoder?.free();
    this.decoder = undefined;
  }
}
