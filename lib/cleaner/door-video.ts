import { PictureAssembler } from "../h264/picture-assembler";
import type { RepairSettings } from "../h264/types";
import { VideoRepair } from "../h264/video-repair";
import type { RtpPacket } from "../rtp/packet";
import type { Audience } from "./audience";
import type { CallName } from "./types";

/** A copy of the doorphone's video for the flows. It has a repair of its own, since the relay's waits for a receiver. */
export class DoorVideo {
  private running: { repair: VideoRepair; assembler: PictureAssembler } | undefined;
  private parameterSets: readonly Uint8Array[] = [];

  constructor(
    private readonly name: CallName,
    private readonly settings: RepairSettings,
    private readonly audience: Audience,
  ) {}

  setParameterSets(units: readonly Uint8Array[]): void {
    this.parameterSets = units;
    this.running?.repair.setParameterSets(units);
  }

  /** Once it has begun it runs on, so that a deploy loses neither the SPS nor its place in the stream. */
  push(datagram: Uint8Array, packet: RtpPacket, nowMs: number): void {
    if (this.audience.wantsVideo) this.running ??= this.start();
    this.running?.repair.push(datagram, packet, nowMs);
  }

  nextDeadlineMs(): number {
    return this.running?.repair.nextDeadlineMs() ?? Infinity;
  }

  tick(nowMs: number): void {
    this.running?.repair.tick(nowMs);
  }

  finish(): void {
    this.running?.assembler.end();
  }

  private start(): NonNullable<DoorVideo["running"]> {
    const { id, call_id, caller: source } = this.name;
    const details = { sessionId: id, callId: call_id };
    const assembler = new PictureAssembler((picture) =>
      this.audience.tell(picture.end ? "followsSessions" : "wantsVideo", {
        type: "video",
        stream: id,
        ...picture,
        source,
        details,
      }),
    );
    const repair = new VideoRepair({ ...this.settings, injectCachedSpsPps: true }, (datagram) =>
      assembler.push(datagram),
    );
    repair.setParameterSets(this.parameterSets);
    return { repair, assembler };
  }
}
