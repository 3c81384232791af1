import { randomInt } from "node:crypto";
import { MixingSink } from "../audio/mixing-sink";
import { loadResampler } from "../audio/resampler";
import type { Encoder } from "../codecs/codec";
import { isMulticast } from "../core/address";
import { ASK_AGAIN_MS } from "../core/arbiter";
import { Cadence } from "../core/cadence";
import { commonsOf } from "../core/commons";
import { type Failure, STOPPED_BY_CLOSE, causeFirst } from "../core/errors";
import {
  type ClientId,
  type Machine,
  type MachineOutput,
  type MachineStatus,
  NOT_OPEN_YET,
  type NetworkState,
  type Protocol,
} from "../core/machine";
import { L16_STATIC, RTP_AUDIO_FORMATS, type RtpAudioFormat, l16Format } from "../rtp/audio-formats";
import { FIRST_DYNAMIC_TYPE } from "../rtp/digits";
import { writeRtp } from "../rtp/packet";
import { placeOf, roomOf, senderName } from "./places";
import { type SenderCommand, type SenderEvent, type SenderSettings } from "./types";

/** After this long a receiver has closed its stream, and will decode the next from a fresh state. */
const FRESH_START_MS = 500;

/** A frame of L16 is divided, so that no packet has to be fragmented. It is a whole number of stereo samples. */
const MAX_PAYLOAD_BYTES = 1280;

export function formatFor(settings: Omit<SenderSettings, "ssrc">): RtpAudioFormat {
  const {
    codec,
    l16Rate = L16_STATIC.sampleRate,
    l16Channels = 1,
    payloadType = FIRST_DYNAMIC_TYPE,
  } = settings;
  if (codec !== "l16") return RTP_AUDIO_FORMATS[codec];
  const staticType = l16Rate === L16_STATIC.sampleRate ? L16_STATIC.types.get(l16Channels) : undefined;
  return l16Format(staticType ?? payloadType, l16Rate, l16Channels);
}

/** Sends one RTP stream while there is audio, and nothing in between. */
export class RtpSender implements Machine<object, SenderCommand> {
  readonly counters = { packetsOut: 0 };

  private readonly format: RtpAudioFormat;
  private readonly sink: MixingSink;
  private readonly silence: Int16Array;
  private readonly ssrc: number;
  private readonly cadence = new Cadence(-Infinity);
  private encoder: Encoder;
  private network: NetworkState = NOT_OPEN_YET;
  private sequence = randomInt(2 ** 16);
  private timestamp = randomInt(2 ** 32);
  private isSending = false;
  private isFirstPacket = true;
  private leadInFramesLeft = 0;
  /** Set while there is audio that cannot be sent yet. */
  private askAgainMs = Infinity;

  constructor(
    private readonly settings: SenderSettings,
    private readonly output: MachineOutput<SenderEvent>,
  ) {
    this.ssrc = settings.ssrc;
    this.format = formatFor(settings);
    const { codec } = this.format;
    this.encoder = codec.createEncoder();
    this.silence = new Int16Array((codec.sampleRate * settings.frameMs) / 1000);
    const address = (): string => this.address;
    this.sink = new MixingSink(codec.sampleRate, this.silence.length, output.emit.bind(output), {
      commons: commonsOf(output),
      get destination(): string {
        return placeOf(address(), settings.port);
      },
      get room(): string {
        return roomOf(address(), settings.port);
      },
      path: settings.interface,
      leadInMs: settings.leadInMs,
      // The short buffer is counted in samples, and holds under half a second of L16.
      queuesStreams: settings.leadInMs > 0 || settings.codec === "l16",
      senders: () => [senderName(this.ssrc)],
    });
  }

  attach(): void {
    // Senders have no options.
  }

  detach(client: ClientId, nowMs: number): void {
    this.sink.stop(client, STOPPED_BY_CLOSE);
    this.follow(nowMs);
  }

  command(client: ClientId, command: SenderCommand, nowMs: number): void {
    this.sink.command(client, command, nowMs);
    this.follow(nowMs);
  }

  receive(): void {
    // RTCP and a speaker's own audio are of no use to a sender.
  }

  setNetwork(network: NetworkState, nowMs: number): void {
    this.network = network;
    this.follow(nowMs);
  }

  sendFailed(reason: string): void {
    this.stopAll({ code: "cut", message: causeFirst(reason, "The audio was cut.") });
  }

  tick(nowMs: number): void {
    const { settings, sink } = this;
    sink.arbitrate(nowMs);
    this.follow(nowMs);
    while (this.isSending && this.cadence.isDue(nowMs)) {
      const slotMs = this.cadence.take(settings.frameMs, nowMs);
      const samples = this.leadInFramesLeft-- > 0 ? this.silence : sink.read(slotMs);
      const frame = this.encoder.encode(samples);
      const peer = { address: this.address, port: settings.port };
      for (let start = 0; start < frame.length; start += MAX_PAYLOAD_BYTES)
        this.output.send(this.nextPacket(frame.subarray(start, start + MAX_PAYLOAD_BYTES)), peer);
      this.follow(nowMs);
    }
  }

  nextDeadlineMs(): number {
    return this.isSending ? this.cadence.nextSlotMs : this.askAgainMs;
  }

  shutDown(): void {
    this.stopAll(STOPPED_BY_CLOSE);
  }

  status(): MachineStatus {
    return { state: "ok", text: `ready for ${this.settings.address}:${this.settings.port}` };
  }

  private get address(): string {
    return (this.network.up ? this.network.peerAddress : undefined) ?? this.settings.address;
  }

  private stopAll(failure: Failure): void {
    this.sink.stop("all", failure);
    this.isSending = false;
    this.askAgainMs = Infinity;
  }

  private follow(nowMs: number): void {
    if (!this.network.up) {
      return this.stopAll({
        code: this.isSending ? "cut" : "refused",
        message: causeFirst(this.network.reason, "Nothing can be sent."),
      });
    }
    const wasSending = this.isSending;
    this.isSending = this.sink.hasAudio;
    this.askAgainMs = this.sink.isEmpty ? Infinity : nowMs + ASK_AGAIN_MS;
    const pauseMs = nowMs - this.cadence.nextSlotMs;
    if (wasSending || !this.isSending || pauseMs <= 0) return;

    // RFC 3550, section 5.1: the timestamp runs on through silence.
    if (pauseMs < Infinity) this.timestamp += Math.round(pauseMs * this.format.ticksPerMs);
    this.cadence.nextSlotMs = nowMs;
    this.isFirstPacket = true;
    if (pauseMs < FRESH_START_MS) return;
    this.encoder = this.format.codec.createEncoder();
    this.leadInFramesLeft = Math.ceil(this.settings.leadInMs / this.settings.frameMs);
  }

  private nextPacket(payload: Uint8Array): Uint8Array {
    const { ssrc, timestamp, isFirstPacket: marker } = this;
    const header = {
      marker,
      payloadType: this.format.payloadType,
      sequence: this.sequence++,
      timestamp,
      ssrc,
    };
    this.timestamp = (timestamp + this.format.ticksIn(payload)) >>> 0;
    this.isFirstPacket = false;
    this.counters.packetsOut++;
    return writeRtp(header, payload);
  }
}

export const rtpSender: Protocol<SenderSettings, object, SenderCommand, SenderEvent> = {
  socketPlan: ({ address, interface: chosen, ttl }) => ({
    localPort: 0,
    interface: chosen,
    ttl,
    ...(isMulticast(address) ? { multicastGroup: address } : { peerHost: address }),
  }),
  async createMachine(settings, output) {
    await loadResampler();
    return new RtpSender(settings, output);
  },
};
