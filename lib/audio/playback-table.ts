import { remember } from "../core/bounded-map";
import { type Failure, STOPPED_BY_RESET } from "../core/errors";
import type { ClientId } from "../core/machine";
import { rankOf } from "../core/priority";
import { ClipPlayback } from "./clip-playback";
import { LivePlayback } from "./live-playback";
import { LONG_BUFFER_SEC } from "./live-track";
import type { Playback, PlaybackObserver } from "./playback";
import { DEFAULT_CAPACITY_SAMPLES, DEFAULT_MARGIN_MS } from "./playout-buffer";
import type { LiveCommand, Opening, SinkCommand, SinkEvent } from "./sink-commands";

export const MAX_LIVE_TRACKS = 128;
/** A failed stream that goes on this long is tried again, so that an endless one outlives a fault. */
export const RETRY_LIVE_AFTER_MS = 10_000;
const MAX_MUTED_STREAMS = 256;
/** Raw chunks come unevenly, and a pipe's backlog is not to be hurried. */
const RAW_ALLOWED_DELAY_MS = 500;
/** A patch cord adds no jitter of its own to the network's. */
const PATCHED_MARGIN_MS = 20;

/** The protocol's side of a sink. */
export interface SinkHost<Route> {
  sampleRateFor(route: Route): number;
  /** Whether streams may have to wait their turn, and so need the long buffer. */
  readonly queuesStreams: boolean;
  readonly patchedMarginMs?: number;
  /** Must create at least one track, if only to release it with a failure. */
  open(playback: Playback, client: ClientId, route: Route, nowMs: number): void;
  emit(client: ClientId, event: SinkEvent): void;
}

interface Entry {
  readonly client: ClientId;
  readonly playback: Playback;
}

const TOO_MANY: Failure = {
  code: "refused",
  message: `${MAX_LIVE_TRACKS} live streams are already playing or waiting. End each stream with stream.end.`,
};

/** Turns the sink commands of all clients into playbacks, and reports how each one went. */
export class PlaybackTable<Route> {
  private readonly entries = new Set<Entry>();
  /** The playbacks that still take audio. */
  private readonly receiving = new Map<string, Playback>();
  /** Streams whose remaining audio is thrown away. */
  private readonly muted = new Map<string, { retryAtMs: number; idleAtMs: number }>();
  private nowMs = 0;

  constructor(private readonly host: SinkHost<Route>) {}

  /** Afterwards the host must look for playbacks that have a `stopReason` or have become ready. */
  command(client: ClientId, command: SinkCommand<Route>, nowMs: number): void {
    this.nowMs = nowMs;
    if (command.type === "reset") return this.stopAll(client, STOPPED_BY_RESET);
    const key = `${client}/${command.id}`;
    if (command.type === "live") return this.writeLive(client, key, command);
    if (command.type === "reserve") {
      const sampleRate = this.host.sampleRateFor(command.route);
      this.open(client, key, command, (observer) => new ClipPlayback(command, observer, sampleRate));
      return;
    }
    const clip = this.receiving.get(key);
    if (!(clip instanceof ClipPlayback)) return;
    if (command.type === "clip") clip.append(command.samples, command.hasMore ?? false);
    else clip.stopReason = { code: "stopped", message: "The clip could not be decoded." };
  }

  stopAll(client: ClientId | "all", reason: Failure): void {
    for (const entry of this.entries) {
      if (client === "all" || entry.client === client) entry.playback.stopReason = reason;
    }
  }

  private writeLive(client: ClientId, key: string, command: LiveCommand<Route>): void {
    if (this.staysMuted(key, command)) {
      if (command.end) this.host.emit(client, { type: "playback", id: command.id, isOver: true });
      return;
    }
    let playback = this.receiving.get(key);
    if (!(playback instanceof LivePlayback) || playback.isEnded) {
      playback = this.openLive(client, key, command);
    }
    if (playback instanceof LivePlayback) playback.write(command, this.nowMs);
    if (command.end) this.muted.delete(key);
  }

  private staysMuted(key: string, command: LiveCommand<Route>): boolean {
    const muting = this.muted.get(key);
    if (!muting) return false;
    const stays = this.nowMs < Math.min(muting.retryAtMs, muting.idleAtMs);
    muting.idleAtMs = this.nowMs + command.idleMs;
    if (!stays || command.end) this.muted.delete(key);
    return stays;
  }

  private openLive(client: ClientId, key: string, command: LiveCommand<Route>): Playback | undefined {
    let liveTracks = 0;
    const rank = rankOf(command.priority ?? "normal");
    for (const { playback } of this.entries)
      if (playback.isLive && rankOf(playback.priority) >= rank) liveTracks += playback.openTracks;
    if (command.samples.length === 0 || liveTracks >= MAX_LIVE_TRACKS) {
      const failure = command.samples.length === 0 ? undefined : TOO_MANY;
      this.host.emit(client, { type: "playback", id: command.id, isOver: true, failure });
      if (failure) this.mute(key, failure, command.idleMs);
      return undefined;
    }
    const sampleRate = this.host.sampleRateFor(command.route);
    const isRaw = command.kind === "raw";
    const playout = {
      sampleRate,
      capacitySamples:
        isRaw || this.host.queuesStreams ? LONG_BUFFER_SEC * sampleRate : DEFAULT_CAPACITY_SAMPLES,
      allowedDelayMs: isRaw ? RAW_ALLOWED_DELAY_MS : 0,
      marginMs: command.isPatched ? (this.host.patchedMarginMs ?? PATCHED_MARGIN_MS) : DEFAULT_MARGIN_MS,
    };
    return this.open(
      client,
      key,
      command,
      (observer) => new LivePlayback(command, observer, playout),
      command.idleMs,
    );
  }

  private open(
    client: ClientId,
    key: string,
    { id, route }: Opening<Route>,
    create: (observer: PlaybackObserver) => Playback,
    idleMs = 0,
  ): Playback {
    let firstFailure: Failure | undefined;
    const playback = create({
      playing: (isHeard) => {
        if (this.receiving.get(key) === playback)
          this.host.emit(client, { type: "playing", id, isHeard, priority: playback.priority });
      },
      wantsMore: () => this.host.emit(client, { type: "wantsMore", id }),
      failed: (failure) => {
        if (!firstFailure && playback.isLive)
          this.host.emit(client, { type: "playback", id, isOver: false, failure });
        firstFailure ??= failure;
      },
      released: () => {
        this.entries.delete(entry);
        // A newer burst may have taken over the id while this one played out.
        if (this.receiving.get(key) !== playback) return;
        this.receiving.delete(key);
        if (firstFailure && playback instanceof LivePlayback && !playback.isEnded) {
          this.mute(key, playback.stopReason ?? firstFailure, idleMs);
        }
        this.host.emit(client, {
          type: "playback",
          id,
          isOver: true,
          failure: playback.isLive ? undefined : firstFailure,
        });
      },
    });
    const entry = { client, playback };
    this.entries.add(entry);
    this.receiving.set(key, playback);
    // Held open meanwhile, so that one refused track does not end it before the others exist.
    const guard = playback.createTrack();
    this.host.open(playback, client, route, this.nowMs);
    guard.release();
    return playback;
  }

  private mute(key: string, failure: Failure, idleMs: number): void {
    const retryAtMs =
      failure.code === "stopped" || failure.isFinal ? Infinity : this.nowMs + RETRY_LIVE_AFTER_MS;
    remember(this.muted, key, { retryAtMs, idleAtMs: this.nowMs + idleMs }, MAX_MUTED_STREAMS);
  }
}
