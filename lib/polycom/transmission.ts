import { levelDbfs } from "../audio/pcm";
import type { Track } from "../audio/playback";
import type { Encoder } from "../codecs/codec";
import { Cadence } from "../core/cadence";
import { type PageHeader, buildSignal, buildTransmit } from "./packet";
import { COUNTS_PER_MS, PAGE_CODECS, type PageCodec } from "./page-codecs";
import type { PageRoute } from "./types";

// The timing of a real phone.
const ALERT_COUNT = 31;
const END_COUNT = 12;
const SIGNAL_INTERVAL_MS = 30;
const ALERT_TO_AUDIO_MS = 69;
const AUDIO_TO_END_MS = 55;

/** Enough to survive a loss, when something more urgent is waiting for the channel. */
const HURRIED_END_COUNT = 3;

export const ALERT_PHASE_MS = (ALERT_COUNT - 1) * SIGNAL_INTERVAL_MS + ALERT_TO_AUDIO_MS;

export type Phase = "alert" | "audio" | "end" | "done";

/** The packets of one page on one channel: alerts, audio, ends. */
export class Transmission {
  phase: Phase = "alert";

  private readonly cadence: Cadence;
  private readonly alert: Uint8Array;
  private readonly pageCodec: PageCodec;
  private readonly encoder: Encoder;
  private readonly frame: Int16Array;
  private previousFrame: Uint8Array = new Uint8Array(0);
  private signalsLeft = ALERT_COUNT;
  private leadInFramesLeft: number;
  private sampleCount = Math.floor(Math.random() * 2 ** 32);

  constructor(
    private readonly header: PageHeader,
    private readonly route: PageRoute,
    private readonly track: Track,
    nowMs: number,
  ) {
    this.cadence = new Cadence(nowMs);
    this.alert = buildSignal("alert", header);
    this.pageCodec = PAGE_CODECS[route.codec];
    this.encoder = this.pageCodec.codec.createEncoder();
    this.frame = new Int16Array((this.pageCodec.codec.sampleRate * route.frameMs) / 1000);
    this.leadInFramesLeft = Math.ceil(route.leadInMs / route.frameMs);
  }

  get levelDbfs(): number {
    return this.phase === "audio" ? levelDbfs(this.frame) : -Infinity;
  }

  nextDeadlineMs(): number {
    return this.phase === "done" ? Infinity : this.cadence.nextSlotMs;
  }

  sendDue(nowMs: number, send: (datagram: Uint8Array) => void): void {
    while (this.nextDeadlineMs() <= nowMs) {
      send(this.phase === "audio" ? this.nextAudio(nowMs) : this.nextSignal(nowMs));
    }
  }

  /** Goes straight to the end packets. */
  cut(): void {
    if (this.phase === "end" || this.phase === "done") return;
    this.phase = "end";
    this.signalsLeft = END_COUNT;
  }

  hurryEnd(): void {
    if (this.phase === "end") this.signalsLeft = Math.min(this.signalsLeft, HURRIED_END_COUNT);
  }

  private nextSignal(nowMs: number): Uint8Array {
    const isAlert = this.phase === "alert";
    this.cadence.take(SIGNAL_INTERVAL_MS, nowMs);
    if (--this.signalsLeft === 0) {
      this.phase = isAlert ? "audio" : "done";
      this.cadence.nextSlotMs += ALERT_TO_AUDIO_MS - SIGNAL_INTERVAL_MS;
    }
    return isAlert ? this.alert : buildSignal("end", this.header);
  }

  private nextAudio(nowMs: number): Uint8Array {
    const { frameMs } = this.route;
    const slotMs = this.cadence.take(frameMs, nowMs);
    if (this.leadInFramesLeft > 0) this.leadInFramesLeft--;
    else this.track.read(this.frame, slotMs);

    const audio = this.encoder.encode(this.frame);
    const { codecByte } = this.pageCodec;
    const packet = buildTransmit(
      this.alert,
      { codecByte, sampleCount: this.sampleCount, audio },
      this.previousFrame,
    );
    this.previousFrame = audio;
    this.sampleCount = (this.sampleCount + frameMs * COUNTS_PER_MS) >>> 0;
    if (this.track.isFinished) {
      this.cut();
      this.cadence.nextSlotMs = slotMs + AUDIO_TO_END_MS;
    }
    return packet;
  }
}
