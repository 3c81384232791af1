import { MixingSink } from "../audio/mixing-sink";
import { loadResampler } from "../audio/resampler";
import { isSinkCommand } from "../audio/sink-commands";
import { Cadence } from "../core/cadence";
import { commonsOf } from "../core/commons";
import { STOPPED_BY_CLOSE } from "../core/errors";
import type { ClientId, EngineProtocol, Machine, MachineOutput, MachineStatus, Peer } from "../core/machine";
import type { Browser } from "./browser";
import { Listener, type ListenerContext } from "./listener";
import { readMixes } from "./mix-minus";
import type {
  BrowserCommand,
  BrowserId,
  HostEvent,
  ListenerEvent,
  StationCommand,
  StationEvent,
  StationOptions,
  StationSettings,
  StationSnapshot,
} from "./types";
import { FRAME_MS, FRAME_SAMPLES, type KeyName, SAMPLE_RATE } from "./wire";

/** How long clips wait when the last browser has gone, or the station has just opened. A page reconnects sooner. */
export const WAIT_FOR_BROWSER_MS = 3000;
/** Each browser adds a margin of its own, and the two together must not make a conversation slow. */
const PATCHED_MARGIN_MS = 10;

/** A station's keys and audio. Its host, on another thread, holds the sockets and speaks for the browsers. */
export class Station implements Machine<StationOptions, StationCommand> {
  readonly counters = { connections: 0, framesIn: 0, framesOut: 0 };

  private readonly browsers = new Map<BrowserId, Browser>();
  private readonly listeners = new Map<ClientId, Listener>();
  private readonly context: ListenerContext;
  private readonly sink: MixingSink;
  private host: ClientId | undefined;
  /** The browser that brought the link up. */
  private link: Peer | undefined;
  private cadence: Cadence | undefined;
  private givesUpAtMs = Infinity;

  constructor(
    private readonly settings: StationSettings,
    private readonly output: MachineOutput<StationEvent>,
  ) {
    const room = `the station at /${settings.path}`;
    let bursts = 0;
    this.context = { browsers: this.browsers, room, nextBurst: () => bursts++ };
    this.sink = new MixingSink(SAMPLE_RATE, FRAME_SAMPLES, output.emit.bind(output), {
      commons: commonsOf(output),
      destination: room,
      patchedMarginMs: PATCHED_MARGIN_MS,
    });
  }

  attach(client: ClientId, { listen, isHost }: StationOptions): void {
    if (isHost) this.host = client;
    if (!listen) {
      this.listeners.delete(client);
    } else if (this.listeners.has(client)) {
      this.listeners.get(client)?.setOptions(listen);
    } else {
      const listener = new Listener(listen, this.context, (event) => this.output.emit(client, event));
      this.listeners.set(client, listener);
      if (this.link) listener.emit({ type: "link", state: "up", ...this.link });
      listener.follow();
    }
    this.tellTalkKeys();
  }

  detach(client: ClientId, nowMs: number): void {
    this.sink.stop(client, STOPPED_BY_CLOSE);
    if (this.listeners.delete(client)) this.tellTalkKeys();
    if (client !== this.host) return;
    this.host = undefined;
    for (const browser of this.browsers.keys()) this.take({ type: "leave", browser }, nowMs);
  }

  command(client: ClientId, command: StationCommand, nowMs: number): void {
    if (isSinkCommand(command)) {
      this.sink.command(client, command, nowMs);
      this.cadence ??= new Cadence(nowMs);
    } else if (command.type === "tell") {
      this.tellListeners(command.deed);
    } else {
      this.take(command, nowMs);
    }
  }

  /** It has no socket of its own. */
  receive(): void {}

  setNetwork(_network: unknown, nowMs: number): void {
    this.givesUpAtMs = nowMs + WAIT_FOR_BROWSER_MS;
  }

  tick(nowMs: number): void {
    this.expirePresses(nowMs);
    while (this.cadence?.isDue(nowMs)) this.play(this.cadence.take(FRAME_MS, nowMs));
    if (this.sink.isEmpty) this.cadence = undefined;
  }

  nextDeadlineMs(): number {
    let deadlineMs = this.cadence?.nextSlotMs ?? Infinity;
    for (const listener of this.listeners.values())
      deadlineMs = Math.min(deadlineMs, listener.nextDeadlineMs());
    return deadlineMs;
  }

  shutDown(): void {
    this.sink.stop("all", STOPPED_BY_CLOSE);
    this.listeners.clear();
    this.cadence = undefined;
  }

  status(): MachineStatus {
    const { fault, path } = this.settings;
    const { size } = this.browsers;
    if (fault) return { state: "fault", text: fault };
    if (size === 0) return { state: "waiting", text: `waiting for a browser at /${path}` };
    return { state: "ok", text: size === 1 ? "1 browser" : `${size} browsers` };
  }

  snapshot(): StationSnapshot {
    const browsers = [...this.browsers.values()].map(({ id, name, address, port, presses }) => ({
      id,
      name,
      address,
      port,
      held: [...presses.keys()],
    }));
    return { browsers };
  }

  private take(command: BrowserCommand, nowMs: number): void {
    const { browser: id } = command;
    if (command.type === "join") {
      const { visitor } = command;
      const place = `browser ${id} of ${this.context.room}`;
      this.browsers.set(id, { ...visitor, id, place, presses: new Map() });
      this.counters.connections++;
      if (this.link) return;
      this.link = { address: visitor.address, port: visitor.port };
      return this.tellListeners({ type: "link", state: "up", ...this.link });
    }
    const browser = this.browsers.get(id);
    if (!browser) return;
    if (command.type === "voice") {
      this.counters.framesIn++;
      for (const listener of this.listeners.values()) listener.hear(browser, command.samples);
      return;
    }
    if (command.type === "leave") this.browsers.delete(id);
    else if (!command.isPressed) browser.presses.delete(command.key);
    else if (!browser.presses.has(command.key))
      browser.presses.set(command.key, { key: command.key, callId: command.callId, atMs: nowMs });
    for (const listener of this.listeners.values()) listener.follow();

    if (this.browsers.size > 0 || !this.link) return;
    this.tellListeners({ type: "link", state: "down", ...this.link });
    this.link = undefined;
    this.givesUpAtMs = nowMs + WAIT_FOR_BROWSER_MS;
  }

  private play(slotMs: number): void {
    if (this.browsers.size > 0) {
      const mixes = readMixes(this.sink, this.browsers.values(), slotMs);
      if (!mixes) return;
      this.counters.framesOut++;
      return this.tellHost({ type: "sound", ...mixes, wallClockMs: this.output.wallClockMs() });
    }
    this.sink.discardLive(slotMs);
    if (slotMs < this.givesUpAtMs) return;
    const message = `No browser is at ${this.context.room}. Open its link, which the station's dialog shows.`;
    const hadBegun = slotMs < this.givesUpAtMs + FRAME_MS && this.counters.connections > 0;
    this.sink.failClips({ code: hadBegun ? "cut" : "refused", message });
  }

  /** The browser lets go too, and so closes its microphone, once no listener is left for the key. */
  private expirePresses(nowMs: number): void {
    const listeners = [...this.listeners.values()];
    for (const { id: browser, presses } of this.browsers.values()) {
      for (const [key, press] of presses) {
        const reason = listeners.map((listener) => listener.expire(press, nowMs)).find(Boolean);
        if (
          reason &&
          listeners.every((listener) => listener.hasGivenUp(press) || !listener.takesAudioOf(key))
        )
          this.tellHost({ type: "letGo", browser, key, reason });
      }
    }
  }

  private tellTalkKeys(): void {
    const listeners = [...this.listeners.values()];
    const all: KeyName[] = [...Array(this.settings.keys).keys(), "call", "handsFree"];
    this.tellHost({
      type: "talkKeys",
      keys: all.filter((key) => listeners.some((each) => each.takesAudioOf(key))),
    });
  }

  private tellListeners(event: ListenerEvent): void {
    for (const listener of this.listeners.values()) listener.emit(event);
  }

  private tellHost(event: HostEvent): void {
    if (this.host !== undefined) this.output.emit(this.host, event);
  }
}

export const station: EngineProtocol<StationSettings, StationOptions, StationCommand, StationEvent> = {
  async createMachine(settings, output) {
    await loadResampler();
    return new Station(settings, output);
  },
};
