import { FLAG } from "./packet";
import type { Mode, SiteSettings, VoterSettings } from "./types";

const REPEAT_MS = 1000;

/**
 * The options that a site is given. No packet acknowledges them, and a GPS-timed board that misses the answer
 * takes our next packet for a connection without any. So they are repeated, unless the site shows that it has them.
 */
export class SiteFlags {
  readonly value: number;

  private repeatAtMs = Infinity;
  private isShown = false;

  constructor(
    { master, adpcm, noDeemphasis, noToneFilter }: SiteSettings,
    voter: VoterSettings,
    private readonly mode: Mode,
  ) {
    this.value =
      (noDeemphasis || voter.deemphasis ? FLAG.flat : 0) |
      (master ? FLAG.master | FLAG.sendAlways : 0) |
      (noToneFilter ? FLAG.noFilter : 0) |
      (adpcm ? FLAG.adpcm : 0) |
      (mode === "general" ? FLAG.general : 0);
  }

  noteSent(nowMs: number): void {
    this.isShown = false;
    // A general-purpose board asks until it has them.
    if (this.mode === "gps" && this.value !== 0) this.repeatAtMs = nowMs + REPEAT_MS;
  }

  /** Only a master that has its flags sends audio with its squelch closed, and it never pauses. */
  noteAudio(rssi: number, nowMs: number): void {
    this.isShown ||= rssi === 0 && (this.value & FLAG.master) !== 0;
    if (this.isShown) this.repeatAtMs = nowMs + REPEAT_MS;
  }

  isDue(nowMs: number): boolean {
    return nowMs >= this.repeatAtMs;
  }
}
