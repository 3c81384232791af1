import { randomUUID } from "node:crypto";
import type { BurstEvent } from "../audio/burst";
import type { Effects } from "../audio/effects";
import { NO_SAMPLES } from "../audio/pcm";
import { type LiveCommand, STREAM_IDLE_MS, streamPlaybackId } from "../audio/sink-commands";
import { remember } from "../core/bounded-map";
import type { ClientId } from "../core/machine";
import type { Priority } from "../core/priority";
import type { Rooms } from "../core/rooms";
import type { Cargo, ClientAddress } from "./channel";
import { HalfDuplex } from "./half-duplex";

const MAX_OPEN_BURSTS = 4096;

/** Carries one source's live audio to one sink, with no help from the main thread. */
export interface Cord {
  readonly name: string;
  readonly to: ClientAddress;
  readonly route?: object;
  /** Parts of the route that the audio brings, if it has them: the talker's `source`, or one of its details. */
  readonly routeFrom?: Readonly<Record<string, string>>;
  readonly effects?: Effects;
  /** Without one, the audio keeps its own. */
  readonly priority?: Priority;
}

/** What the engine does with a client's audio before it reports it. */
export interface Patching {
  readonly cords: readonly Cord[];
  /** Set for half duplex: how long our own sound may take to come back. */
  readonly echoTailMs?: number;
}

/** Must not call the sink at once, since the source's machine is still running. Returns false if it is not there. */
export type Deliver = (to: ClientAddress, command: Cargo) => boolean;

interface OpenBurst {
  readonly client: ClientId;
  readonly halfDuplex?: HalfDuplex;
  latest: BurstEvent;
  /** Half duplex may cut one burst into several streams. */
  stream?: { readonly id: string; seq: number };
}

function commandFor(cord: Cord, event: BurstEvent, id: string, seq: number): LiveCommand<unknown> {
  const { sampleRate, samples, end, source, details, trail } = event;
  let { route } = cord;
  for (const [part, name] of Object.entries(cord.routeFrom ?? {})) {
    const value = name === "source" ? source : (details as Record<string, unknown>)[name];
    if (value) route = { ...route, [part]: value };
  }
  return {
    type: "live",
    id: streamPlaybackId(id),
    kind: "stream",
    sampleRate,
    samples,
    end,
    idleMs: STREAM_IDLE_MS + (samples.length * 1000) / sampleRate,
    route,
    effects: cord.effects,
    priority: cord.priority ?? event.priority,
    trail,
    isPatched: true,
    seq,
  };
}

/** Makes streams of one machine's bursts, and sends them down their clients' patch cords. */
export class PatchBay {
  private readonly patchings = new Map<ClientId, Patching>();
  private readonly bursts = new Map<string, OpenBurst>();

  constructor(
    private readonly rooms: Rooms,
    private readonly deliver: Deliver,
  ) {}

  patch(client: ClientId, patching: Patching): void {
    this.patchings.set(client, patching);
  }

  /** Ends the streams that the machine no longer will. */
  remove(client: ClientId | "all"): void {
    for (const [key, burst] of this.bursts) {
      if (client !== "all" && burst.client !== client) continue;
      this.bursts.delete(key);
      this.carry(burst, { ...burst.latest, samples: NO_SAMPLES, end: true });
    }
    if (client !== "all") this.patchings.delete(client);
  }

  /** Returns what the client is to be told, if anything. */
  take(client: ClientId, event: BurstEvent, nowMs: number): BurstEvent | undefined {
    const key = `${client}/${event.burst}`;
    const burst = this.bursts.get(key) ?? this.open(key, client, event);
    burst.latest = event;
    if (event.end) this.bursts.delete(key);
    const isAdmitted = burst.halfDuplex?.admits(event, nowMs) ?? true;
    return this.carry(burst, isAdmitted ? event : { ...event, samples: NO_SAMPLES, end: true });
  }

  private open(key: string, client: ClientId, latest: BurstEvent): OpenBurst {
    const tailMs = this.patchings.get(client)?.echoTailMs;
    const burst = { client, latest, halfDuplex: tailMs ? new HalfDuplex(this.rooms, tailMs) : undefined };
    remember(this.bursts, key, burst, MAX_OPEN_BURSTS);
    return burst;
  }

  private carry(burst: OpenBurst, event: BurstEvent): BurstEvent | undefined {
    if (!burst.stream && event.end && event.samples.length === 0) return undefined;
    const stream = (burst.stream ??= { id: randomUUID(), seq: 0 });
    const seq = stream.seq++;
    if (event.end) burst.stream = undefined;
    const cords: string[] = [];
    for (const cord of this.patchings.get(burst.client)?.cords ?? []) {
      if (this.deliver(cord.to, commandFor(cord, event, stream.id, seq))) cords.push(cord.name);
    }
    return { ...event, stream: { id: stream.id, seq, cords } };
  }
}
