import type { MachineStatus } from "./machine";

/** So many packets in a row that cannot be used are a sender that is set up for something else. */
const CONVINCING_PACKETS = 25;
const SHOWN_MS = 30_000;

/** Turns a run of packets of the wrong kind into a status that names it. */
export class Mismatch {
  private packets = 0;
  private text = "";
  private atMs = 0;

  note(text: string, nowMs: number): void {
    this.packets++;
    [this.text, this.atMs] = [text, nowMs];
  }

  /** For a packet that could be used. */
  clear(): void {
    this.packets = 0;
  }

  status(nowMs: number): MachineStatus | undefined {
    const isShown = this.packets >= CONVINCING_PACKETS && nowMs - this.atMs < SHOWN_MS;
    return isShown ? { state: "fault", text: this.text } : undefined;
  }
}
