import type { Filter } from "../audio/filters";
import { clamp } from "../codecs/codec";
import { AudioPacker } from "./audio-payload";
import { preemphasis, toneFilter } from "./emphasis";
import type { Frame } from "./frame-clock";
import { FRAME_SAMPLES } from "./packet";
import type { Site } from "./site";
import type { VoterSettings } from "./types";

const SILENCE = new Int16Array(FRAME_SAMPLES);

/** One transmission of one mix. All its sites get the same bytes with the same time, as simulcast needs. */
export class TransmitFeed {
  private readonly muLaw = new AudioPacker(false);
  private readonly adpcm = new AudioPacker(true);
  private readonly samples = new Int16Array(FRAME_SAMPLES);
  private readonly filter: Filter;
  private readonly voiceLimit: number;

  constructor(settings: VoterSettings, toneAmplitude: number) {
    // Low voices would disturb the listeners' tone decoders.
    const flat = toneAmplitude > 0 ? toneFilter() : (sample: number): number => sample;
    this.filter = settings.preemphasis ? preemphasis() : flat;
    this.voiceLimit = 32767 - toneAmplitude;
  }

  send(voice: Int32Array, tone: Int16Array, sites: readonly Site[], frame: Frame): void {
    const { samples, voiceLimit } = this;
    for (let i = 0; i < FRAME_SAMPLES; i++)
      samples[i] = clamp(Math.round(this.filter(voice[i])), -voiceLimit, voiceLimit) + tone[i];
    for (const packer of [this.muLaw, this.adpcm]) this.pack(packer, samples, sites, frame);
  }

  finish(sites: readonly Site[], frame: Frame): void {
    if (this.adpcm.isHalfFull) this.pack(this.adpcm, SILENCE, sites, frame);
  }

  private pack(packer: AudioPacker, samples: Int16Array, sites: readonly Site[], frame: Frame): void {
    const payload = packer.push(samples, 0);
    if (!payload) return;
    for (const site of sites) if (site.settings.adpcm === packer.isAdpcm) site.sendAudio(payload, frame);
  }
}
