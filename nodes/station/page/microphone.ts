import { MICROPHONE_FRAME_MS, SAMPLE_RATE } from "../../../lib/station/wire";
import { Resampler } from "../../common/editor/resampler";

/** Opening takes long enough to lose a syllable, so it stays open across a short pause. Nothing is sent meanwhile. */
const LINGER_MS = 1000;
const METER_RANGE_DB = 60;

/** Runs on the audio thread, and only gathers frames. */
const WORKLET = `registerProcessor("frames", class extends AudioWorkletProcessor {
  constructor() {
    super();
    this.frame = new Float32Array(Math.round(sampleRate * ${MICROPHONE_FRAME_MS / 1000}));
    this.length = 0;
    this.isOpen = true;
    this.port.onmessage = () => (this.isOpen = false);
  }
  process([[samples = []]]) {
    for (const sample of samples) {
      this.frame[this.length++] = sample;
      if (this.length < this.frame.length) continue;
      this.port.postMessage(this.frame);
      this.length = 0;
    }
    return this.isOpen;
  }
});`;

const REFUSALS: Readonly<Record<string, string>> = {
  NotAllowedError: "The microphone is blocked. Allow it in this site's settings in the browser.",
  NotFoundError: "This device has no microphone.",
  NotReadableError: "The microphone is busy. Close the other program that is using it.",
};

export interface MicrophoneListener {
  /** `level` is from 0 to 1. */
  frame(samples: Int16Array<ArrayBuffer>, level: number): void;
  failed(reason: string): void;
}

/** Why this page can never have a microphone, if it cannot: briefly, and in full. */
export function microphoneObstacle(): readonly [string, string] | undefined {
  if (!isSecureContext) return ["Talking needs https", "Browsers allow the microphone only over https."];
  const { featurePolicy } = document as { featurePolicy?: { allowsFeature(name: string): boolean } };
  if (featurePolicy?.allowsFeature("microphone") === false)
    return ["No microphone in this frame", 'The frame around this page needs allow="microphone".'];
  if (!navigator.mediaDevices || !("AudioWorkletNode" in window))
    return ["This browser cannot talk", "This browser gives pages no microphone."];
  return undefined;
}

function levelOf(samples: Float32Array): number {
  const power = samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length;
  return Math.min(Math.max(1 + (10 * Math.log10(power)) / METER_RANGE_DB, 0), 1);
}

/** It is open only while it is wanted. */
export class Microphone {
  private isWanted = false;
  private isOpening = false;
  private shut: (() => void) | undefined;
  private lingerTimer: number | undefined;
  private worklet: Promise<void> | undefined;

  /** The context must run at the device's own rate, or Firefox cancels no echo. */
  constructor(
    private readonly context: AudioContext,
    private readonly listener: MicrophoneListener,
  ) {}

  setWanted(isWanted: boolean): void {
    if (isWanted === this.isWanted) return;
    this.isWanted = isWanted;
    clearTimeout(this.lingerTimer);
    if (!isWanted) this.lingerTimer = window.setTimeout(() => this.close(), LINGER_MS);
    if (!isWanted || this.shut || this.isOpening) return;
    this.isOpening = true;
    this.open()
      .catch(({ name, message }: Error) =>
        this.fail(REFUSALS[name] ?? `The microphone did not open: ${message}`),
      )
      .finally(() => (this.isOpening = false));
  }

  private async open(): Promise<void> {
    const { context } = this;
    void context.resume();
    setAudioSession("play-and-record");
    this.worklet ??= context.audioWorklet.addModule(
      URL.createObjectURL(new Blob([WORKLET], { type: "text/javascript" })),
    );
    // Noise suppression takes any held note for noise, and turns it down by over 20 dB within a second.
    const audio = { channelCount: 1, echoCancellation: true, noiseSuppression: false, autoGainControl: true };
    const stream = await navigator.mediaDevices.getUserMedia({ audio });
    const [track] = stream.getTracks();
    this.shut = (): void => track.stop();
    await this.worklet;
    // The user may have let go long ago, to answer the browser's question.
    if (!this.isWanted || track.readyState === "ended") return this.close();

    const source = context.createMediaStreamSource(stream);
    const frames = new AudioWorkletNode(context, "frames", { channelCount: 1, channelCountMode: "explicit" });
    const resampler = new Resampler(context.sampleRate, SAMPLE_RATE);
    frames.port.onmessage = ({ data }: MessageEvent<Float32Array>): void => {
      const samples = resampler.process(data);
      const pcm = new Int16Array(
        samples.map((sample) => Math.round(32767 * Math.min(Math.max(sample, -1), 1))),
      );
      if (this.isWanted) this.listener.frame(pcm, levelOf(samples));
    };
    // Its output is silent, but Safari runs only what leads to the loudspeaker.
    source.connect(frames).connect(context.destination);
    track.onended = (): void => this.fail("The microphone was unplugged, or taken by another program.");
    this.shut = (): void => {
      track.stop();
      source.disconnect();
      frames.disconnect();
      frames.port.onmessage = null;
      frames.port.postMessage("close");
    };
  }

  private close(): void {
    this.shut?.();
    this.shut = undefined;
    setAudioSession("playback");
  }

  private fail(reason: string): void {
    this.close();
    this.isWanted = false;
    this.listener.failed(reason);
  }
}

/** Without one, an iPhone's silent switch mutes the page. */
export function setAudioSession(type: "playback" | "play-and-record"): void {
  const { audioSession } = navigator as { audioSession?: { type: string } };
  if (audioSession) audioSession.type = type;
}
