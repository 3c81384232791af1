import { NO_SAMPLES } from "../audio/pcm";
import { RtpAudioReceiver } from "../rtp/audio-receiver";
import type { RtpPacket } from "../rtp/packet";
import type { Audience } from "./audience";
import type { CallName } from "./types";

const JITTER_BUFFER = { jitterMs: 60, idleMs: 1000 };

/** A copy of the doorphone's audio and digits for the flows. What is relayed does not pass through here. */
export class DoorAudio {
  private readonly receiver: RtpAudioReceiver;
  private ssrc: number | undefined;

  constructor(
    { id, call_id, caller: source }: CallName,
    private readonly audience: Audience,
  ) {
    const details = { sessionId: id, callId: call_id };
    const write = audience.burstWriter();
    const tell = (samples: Int16Array, sampleRate: number, end: boolean): void =>
      write({ sampleRate, samples, end, source, details });
    this.receiver = new RtpAudioReceiver(JITTER_BUFFER, {
      wantsAudio: () => audience.wantsAudio,
      audio: (samples, { codec }) => tell(samples, codec.sampleRate, false),
      endOfBurst: ({ codec }) => tell(NO_SAMPLES, codec.sampleRate, true),
      digit: (digit, isPressed) =>
        audience.tell("wantsDigits", { type: "key", digit, isPressed, source, ...details }),
    });
  }

  push(packet: RtpPacket, nowMs: number): void {
    if (packet.ssrc !== this.ssrc) this.receiver.finish();
    this.ssrc = packet.ssrc;
    this.receiver.push(packet, nowMs);
  }

  nextDeadlineMs(): number {
    return this.receiver.nextDeadlineMs();
  }

  tick(nowMs: number): void {
    this.receiver.tick(nowMs);
  }

  finish(): void {
    this.receiver.finish();
  }
}
