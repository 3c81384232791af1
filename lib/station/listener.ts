import { Gate } from "../audio/gate";
import { NO_SAMPLES } from "../audio/pcm";
import type { Browser, Press } from "./browser";
import type { ListenOptions, ListenerEvent, TalkDetails } from "./types";
import { type KeyName, SAMPLE_RATE } from "./wire";

export interface ListenerContext {
  readonly browsers: ReadonlyMap<unknown, Browser>;
  readonly room: string;
  nextBurst(): number;
}

interface Talk {
  readonly press: Press;
  readonly gate: Gate;
}

/** One client's view of a station: a single panel of keys, and a talker for each browser. */
export class Listener {
  private readonly talks = new Map<Browser, Talk>();
  /** The keys that the client has been told are down, and who pressed each. */
  private readonly down = new Map<number, string>();
  /** Still held in the browser, but past this listener's time limit. */
  private readonly expired = new WeakSet<Press>();

  constructor(
    private options: ListenOptions,
    private readonly context: ListenerContext,
    readonly emit: (event: ListenerEvent) => void,
  ) {}

  setOptions(options: ListenOptions): void {
    this.endTalks();
    this.options = options;
  }

  /** Whether it would pass on what is said with this key held. */
  takesAudioOf(key: KeyName): boolean {
    return this.options.wantsAudio && this.isTalkKey(key);
  }

  hasGivenUp(press: Press): boolean {
    return this.expired.has(press);
  }

  /** Call when a browser or a key has come or gone. */
  follow(): void {
    const browsers = [...this.context.browsers.values()];
    for (const [browser, { press, gate }] of this.talks) {
      if (browsers.includes(browser) && this.talkPressOf(browser) === press) continue;
      this.talks.delete(browser);
      gate.reset();
    }
    const held = new Map<number, string>();
    for (const browser of browsers)
      for (const { key } of this.pressesOf(browser)) if (typeof key === "number") held.set(key, browser.name);
    for (const [key, source] of this.down)
      if (!held.has(key) && this.down.delete(key)) this.emit({ type: "key", key, isPressed: false, source });
    for (const [key, source] of held) {
      if (this.down.has(key)) continue;
      this.down.set(key, source);
      this.emit({ type: "key", key, isPressed: true, source });
    }
  }

  hear(browser: Browser, samples: Int16Array): void {
    const press = this.options.wantsAudio ? this.talkPressOf(browser) : undefined;
    if (!press) return;
    const talk = this.talks.get(browser) ?? { press, gate: this.openGate(browser, press) };
    this.talks.set(browser, talk);
    talk.gate.push(samples);
  }

  /** When the next talk key will have been held for too long. */
  nextDeadlineMs(): number {
    let deadlineMs = Infinity;
    for (const browser of this.context.browsers.values())
      for (const press of browser.presses.values()) deadlineMs = Math.min(deadlineMs, this.expiryOf(press));
    return deadlineMs;
  }

  /** Gives up a press that has lasted too long, and returns why. */
  expire(press: Press, nowMs: number): string | undefined {
    if (nowMs < this.expiryOf(press)) return undefined;
    this.expired.add(press);
    this.follow();
    const key = typeof press.key === "number" ? press.key : undefined;
    const name = key === undefined ? "The talk key" : `Key ${key}`;
    const reason = `${name} was let go after ${this.options.maxTalkSec} s. Press it again to go on.`;
    this.emit({ type: "alert", kind: "max-talk", key, reason });
    return reason;
  }

  private endTalks(): void {
    for (const { gate } of this.talks.values()) gate.reset();
    this.talks.clear();
  }

  private isTalkKey(key: KeyName): boolean {
    const { mode, callAudio } = this.options;
    const talkKeys = mode === "key" ? this.options.talkKeys : undefined;
    if (key === "call") return callAudio === "only" || (callAudio === "auto" && !talkKeys);
    if (callAudio === "only") return false;
    return key === "handsFree" ? mode !== "key" : (talkKeys?.includes(key) ?? true);
  }

  /** A hands-free microphone is meant to stay on. */
  private expiryOf(press: Press): number {
    const { maxTalkSec } = this.options;
    if (!maxTalkSec || press.key === "handsFree" || !this.isTalkKey(press.key) || this.expired.has(press))
      return Infinity;
    return press.atMs + maxTalkSec * 1000;
  }

  private pressesOf(browser: Browser): Press[] {
    return [...browser.presses.values()].filter((press) => !this.expired.has(press));
  }

  private talkPressOf(browser: Browser): Press | undefined {
    return this.pressesOf(browser).find(({ key }) => this.isTalkKey(key));
  }

  /** It lasts for one press, so that nothing said to one key is ever in the start of another's burst. */
  private openGate({ name: source, place }: Browser, { key, callId }: Press): Gate {
    const { options, context } = this;
    const isKeyed = options.mode === "key";
    const details: TalkDetails = {
      ...(isKeyed && typeof key === "number" && { key }),
      ...(callId && { callId }),
    };
    const origin = { sampleRate: SAMPLE_RATE, source, details, trail: [place], room: context.room };
    let burst = context.nextBurst();
    return new Gate({ ...options, mode: isKeyed ? "open" : options.mode }, SAMPLE_RATE, {
      audio: (samples) => this.emit({ type: "audio", burst, samples, end: false, ...origin }),
      end: () => {
        this.emit({ type: "audio", burst, samples: NO_SAMPLES, end: true, ...origin });
        burst = context.nextBurst();
      },
    });
  }
}
