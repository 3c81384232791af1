import type { Site } from "./site";

const SENDING_WITHIN_MS = 100;
/** A short stall of the masters is bridged by the host's own clock. */
const FALL_BACK_AFTER_MS = 1000;

/** Chooses whose timestamps the host follows: the first master that is heard, else any one GPS-timed site. */
export class TimingSource {
  readonly masters: readonly Site[];
  private fallback: Site | undefined;

  constructor(sites: readonly Site[]) {
    this.masters = sites.filter(({ settings }) => settings.master);
  }

  /** Since when no master has sent audio. */
  get lastMasterMs(): number {
    return Math.max(...this.masters.map(({ lastAudioMs }) => lastAudioMs));
  }

  /** Asked for each audio packet of a GPS-timed site. */
  isLedBy(site: Site, nowMs: number): boolean {
    const isSending = (other: Site): boolean =>
      other === site || nowMs - other.lastAudioMs < SENDING_WITHIN_MS;
    const master = this.masters.find(isSending);
    if (master) return master === site;
    if (nowMs - this.lastMasterMs < FALL_BACK_AFTER_MS) return false;
    if (!this.fallback || !isSending(this.fallback)) this.fallback = site;
    return this.fallback === site;
  }
}
