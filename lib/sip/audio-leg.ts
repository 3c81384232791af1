import { randomInt } from "node:crypto";
import { NO_SAMPLES } from "../audio/pcm";
import { Resampler } from "../audio/resampler";
import type { Encoder } from "../codecs/codec";
import {
  RTP_AUDIO_FORMATS,
  RTP_TICKS_PER_MS,
  type RtpAudioFormat,
  type RtpCodecName,
} from "../rtp/audio-formats";
import { RtpAudioReceiver } from "../rtp/audio-receiver";
import { type RtpPacket, writeRtp } from "../rtp/packet";
import type { Channel, ChannelContext } from "./channel";
import { type DigitFrame, FRAME_MS } from "./digit-sender";
import { type Keypad, eventCodeOf } from "./keypad";
import { keypadTone } from "./keypad-tone";
import type { Description, Leg, MediaListener } from "./leg";
import type { AudioTerms, Terms } from "./sdp-reader";
import { ToneListener } from "./tone-listener";
import { CALL_SAMPLE_RATE } from "./types";

export const FRAME_SAMPLES = (CALL_SAMPLE_RATE * FRAME_MS) / 1000;
const RECEIVING = { jitterMs: 60, idleMs: 1000 };
const OWN_DIGIT_TYPE = 101;
const DIGIT_VOLUME_DB = 10;
const END_BIT = 0x80;
/** 200 ms. */
const MAX_PAYLOAD_BYTES = 1600;
/** A speakerphone sends our own tones back for about this long. */
const ECHO_MS = 400;

interface Sending {
  readonly payloadType: number;
  readonly format: RtpAudioFormat;
  readonly encoder: Encoder;
  readonly resampler: Resampler;
}

/** The audio and the digits of a call, both ways. */
export class AudioLeg implements Leg {
  private terms: AudioTerms | undefined;
  private sending: Sending | undefined;
  private receiver: RtpAudioReceiver | undefined;
  private remoteSsrc: number | undefined;
  private tones: ToneListener | undefined;
  private deafUntilMs = -Infinity;
  private sequence = randomInt(2 ** 15);
  private readonly firstTimestamp = randomInt(2 ** 31);
  private firstSlotMs: number | undefined;
  private nextSlotMs = -Infinity;
  private digitTimestamp = 0;

  constructor(
    readonly channel: Channel,
    private readonly codecs: readonly RtpCodecName[],
    private readonly keypad: Keypad,
    private readonly listener: MediaListener,
    private readonly context: ChannelContext,
  ) {
    channel.onPacket = (packet) => this.receive(packet);
  }

  get label(): string {
    return this.sending?.format.name.toUpperCase() ?? "";
  }

  get hasDigitEvents(): boolean {
    return this.terms?.digitType !== undefined;
  }

  agree(terms: Terms): void {
    if (terms.kind !== "audio") return;
    this.terms = terms;
    const [[payloadType, format]] = terms.formats;
    if (this.sending?.format === format) return void (this.sending = { ...this.sending, payloadType });
    this.sending?.resampler.finish();
    const resampler = new Resampler(CALL_SAMPLE_RATE, format.codec.sampleRate);
    // Fills its filter, after which a frame in is a frame out.
    resampler.process(new Int16Array(FRAME_SAMPLES));
    this.sending = { payloadType, format, encoder: format.codec.createEncoder(), resampler };
  }

  describe(isOffer: boolean): Description {
    const { sending, terms } = this;
    const agreed = sending ? [{ ...sending.format, payloadType: sending.payloadType }] : [];
    const others = this.codecs.filter((name) => name !== sending?.format.name);
    const formats = isOffer ? [...agreed, ...others.map((name) => RTP_AUDIO_FORMATS[name])] : agreed;
    const digitType = terms?.digitType ?? (isOffer ? OWN_DIGIT_TYPE : undefined);
    const digits = digitType === undefined ? [] : [digitType];
    return {
      formats: [...formats.map(({ payloadType }) => payloadType), ...digits],
      attributes: [
        ...formats.map(({ payloadType, name }) => `rtpmap:${payloadType} ${name.toUpperCase()}/8000`),
        ...digits.flatMap((type) => [`rtpmap:${type} telephone-event/8000`, `fmtp:${type} 0-15`]),
        `ptime:${FRAME_MS}`,
      ],
    };
  }

  /** Sends one frame of samples, or the digit that takes its place. */
  sendFrame(samples: Int16Array, digit: DigitFrame | undefined, slotMs: number): void {
    const { sending } = this;
    if (!sending) return;
    // RFC 3550, section 5.1: the timestamp runs on through a hold, and the marker says that there was one.
    const timestamp =
      this.firstTimestamp + Math.round((slotMs - (this.firstSlotMs ??= slotMs)) * RTP_TICKS_PER_MS);
    if (digit) this.deafUntilMs = slotMs + ECHO_MS;
    if (digit?.way === "event") return this.sendEvent(digit, timestamp);
    const marker = slotMs > this.nextSlotMs + 1;
    this.nextSlotMs = slotMs + FRAME_MS;
    const frame = digit ? keypadTone(digit.digit, CALL_SAMPLE_RATE, digit.elapsedMs, FRAME_MS) : samples;
    this.send(
      sending.payloadType,
      marker,
      timestamp,
      sending.encoder.encode(sending.resampler.process(frame)),
    );
  }

  tick(nowMs: number): void {
    this.receiver?.tick(nowMs);
  }

  close(): void {
    this.receiver?.finish();
    this.sending?.resampler.finish();
  }

  private sendEvent(
    { digit, elapsedMs, durationMs, isEnd }: DigitFrame & { way: "event" },
    timestamp: number,
  ): void {
    if (elapsedMs === 0) this.digitTimestamp = timestamp;
    const ticks = durationMs * RTP_TICKS_PER_MS;
    const payload = Uint8Array.of(
      eventCodeOf(digit),
      (isEnd ? END_BIT : 0) | DIGIT_VOLUME_DB,
      ticks >> 8,
      ticks,
    );
    this.send(this.terms?.digitType ?? OWN_DIGIT_TYPE, elapsedMs === 0, this.digitTimestamp, payload);
  }

  private send(payloadType: number, marker: boolean, timestamp: number, payload: Uint8Array): void {
    const { channel } = this;
    channel.send(
      writeRtp({ marker, payloadType, sequence: this.sequence++, timestamp, ssrc: channel.ssrc }, payload),
    );
  }

  private receive(packet: RtpPacket): void {
    if (packet.payload.length > MAX_PAYLOAD_BYTES) return;
    if (packet.ssrc !== this.remoteSsrc) this.receiver?.finish();
    this.remoteSsrc = packet.ssrc;
    // The receiver knows each codec by its fixed number.
    const payloadType = this.terms?.formats.get(packet.payloadType)?.payloadType ?? packet.payloadType;
    this.receiver ??= this.createReceiver();
    this.receiver.push(
      payloadType === packet.payloadType ? packet : { ...packet, payloadType },
      this.context.timers.nowMs,
    );
  }

  private createReceiver(): RtpAudioReceiver {
    const { keypad, listener, context } = this;
    const takeTone = (digit: string, isPressed: boolean): void => {
      const { nowMs } = context.timers;
      if (!isPressed || nowMs >= this.deafUntilMs) keypad.take("audio", digit, isPressed, nowMs);
    };
    return new RtpAudioReceiver(
      RECEIVING,
      {
        wantsAudio: () => keypad.listensToAudio || listener.wantsAudio(),
        audio: (samples, { codec }) => {
          if (keypad.listensToAudio)
            (this.tones ??= new ToneListener(codec.sampleRate, takeTone)).push(samples);
          listener.audio(samples, codec.sampleRate, false);
        },
        endOfBurst: ({ codec }) => {
          this.tones?.end();
          this.tones = undefined;
          listener.audio(NO_SAMPLES, codec.sampleRate, true);
        },
        digit: (digit, isPressed) => keypad.take("event", digit, isPressed, context.timers.nowMs),
      },
      context.counters,
    );
  }
}
