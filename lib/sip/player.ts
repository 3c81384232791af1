import { MixingSink, type Outlet } from "../audio/mixing-sink";
import type { SinkEvent } from "../audio/sink-commands";
import type { Failure } from "../core/errors";
import type { ClientId } from "../core/machine";
import { FRAME_SAMPLES } from "./audio-leg";
import { DigitSender, type SendInfo } from "./digit-sender";
import { refusal } from "./endings";
import type { CallMedia } from "./media";
import { CALL_SAMPLE_RATE } from "./types";

/** A phone opens its speaker a moment after it has answered. Its first packet shows that it has. */
const LONGEST_LEAD_IN_MS = 500;
const SILENCE = new Int16Array(FRAME_SAMPLES);
const NO_AUDIO = refusal("The call has no audio stream.");
const NO_SPEAKER = refusal("The far end only sends audio, and takes none.");

/** What one call sends: the flow's audio, mixed, and its digits. */
export class Player {
  readonly sink: MixingSink;
  readonly digits: DigitSender;

  private hasSent = false;

  constructor(
    private readonly media: CallMedia,
    private readonly outlet: Outlet,
    emit: (client: ClientId, event: SinkEvent) => void,
    sendInfo: SendInfo,
  ) {
    this.sink = new MixingSink(CALL_SAMPLE_RATE, FRAME_SAMPLES, emit, outlet);
    this.digits = new DigitSender(sendInfo);
  }

  /** For each frame before the answer. */
  wait(nowMs: number): void {
    if (this.outlet.queuesStreams) this.sink.arbitrate(nowMs);
    else this.sink.discardLive(nowMs);
  }

  /** For each frame after it. */
  play(slotMs: number, nowMs: number, answeredForMs: number): void {
    const { sink } = this;
    const { audio } = this.media;
    const maySend = audio?.channel.maySend === true;
    const isOpen = answeredForMs >= LONGEST_LEAD_IN_MS || audio?.channel.hasHeardRtp === true;
    const digit = isOpen ? this.digits.next(maySend, audio?.hasDigitEvents === true) : undefined;
    this.hasSent ||= maySend;
    if (maySend) return audio.sendFrame(isOpen ? sink.read(nowMs) : SILENCE, digit, slotMs);
    // Clips wait through a hold, but not for a speaker that there never was.
    if (this.hasSent) sink.discardLive(nowMs);
    else if (isOpen) sink.stop("all", audio ? NO_SPEAKER : NO_AUDIO);
  }

  close(failure: Failure): void {
    this.sink.failClips(failure);
    // A conversation ends with its call, and that is no fault. A page that has dialled was meant to be heard whole.
    this.sink.stop("all", this.outlet.queuesStreams ? failure : { ...failure, code: "stopped" });
    this.digits.fail(failure);
  }
}
