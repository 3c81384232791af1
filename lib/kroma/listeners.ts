import type { BurstEvent } from "../audio/burst";
import { Gate } from "../audio/gate";
import { NO_SAMPLES } from "../audio/pcm";
import type { ClientId } from "../core/machine";
import { LED_OFF } from "../core/panel";
import type { LinkEvent, ListenOptions, PeerEvent } from "./types";

interface Listener {
  readonly options: ListenOptions;
  readonly gate: Gate;
  burst: number;
  /** The key that opened the gate. */
  key?: number;
  /** Still held on the panel, but past this listener's time limit. */
  readonly expiredKeys: Set<number>;
}

function talksWith({ options, expiredKeys }: Listener, key: number): boolean {
  return (options.talkKeys?.includes(key) ?? true) && !expiredKeys.has(key);
}

/** Where an event is remembered, and what counts as known before any came. A C command is never old news. */
function slotOf(event: PeerEvent): { slot: string; initial?: PeerEvent } | undefined {
  switch (event.type) {
    case "key":
      return { slot: `key ${event.key}`, initial: { ...event, isPressed: false } };
    case "led":
      return { slot: `led ${event.key}`, initial: { ...event, led: LED_OFF } };
    case "label":
      return { slot: `label ${event.key}`, initial: { ...event, text: "" } };
    case "command":
      return event.command.type === "r" ? { slot: "r" } : undefined;
    default:
      return { slot: event.type };
  }
}

/** The clients that listen to a link: it tells them of changes only, and gates the audio for each. */
export class Listeners {
  private readonly listeners = new Map<ClientId, Listener>();
  /** Bounded by the protocol's one-byte key numbers. */
  private readonly known = new Map<string, PeerEvent>();
  /** Oldest first, with the time of each press. */
  private readonly heldKeys = new Map<number, number>();
  private nowMs = 0;
  private nextBurst = 0;

  constructor(
    private source: string,
    private readonly sampleRate: number,
    private readonly emit: (client: ClientId, event: LinkEvent) => void,
    private readonly origin: () => Pick<BurstEvent, "trail" | "room">,
  ) {}

  get keysHeld(): number[] {
    return [...this.heldKeys.keys()];
  }

  get wantsAudio(): boolean {
    for (const { options } of this.listeners.values()) if (options.wantsAudio) return true;
    return false;
  }

  /** The name that the peer gave, or else the one from the settings. */
  get peerName(): string {
    return this.source;
  }

  /** What the peer has reported, and has not undone. */
  get peerState(): PeerEvent[] {
    return [...this.known.values()];
  }

  listen(client: ClientId, options: ListenOptions | undefined): void {
    const earlier = this.listeners.get(client);
    earlier?.gate.reset();
    this.listeners.delete(client);
    if (!options) return;
    const emitAudio = (samples: Int16Array, end: boolean): void => {
      const { burst, key } = listener;
      const { sampleRate, source } = this;
      const details = key === undefined ? {} : { key };
      if (options.wantsAudio)
        this.emit(client, {
          type: "audio",
          burst,
          sampleRate,
          samples,
          end,
          source,
          details,
          ...this.origin(),
        });
      if (end) listener.burst = this.nextBurst++;
    };
    const gate = new Gate(options, this.sampleRate, {
      audio: (samples) => emitAudio(samples, false),
      end: () => emitAudio(NO_SAMPLES, true),
    });
    const listener: Listener = {
      options,
      gate,
      burst: this.nextBurst++,
      expiredKeys: earlier?.expiredKeys ?? new Set(),
    };
    this.listeners.set(client, listener);
    if (!earlier) for (const event of this.known.values()) this.emit(client, event);
    this.followKeys(listener);
  }

  report(event: PeerEvent): void {
    if (!this.remember(event)) return;
    if (event.type === "identity" && event.identity.name) this.source = event.identity.name;
    if (event.type === "key" && event.isPressed) this.heldKeys.set(event.key, this.nowMs);
    if (event.type === "key" && !event.isPressed) this.heldKeys.delete(event.key);
    for (const [client, listener] of this.listeners) {
      if (event.type === "key" && listener.expiredKeys.delete(event.key)) continue;
      this.emit(client, event);
      if (event.type === "key") this.followKeys(listener);
    }
  }

  audio(samples: Int16Array): void {
    for (const { options, gate } of this.listeners.values()) if (options.wantsAudio) gate.push(samples);
  }

  releaseKeys(): void {
    for (const key of this.heldKeys.keys()) this.report({ type: "key", key, isPressed: false });
  }

  releaseLostKey(key: number): void {
    if (!this.heldKeys.has(key)) return;
    this.report({ type: "key", key, isPressed: false });
    const reason = `Key ${key} was let go, since the network may have lost its release. Press it again to go on.`;
    for (const client of this.listeners.keys())
      this.emit(client, { type: "alert", kind: "lost-release", key, reason });
  }

  /** Call it at least once a frame while the link is up, and before each packet is taken. */
  tick(nowMs: number): void {
    this.nowMs = nowMs;
    for (const [key, pressedAtMs] of this.heldKeys) {
      for (const [client, listener] of this.listeners) {
        const { maxTalkSec } = listener.options;
        if (!maxTalkSec || nowMs - pressedAtMs < maxTalkSec * 1000 || !talksWith(listener, key)) continue;
        listener.expiredKeys.add(key);
        this.emit(client, { type: "key", key, isPressed: false });
        this.followKeys(listener);
        const reason = `Key ${key} was let go after ${maxTalkSec} s. Release it and press it again to go on.`;
        this.emit(client, { type: "alert", kind: "max-talk", key, reason });
      }
    }
  }

  endBursts(): void {
    for (const { gate } of this.listeners.values()) gate.reset();
  }

  /** Returns whether the event is news. */
  private remember(event: PeerEvent): boolean {
    const place = slotOf(event);
    if (!place) return true;
    const text = JSON.stringify(event);
    if (text === JSON.stringify(this.known.get(place.slot) ?? place.initial)) return false;
    if (text === JSON.stringify(place.initial)) this.known.delete(place.slot);
    else this.known.set(place.slot, event);
    return true;
  }

  private followKeys(listener: Listener): void {
    if (listener.options.mode !== "key") return;
    const key = this.keysHeld.find((held) => talksWith(listener, held));
    // Each key has a burst of its own, since a flow may route by it.
    if (key !== listener.key) listener.gate.setKeyHeld(false);
    listener.key = key;
    listener.gate.setKeyHeld(key !== undefined);
  }
}
