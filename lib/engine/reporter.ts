import type { ClientId, Counters, MachineStatus } from "../core/machine";
import type { Cargo, Report } from "./channel";

const STATUS_INTERVAL_MS = 250;

/** Inside a worker: what one endpoint tells the main thread, and the count of what there was no room for. */
export class Reporter {
  private postedStatus: MachineStatus | undefined;
  private nextStatusMs = 0;
  private readonly loss = { audioMs: 0, events: 0 };
  private readonly totalLoss = { droppedAudioMs: 0, droppedEvents: 0 };

  constructor(
    /** Returns false if there was no room. */
    readonly post: (report: Report) => boolean,
    private readonly readStatus: (nowMs: number) => MachineStatus,
  ) {}

  emit(client: ClientId, event: Cargo): void {
    if (this.post({ type: "event", client, event })) return;
    const audioMs = event.samples && event.sampleRate ? (event.samples.length * 1000) / event.sampleRate : 0;
    const events = ["audio", "video"].includes(event.type) && !event.end ? 0 : 1;
    this.loss.audioMs += audioMs;
    this.loss.events += events;
    this.totalLoss.droppedAudioMs += audioMs;
    this.totalLoss.droppedEvents += events;
  }

  answerInspection(counters: Counters, snapshot: unknown): void {
    this.post({ type: "inspection", inspection: { counters: { ...counters, ...this.totalLoss }, snapshot } });
  }

  /** Posts what has changed, and returns when to look again. */
  reportState(nowMs: number, faultMayPass: boolean): number {
    if (nowMs < this.nextStatusMs) return this.nextStatusMs;
    this.nextStatusMs = nowMs + STATUS_INTERVAL_MS;

    const { loss } = this;
    if (loss.audioMs + loss.events > 0 && this.post({ type: "loss", loss: { ...loss } }))
      loss.audioMs = loss.events = 0;
    const status = this.readStatus(nowMs);
    const isPosted = status.text === this.postedStatus?.text && status.state === this.postedStatus.state;
    if (!isPosted && !this.post({ type: "status", status })) return this.nextStatusMs;
    this.postedStatus = status;
    return loss.audioMs + loss.events > 0 || (status.state === "fault" && faultMayPass)
      ? this.nextStatusMs
      : Infinity;
  }
}
