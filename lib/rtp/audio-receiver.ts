import { Concealer } from "../audio/concealer";
import type { Decoder } from "../codecs/codec";
import { ReorderBuffer } from "../core/reorder-buffer";
import { type IncomingFormat, RTP_AUDIO_BY_TYPE } from "./audio-formats";
import { DigitDetector, isTelephoneEvent } from "./digits";
import type { RtpPacket } from "./packet";
import { sequenceDistance, timestampDistance } from "./sequence";

/** RFC 3550, appendix A.1: a number further off than this is a sender that has restarted. */
const MAX_MISORDER_PACKETS = 100;

export interface RtpAudioOptions {
  /** How long a missing packet is waited for. */
  readonly jitterMs: number;
  /** A burst ends when its audio has run out and no more came for this long. */
  readonly idleMs: number;
  /** By payload type; without it, the telephone codecs. It may change between packets. */
  readonly formats?: ReadonlyMap<number, IncomingFormat>;
}

export interface RtpAudioOutput {
  /** While this is false, nothing is decoded. */
  wantsAudio(): boolean;
  /** The samples own their buffer. */
  audio(samples: Int16Array, format: IncomingFormat): void;
  /** Comes once for each burst, even one that was not decoded. */
  endOfBurst(format: IncomingFormat): void;
  digit(digit: string, isPressed: boolean): void;
}

export interface RtpAudioCounters {
  lostPackets: number;
  /** Duplicates, and packets that came after they had been given up on. */
  latePackets: number;
}

interface Burst {
  readonly format: IncomingFormat;
  readonly decoder: Decoder;
  readonly concealer: Concealer;
  nextTimestamp: number;
  packetTicks: number;
}

/** The jitter buffer of one RTP sender: it orders, decodes and conceals the audio, and reads the digits. */
export class RtpAudioReceiver {
  private readonly order: ReorderBuffer<RtpPacket>;
  private readonly digits: DigitDetector;
  private highestIndex: number | undefined;
  private burst: Burst | undefined;
  private idleAtMs = Infinity;
  private lastPacketMs = -Infinity;
  private missingPackets = 0;
  private wasPaused = false;
  private nowMs = 0;

  constructor(
    private readonly options: RtpAudioOptions,
    private readonly output: RtpAudioOutput,
    private readonly counters: RtpAudioCounters = { lostPackets: 0, latePackets: 0 },
  ) {
    this.digits = new DigitDetector((digit, isPressed) => output.digit(digit, isPressed));
    this.order = new ReorderBuffer(options.jitterMs, {
      deliver: (packet) => this.take(packet),
      skip: (count) => {
        this.missingPackets += count;
        counters.lostPackets += count;
      },
    });
  }

  /** The format of the burst in progress. */
  get format(): IncomingFormat | undefined {
    return this.burst?.format;
  }

  /** Give it every packet of the sender, whatever its type. The payload must not change afterwards. */
  push(packet: RtpPacket, nowMs: number): void {
    const wasSilent = nowMs - this.lastPacketMs > this.options.idleMs;
    this.nowMs = this.lastPacketMs = nowMs;
    const highest = this.highestIndex ?? packet.sequence;
    const distance = sequenceDistance(highest, packet.sequence);
    const hasRestarted = Math.abs(distance) > MAX_MISORDER_PACKETS || (wasSilent && distance <= 0);
    if (hasRestarted) this.order.flush();
    this.highestIndex = hasRestarted || distance > 0 ? highest + distance : highest;
    if (!this.order.push(highest + distance, packet, nowMs)) this.counters.latePackets++;
  }

  /** Infinity when nothing is in progress. */
  nextDeadlineMs(): number {
    return Math.min(this.order.nextDeadlineMs(), this.digits.releaseAtMs, this.idleAtMs);
  }

  tick(nowMs: number): void {
    this.nowMs = nowMs;
    this.order.tick(nowMs);
    if (nowMs >= this.digits.releaseAtMs) this.digits.release();
    if (nowMs >= this.idleAtMs) this.finish();
  }

  /** Gives out what is held, releases a held digit and ends the burst. */
  finish(): void {
    this.order.flush();
    this.digits.release();
    this.endBurst();
    this.highestIndex = undefined;
  }

  private take(packet: RtpPacket): void {
    const format = (this.options.formats ?? RTP_AUDIO_BY_TYPE).get(packet.payloadType);
    if (format && packet.payload.length > 0) return this.takeAudio(packet, format);
    this.wasPaused = true;
    if (!isTelephoneEvent(packet)) return;
    this.digits.push(packet, this.nowMs);
    // Many senders pause their audio for as long as a digit is held.
    if (this.burst) this.idleAtMs = Math.max(this.idleAtMs, this.nowMs + this.options.idleMs);
  }

  private takeAudio(packet: RtpPacket, format: IncomingFormat): void {
    if (this.burst?.format !== format) this.endBurst();
    const burst = (this.burst ??= {
      format,
      decoder: format.codec.createDecoder(),
      concealer: new Concealer(format.codec.sampleRate),
      nextTimestamp: packet.timestamp,
      packetTicks: 0,
    });
    if (this.output.wantsAudio()) {
      this.fillGap(burst, packet);
      this.output.audio(burst.concealer.pass(burst.decoder.decode(packet.payload)), format);
    }
    burst.packetTicks = format.ticksIn(packet.payload);
    burst.nextTimestamp = packet.timestamp + burst.packetTicks;
    this.missingPackets = 0;
    this.wasPaused = false;
    this.idleAtMs = this.nowMs + burst.packetTicks / format.ticksPerMs + this.options.idleMs;
  }

  /** A timestamp's jump alone is not believed: some senders count G.722 at 16 kHz. */
  private fillGap({ format, concealer, nextTimestamp, packetTicks }: Burst, packet: RtpPacket): void {
    const explainedTicks =
      packet.marker || this.wasPaused
        ? Infinity
        : this.missingPackets * Math.max(packetTicks, format.ticksIn(packet.payload));
    const gapTicks = Math.min(
      timestampDistance(nextTimestamp, packet.timestamp),
      explainedTicks,
      this.options.idleMs * format.ticksPerMs,
    );
    if (gapTicks <= 0) return;
    this.output.audio(
      concealer.conceal(Math.round((gapTicks * format.codec.sampleRate) / (format.ticksPerMs * 1000))),
      format,
    );
  }

  private endBurst(): void {
    if (this.burst) this.output.endOfBurst(this.burst.format);
    this.burst?.decoder.free?.();
    this.burst = undefined;
    this.idleAtMs = Infinity;
  }
}
