import type { NodeMessage } from "node-red";
import { NO_SAMPLES, type PcmFormat, pcmFrameBytes, toMono } from "../../lib/audio/pcm";
import { Resampler } from "../../lib/audio/resampler";
import { STREAM_IDLE_MS } from "../../lib/audio/sink-commands";
import { IntercomError } from "../../lib/core/errors";
import { PAUSE_MS, type Phrase, PhraseCutter } from "../../lib/speech/phrases";
import { PHRASE_SAMPLE_RATE } from "../../lib/speech/sound-meter";
import type { AudioInput } from "../common/audio-input";
import type { InputErrors } from "../common/input-errors";
import { sourceOf } from "../common/messages";
import { priorityOf } from "../common/provenance";
import type { Captioner, Origin } from "./captioner";

export const MAX_TALKERS = 64;
/** After Node-RED was blocked, timers run before the audio that came meanwhile. */
const CATCH_UP_MS = 50;

/** One stream, on its way to phrases. */
class Talker {
  timer: NodeJS.Timeout | undefined;
  private readonly cutter = new PhraseCutter();
  private resampler = new Resampler(PHRASE_SAMPLE_RATE, PHRASE_SAMPLE_RATE);
  /** A pipe may cut its chunks in the middle of a sample. */
  private remainder = Buffer.alloc(0);

  constructor(
    /** The newest, since a VOTER stream names whichever site is winning. */
    public msg: NodeMessage,
    public origin: Origin,
  ) {}

  push(bytes: Uint8Array, format: PcmFormat): Phrase[] {
    if (bytes.length === 0) return [];
    let tail = NO_SAMPLES;
    if (format.sampleRate !== this.resampler.fromRate) {
      tail = this.resampler.finish();
      this.resampler = new Resampler(format.sampleRate, PHRASE_SAMPLE_RATE);
    }
    const data = Buffer.concat([this.remainder, bytes]);
    this.remainder = Buffer.from(data.subarray(data.length - (data.length % pcmFrameBytes(format))));
    return [tail, this.resampler.process(toMono(data, format))].flatMap((samples) =>
      this.cutter.push(samples),
    );
  }

  /** No audio has come for as long as a pause. */
  pause(): Phrase[] {
    return this.cutter.end();
  }

  end(): Phrase[] {
    clearTimeout(this.timer);
    return [...this.cutter.push(this.resampler.finish()), ...this.cutter.end()];
  }
}

/** Keeps the streams and raw chunks of one node apart. The resampler must have been loaded. */
export class LiveCaptions {
  private readonly talkers = new Map<string, Talker>();

  constructor(
    private readonly captioner: Captioner,
    private readonly inputs: InputErrors,
  ) {}

  push({ bytes, format, stream }: Extract<AudioInput, { kind: "live" }>, msg: NodeMessage): void {
    const id = stream ? `stream ${stream.id}` : JSON.stringify([format, sourceOf(msg), priorityOf(msg)]);
    const origin = this.captioner.originOf(msg);
    let talker = this.talkers.get(id);
    if (!talker) {
      if (bytes.length === 0) return;
      const rivals = [...this.talkers.values()].filter((other) => other.origin.rank >= origin.rank);
      if (rivals.length >= MAX_TALKERS)
        throw new IntercomError(
          "refused",
          `${MAX_TALKERS} talkers are being captioned already. This one is not.`,
        );
      this.talkers.set(id, (talker = new Talker(msg, origin)));
    }
    if (bytes.length > 0) Object.assign(talker, { msg, origin });
    this.caption(talker, talker.push(bytes, format));
    if (stream?.end) return this.end(id, talker);

    const chunkMs = (1000 * bytes.length) / pcmFrameBytes(format) / format.sampleRate;
    this.wait(talker, PAUSE_MS + Math.min(chunkMs, STREAM_IDLE_MS), () => {
      this.caption(talker, talker.pause());
      this.wait(talker, STREAM_IDLE_MS, () => this.end(id, talker));
    });
  }

  endAll(): void {
    for (const [id, talker] of this.talkers) this.end(id, talker);
  }

  private wait(talker: Talker, delayMs: number, then: () => void): void {
    clearTimeout(talker.timer);
    talker.timer = setTimeout(() => (talker.timer = setTimeout(then, CATCH_UP_MS)), delayMs);
  }

  private end(id: string, talker: Talker): void {
    this.talkers.delete(id);
    this.caption(talker, talker.end());
  }

  private caption({ msg, origin }: Talker, phrases: readonly Phrase[]): void {
    for (const phrase of phrases)
      this.captioner.add(phrase, origin, (error) => error && this.inputs.report(error, msg));
  }
}
