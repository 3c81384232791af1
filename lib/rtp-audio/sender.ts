import { randomInt } from "node:crypto";
import { MixingSink } from "../audio/mixing-sink";
import { loadResampler } from "../audio/resampler";
import type { Encoder } from "../codecs/codec";
import { isMulticast } from "../core/address";
import { ASK_AGAIN_MS } from "../core/arbiter";
import { Cadence } from "../core/cadence";
import { commonsOf } from "../core/commons";
import { type Failure, STOPPED_BY_CLOSE } from "../core/errors";
import {
  type ClientId,
  type Machine,
  type MachineOutput,
  type MachineStatus,
  NOT_OPEN_YET,
  type NetworkState,
  type Protocol,
} from "../core/machine";
import { RTP_AUDIO_FORMATS, RTP_TICKS_PER_MS, type RtpAudioFormat } from "../rtp/audio-formats";
import { writeRtp } from "../rtp/packet";
import { placeOf, roomOf, senderName } from "./places";
import { type SenderCommand, type SenderEvent, type SenderSettings } from "./types";

/** After this long a receiver has closed its stream, and will decode the next from a fresh state. */
const FRESH_START_MS = 500;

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
    this.format = RTP_AUDIO_FORMATS[settings.codec];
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
    this.stopAll({ code: "cut", message: `The audio was cut: ${reason}.` });
  }

  tick(nowMs: number): void {
    const { settings, sink } = this;
    sink.arbitrate(nowMs);
    this.follow(nowMs);
    while (this.isSending && this.cadence.isDue(nowMs)) {
      const slotMs = this.cadence.take(settings.frameMs, nowMs);
      const samples = this.leadInFramesLeft-- > 0 ? this.silence : sink.read(slotMs);
      this.output.send(this.nextPacket(samples), { address: this.address, port: settings.port });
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
        message: `Cannot send: ${this.network.reason}.`,
      });
    }
    const wasSending = this.isSending;
    this.isSending = this.sink.hasAudio;
    this.askAgainMs = this.sink.isEmpty ? Infinity : nowMs + ASK_AGAIN_MS;
    const pauseMs = nowMs - this.cadence.nextSlotMs;
    if (wasSending || !this.isSending || pauseMs <= 0) return;

    // RFC 3550, section 5.1: the timestamp runs on through silence.
    if (pauseMs < Infinity) this.timestamp += Math.round(pauseMs * RTP_TICKS_PER_MS);
    this.cadence.nextSlotMs = nowMs;
    this.isFirstPacket = true;
    if (pauseMs < FRESH_START_MS) return;
    this.encoder = this.format.codec.createEncoder();
    this.leadInFramesLeft = Math.ceil(this.settings.leadInMs / this.settings.frameMs);
  }

  private nextPacket(samples: Int16Array): Uint8Array {
    const { ssrc, timestamp, isFirstPacket: marker } = this;
    const header = {
      marker,
      payloadType: this.format.payloadType,
      sequence: this.sequence++,
      timestamp,
      ssrc,
    };
    this.timestamp = (timestamp + this.settings.frameMs * RTP_TICKS_PER_MS) >>> 0;
    this.isFirstPacket = false;
    this.counters.packetsOut++;
    return writeRtp(header, this.encoder.encode(samples));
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
