import { remember } from "./bounded-map";

const MAX_ROOMS = 1024;

/** For half duplex. A room is a place whose microphone may pick up what we play there: a panel, or a radio channel. */
export class Rooms {
  private readonly soundedAtMs = new Map<string, number>();
  private readonly talkingUntilMs = new Map<string, number>();

  sounded(room: string, nowMs: number): void {
    remember(this.soundedAtMs, room, nowMs, MAX_ROOMS);
  }

  lastSoundMs(room: string): number {
    return this.soundedAtMs.get(room) ?? -Infinity;
  }

  /** A half-duplex talker keeps the room's speaker quiet. */
  setTalker(room: string, untilMs: number): void {
    remember(this.talkingUntilMs, room, untilMs, MAX_ROOMS);
  }

  hasTalker(room: string, nowMs: number): boolean {
    return nowMs < (this.talkingUntilMs.get(room) ?? -Infinity);
  }
}
