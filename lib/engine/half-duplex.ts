import type { BurstEvent } from "../audio/burst";
import { levelDbfs } from "../audio/pcm";
import type { Rooms } from "../core/rooms";

const VOICE_DBFS = -45;
/** A talker keeps the floor through a pause this long. */
const PAUSE_MS = 1500;

/** Follows one burst from a microphone that may hear our own speaker. Whichever side speaks first has the floor. */
export class HalfDuplex {
  private isShut = false;

  /** `tailMs` is how long our sound may take to come back. */
  constructor(
    private readonly rooms: Rooms,
    private readonly tailMs: number,
  ) {}

  admits({ room, samples, end }: BurstEvent, nowMs: number): boolean {
    if (room === undefined) return true;
    const isVoice = samples.length > 0 && levelDbfs(samples) > VOICE_DBFS;
    // After the echo, a voice gate stays open for a while on nothing. That is no talker.
    if (nowMs - this.rooms.lastSoundMs(room) < this.tailMs) this.isShut = true;
    else if (isVoice) this.isShut = false;
    if (end) this.rooms.setTalker(room, nowMs);
    else if (isVoice && !this.isShut) this.rooms.setTalker(room, nowMs + PAUSE_MS);
    return !this.isShut;
  }
}
