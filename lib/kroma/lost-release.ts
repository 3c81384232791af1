import type { Listeners } from "./listeners";

/** Time for a panel that answers our NACK to send the frame again. */
const WAIT_FOR_RESEND_MS = 1000;
/** A key event spans two packets, so it takes two lost in a row to leave no trace of it. */
const TRACELESS_PACKETS = 2;
const DEAD_MICROPHONE_MS = 2000;

/**
 * A panel may never send a key event twice, and cannot be asked which keys it holds. So where a release may have been
 * lost, the keys are let go: a talker can press again, but nobody can close an open microphone.
 */
export class LostReleaseGuard {
  private suspects: number[] = [];
  private releaseAtMs = Infinity;
  /** Set while the only sign is a gap, after which the microphone has been off. */
  private needsSilence = false;
  private wasSilent = true;

  constructor(private readonly listeners: Listeners) {}

  damagedFrame(nowMs: number): void {
    this.suspect(nowMs + WAIT_FOR_RESEND_MS, false);
  }

  lostPackets(count: number, nowMs: number): void {
    if (count >= TRACELESS_PACKETS && !this.wasSilent && this.suspects.length === 0)
      this.suspect(nowMs + DEAD_MICROPHONE_MS, true);
  }

  /** The panel has said what this key is doing. */
  heardOf(key: number): void {
    this.suspects = this.suspects.filter((each) => each !== key);
  }

  /** Takes each packet's encoded audio. No open microphone gives one value throughout. */
  packet(audio: Uint8Array): void {
    this.wasSilent = audio.every((code) => code === audio[0]);
    if (this.needsSilence && !this.wasSilent) this.suspects = [];
  }

  tick(nowMs: number): void {
    if (this.suspects.length === 0 || nowMs < this.releaseAtMs) return;
    for (const key of this.suspects.splice(0)) this.listeners.releaseLostKey(key);
  }

  private suspect(releaseAtMs: number, needsSilence: boolean): void {
    const isPending = this.suspects.length > 0;
    this.releaseAtMs = isPending ? Math.min(this.releaseAtMs, releaseAtMs) : releaseAtMs;
    this.suspects = this.listeners.keysHeld;
    this.needsSilence = needsSilence;
  }
}
