import type { KeyName } from "../../../lib/station/wire";
import { Microphone, microphoneObstacle } from "./microphone";
import type { StationSocket } from "./socket";

/** Drawing the meter costs more than all the audio does. */
const FRAMES_PER_LEVEL = 3;

export interface TalkerListener {
  changed(): void;
  /** From 0 to 1. */
  level(level: number): void;
  failed(reason: string): void;
}

/** The keys that this browser holds, and the microphone, which is open while one of them talks. */
export class Talker {
  readonly held = new Set<KeyName>();
  /** Speech is going out. */
  isLive = false;

  private readonly microphone: Microphone;
  private frames = 0;
  private talkKeys: readonly KeyName[] = [];

  constructor(
    context: AudioContext,
    private readonly socket: () => StationSocket | undefined,
    private readonly listener: TalkerListener,
  ) {
    this.microphone = new Microphone(context, {
      frame: (samples, level) => {
        socket()?.speak(samples);
        if (this.frames++ % FRAMES_PER_LEVEL === 0) listener.level(level);
        if (this.isLive) return;
        this.isLive = true;
        listener.changed();
      },
      failed: (reason) => {
        for (const key of this.held) if (this.talksWith(key)) this.set(key, false);
        listener.failed(reason);
      },
    });
  }

  talksWith(key: KeyName): boolean {
    return this.talkKeys.includes(key);
  }

  setTalkKeys(keys: readonly KeyName[]): void {
    this.talkKeys = keys;
    for (const key of ["call", "handsFree"] as const) if (!this.talksWith(key)) this.set(key, false);
    this.follow();
  }

  set(key: KeyName, isPressed: boolean): void {
    const socket = this.socket();
    if (isPressed === this.held.has(key) || (isPressed && !socket?.isOpen)) return;
    this.held[isPressed ? "add" : "delete"](key);
    socket?.send({ type: "key", key, isPressed });
    this.follow();
  }

  releaseAll(): void {
    for (const key of this.held) this.set(key, false);
  }

  private follow(): void {
    const isWanted = !microphoneObstacle() && [...this.held].some((key) => this.talksWith(key));
    this.microphone.setWanted(isWanted);
    this.isLive &&= isWanted;
    if (!isWanted) this.listener.level(0);
    this.listener.changed();
  }
}
