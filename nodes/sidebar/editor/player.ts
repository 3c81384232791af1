import { Resampler, toFloats } from "../../common/editor/resampler";
import type { AudioChunk } from "../../common/live-state";

/** Covers the polling, and an uneven connection to Node-RED. */
const DELAY_SEC = 0.25;
const MAX_AHEAD_SEC = 3;
const MAX_VOICES = 64;

interface Voice {
  /** On the context's own sample clock. */
  nextFrame: number;
  readonly resampler: Resampler;
}

function samplesOf(base64: string): Int16Array {
  return new Int16Array(Uint8Array.from(atob(base64), (character) => character.charCodeAt(0)).buffer);
}

/** Plays bursts as they come, mixed. Browsers allow sound only if it is made in answer to a click. */
export class Player {
  private readonly context = new AudioContext();
  private readonly voices = new Map<number, Voice>();

  play({ burst, sampleRate, base64, end }: AudioChunk): void {
    const { context, voices } = this;
    const voice = voices.get(burst) ?? {
      nextFrame: -1,
      resampler: new Resampler(sampleRate, context.sampleRate),
    };
    if (voices.size >= MAX_VOICES) voices.clear();
    if (end) voices.delete(burst);
    else voices.set(burst, voice);

    const output = voice.resampler.process(toFloats(samplesOf(base64)));
    const aheadSec = voice.nextFrame / context.sampleRate - context.currentTime;
    if (output.length === 0 || aheadSec > MAX_AHEAD_SEC) return;
    if (aheadSec < 0) voice.nextFrame = Math.ceil((context.currentTime + DELAY_SEC) * context.sampleRate);
    const buffer = context.createBuffer(1, output.length, context.sampleRate);
    buffer.getChannelData(0).set(output);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(context.destination);
    source.start(voice.nextFrame / context.sampleRate);
    voice.nextFrame += output.length;
  }

  close(): void {
    void this.context.close();
  }
}
