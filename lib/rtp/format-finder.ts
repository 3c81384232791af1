import { messageOf } from "../core/errors";
import { isOpusLoaded, loadOpus, opusPacketSamples } from "../codecs/opus";
import { type IncomingFormat, STATIC_FORMATS, l16Format, opusFormat } from "./audio-formats";
import { FIRST_DYNAMIC_TYPE, isTelephoneEvent } from "./digits";
import type { RtpPacket } from "./packet";
import { sequenceDistance, timestampDistance } from "./sequence";

/** So many packets in a row must agree. */
const CONVINCING_STEPS = 3;
/** Enough for the time that the Opus decoder takes to load. */
const MAX_HELD_PACKETS = 100;
/** 10 ms. Shorter Opus packets step as narrowband codecs do. */
const MIN_OPUS_TICKS = 480;
const LOAD_AGAIN_AFTER_MS = 2000;

type Shape = "mono" | "stereo" | "opus";

/** What a packet holds, going by how far the timestamp has moved on in the next. */
function shapeOf(packet: RtpPacket, next: RtpPacket): Shape | undefined {
  if (sequenceDistance(packet.sequence, next.sequence) !== 1) return undefined;
  const ticks = timestampDistance(packet.timestamp, next.timestamp);
  const bytesPerTick = packet.payload.length / ticks;
  if (bytesPerTick >= 2) return bytesPerTick === 2 ? "mono" : bytesPerTick === 4 ? "stereo" : undefined;
  return ticks >= MIN_OPUS_TICKS && opusPacketSamples(packet.payload) === ticks ? "opus" : undefined;
}

/** With no SDP to name one sender's dynamic payload types, this tells Opus and L16 by their packets. */
export class FormatFinder {
  /** What is known so far. */
  readonly formats = new Map<number, IncomingFormat>(STATIC_FORMATS);
  /** Why a type that has been recognised cannot be played. */
  fault: string | undefined;
  private held: RtpPacket[] = [];
  private lastPacketMs = -Infinity;
  private loadAtMs = -Infinity;

  /** L16 does not tell its rate, so without `l16Rate` it is not played. After `idleMs`, a type may be another codec's. */
  constructor(private readonly options: { readonly idleMs: number; readonly l16Rate?: number }) {}

  /** Returns the packets that can go on: those of a type that is not known yet wait until it is. */
  take(packet: RtpPacket, nowMs: number): RtpPacket[] {
    if (nowMs - this.lastPacketMs > this.options.idleMs) this.forget();
    this.lastPacketMs = nowMs;
    const { payloadType, payload } = packet;
    const isUnknown =
      payloadType >= FIRST_DYNAMIC_TYPE && !this.formats.has(payloadType) && payload.length > 0;
    const isHeldType = this.held.at(0)?.payloadType === payloadType;
    if (!isUnknown || (isTelephoneEvent(packet) && !isHeldType)) return [...this.held.splice(0), packet];
    const released = isHeldType ? [] : this.held.splice(0);
    if (this.held.push(packet) > MAX_HELD_PACKETS) this.held.shift();
    const format = this.recognise(payloadType, nowMs);
    if (!format) return released;
    this.formats.set(payloadType, format);
    this.fault = undefined;
    return this.held.splice(0);
  }

  private forget(): void {
    for (const type of this.formats.keys()) if (type >= FIRST_DYNAMIC_TYPE) this.formats.delete(type);
    this.held = [];
    this.fault = undefined;
  }

  private recognise(payloadType: number, nowMs: number): IncomingFormat | undefined {
    const recent = this.held.slice(-CONVINCING_STEPS - 1);
    const [shape, ...others] = recent.slice(1).map((next, i) => shapeOf(recent[i], next));
    if (!shape || recent.length <= CONVINCING_STEPS || others.some((other) => other !== shape))
      return undefined;
    const { l16Rate } = this.options;
    if (shape !== "opus") {
      if (l16Rate) return l16Format(payloadType, l16Rate, shape === "mono" ? 1 : 2);
      this.fault = `L16 of unknown rate: set "L16 rate" for payload type ${payloadType}`;
    } else if (isOpusLoaded()) {
      return opusFormat(payloadType);
    } else if (nowMs >= this.loadAtMs) {
      this.loadAtMs = nowMs + LOAD_AGAIN_AFTER_MS;
      loadOpus().catch((error: unknown) => (this.fault = messageOf(error)));
    }
    return undefined;
  }
}
