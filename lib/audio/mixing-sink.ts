import type { Claim } from "../core/arbiter";
import { type Commons, commonsOf } from "../core/commons";
import type { Failure } from "../core/errors";
import type { ClientId } from "../core/machine";
import { type Priority, rankOf } from "../core/priority";
import { loopFailure } from "../core/trails";
import { Mixer } from "./mixer";
import type { Playback, Track } from "./playback";
import { PlaybackTable } from "./playback-table";
import type { SinkCommand, SinkEvent } from "./sink-commands";

export const MAX_MIXED_STREAMS = 16;
export const MAX_QUEUED_CLIPS = 32;

/** Where a sink's audio goes. It is read anew each time, so its members may be getters. */
export interface Outlet {
  readonly commons: Commons;
  /** What a listener hears, in words that suit an error. Sinks with the same one give way to each other. */
  readonly destination: string;
  /** Sinks that reach a destination the same way take turns, since it cannot mix two streams. */
  readonly path?: string;
  /** What a source of ours would know our packets by. */
  senders?(): readonly string[];
  /** Where a microphone may pick the sound up, if that is not the `destination`. */
  readonly room?: string;
  /** Streams may have to wait for a long while before the first `read`, and are then played whole. */
  readonly queuesStreams?: boolean;
  /** The delay that the machine itself puts before a burst, which live audio must not try to make up. */
  readonly leadInMs?: number;
  /** How early audio from a patch cord should arrive, if less than usual will do. */
  readonly patchedMarginMs?: number;
}

class Input implements Claim {
  readonly priority: Priority;
  readonly track: Track;
  isSounding = false;

  constructor(
    readonly client: ClientId,
    readonly playback: Playback,
    readonly path: string | undefined,
    leadInMs: number | undefined,
  ) {
    this.priority = playback.priority;
    this.track = playback.createTrack(leadInMs);
  }

  get isReady(): boolean {
    return this.track.isReady;
  }
}

/**
 * A sink with one audio path. Only the highest priority is heard. Within it, live audio is mixed, and each client's
 * clips play in turn, mixed with the rest.
 */
export class MixingSink {
  /** Highest first, and then oldest first. */
  private inputs: Input[] = [];
  private readonly table: PlaybackTable<undefined>;
  private readonly mixer: Mixer;
  private readonly frame: Int16Array;
  private nowMs = 0;

  constructor(
    sampleRate: number,
    frameSamples: number,
    emit: (client: ClientId, event: SinkEvent) => void,
    protected readonly outlet: Outlet = { commons: commonsOf({}), destination: "this sink" },
  ) {
    this.mixer = new Mixer(frameSamples);
    this.frame = new Int16Array(frameSamples);
    this.table = new PlaybackTable({
      sampleRateFor: () => sampleRate,
      queuesStreams: outlet.queuesStreams ?? false,
      patchedMarginMs: outlet.patchedMarginMs,
      open: (playback, client) => this.add(new Input(client, playback, outlet.path, outlet.leadInMs)),
      emit,
    });
  }

  get isEmpty(): boolean {
    return this.inputs.length === 0;
  }

  get hasLiveAudio(): boolean {
    return this.inputs.some(({ playback }) => playback.isLive);
  }

  /** False while all that is queued is being decoded, or gives way to another machine. */
  get hasAudio(): boolean {
    return this.inputs.some(({ isSounding }) => isSounding);
  }

  command(client: ClientId, command: SinkCommand<undefined>, nowMs: number): void {
    this.table.command(client, command, nowMs);
    this.arbitrate(nowMs);
  }

  stop(client: ClientId | "all", reason: Failure): void {
    this.table.stopAll(client, reason);
    this.arbitrate(this.nowMs);
  }

  /** Fails every clip. Live audio carries on, to be heard again as soon as it can be. */
  failClips(failure: Failure): void {
    for (const input of this.inputs) if (!input.playback.isLive) this.remove(input, failure);
  }

  /** In place of `read`, while nobody can hear: live audio passes by, and clips wait. */
  discardLive(nowMs: number): void {
    this.arbitrate(nowMs);
    for (const input of this.inputs) {
      input.playback.setHeard(false);
      if (input.playback.isLive && input.isSounding) this.readInput(input, nowMs);
    }
  }

  /** Mixes the next frame, which is valid until the next call. `onPart` is lent each frame that goes into it. */
  read(nowMs: number, onPart?: (frame: Int16Array, playback: Playback) => void): Int16Array {
    this.arbitrate(nowMs);
    const sounding = this.inputs.filter(({ isSounding }) => isSounding);
    if (sounding.length === 0) return this.frame.fill(0);
    const isMix = sounding.length > 1;
    for (const input of sounding) {
      input.playback.setHeard(true);
      this.readInput(input, nowMs);
      if (isMix) this.mixer.add(this.frame);
      onPart?.(this.frame, input.playback);
    }
    this.leaveTraces(sounding, nowMs);
    if (sounding.some(({ track }) => track.isFinished)) this.arbitrate(nowMs);
    if (isMix) this.mixer.drain(this.frame);
    return this.frame;
  }

  /** Decides what is heard. A machine that is not reading must call it while the sink is not empty. */
  arbitrate(nowMs: number): void {
    this.nowMs = nowMs;
    if (this.isEmpty) return;
    for (const input of this.inputs) {
      const { stopReason, trail } = input.playback;
      const failure = stopReason ?? loopFailure(trail, this.outlet.destination);
      if (failure) this.remove(input, failure);
    }
    const clipsAhead = new Map<ClientId, number>();
    for (const input of this.inputs) {
      const { playback, client } = input;
      const place = playback.isLive ? 0 : (clipsAhead.get(client) ?? 0);
      if (!playback.isLive) clipsAhead.set(client, place + 1);
      if (place <= 1) playback.prepare?.();
      const superior = this.outlet.commons.arbiter.superiorTo(input);
      if (superior || this.mustWait(input, nowMs)) this.giveWay(input, superior, nowMs);
      else input.isSounding = place === 0 && input.isReady;
    }
  }

  /** Neither another sender of ours nor a half-duplex talker is interrupted by an equal. */
  private mustWait(input: Input, nowMs: number): boolean {
    if (this.hasAudio) return false;
    const { commons, room, destination } = this.outlet;
    const rank = rankOf(input.priority);
    if (rank <= rankOf("normal") && commons.rooms.hasTalker(room ?? destination, nowMs)) return true;
    const holdsPath = (other: Input): boolean =>
      other.isSounding && other.path === input.path && rankOf(other.priority) === rank;
    return commons.arbiter.rivalOf(input, holdsPath) !== undefined;
  }

  private giveWay(input: Input, superior: Claim | undefined, nowMs: number): void {
    input.isSounding = false;
    if (!input.track.giveWay(nowMs)) {
      const what = superior?.priority === "emergency" ? "an emergency" : "audio of a higher priority";
      this.remove(input, { code: "cut", message: `Cut by ${what}.`, isFinal: true });
    } else if (input.track.hasBegun && input.track.isFinished) {
      this.remove(input);
    } else {
      input.playback.setHeard(false);
    }
  }

  private readInput(input: Input, nowMs: number): void {
    input.track.read(this.frame, nowMs);
    if (input.track.isFinished) this.remove(input);
  }

  private leaveTraces(sounding: readonly Input[], nowMs: number): void {
    const { commons, destination, room = destination } = this.outlet;
    commons.rooms.sounded(room, nowMs);
    const mixed =
      sounding.length === 1
        ? sounding[0].playback.trail
        : [...new Set(sounding.flatMap(({ playback }) => playback.trail))];
    for (const sender of this.outlet.senders?.() ?? []) commons.trails.leave(sender, mixed, destination);
  }

  private add(input: Input): void {
    const { isLive } = input.playback;
    // What is lower takes no room from it, so that an alarm is never refused for a full queue.
    const ahead = this.inputs.filter(({ priority }) => rankOf(priority) >= rankOf(input.priority));
    const rivals = ahead.filter(
      (other) => other.playback.isLive === isLive && (isLive || other.client === input.client),
    );
    if (rivals.length < (isLive ? MAX_MIXED_STREAMS : MAX_QUEUED_CLIPS)) {
      this.inputs = [...ahead, input, ...this.inputs.slice(ahead.length)];
      this.outlet.commons.arbiter.add(input, this.outlet.destination);
      return;
    }
    const message = isLive
      ? `${MAX_MIXED_STREAMS} streams are already being mixed.`
      : `${MAX_QUEUED_CLIPS} clips are already queued. Send the next when a Complete node fires.`;
    input.track.release({ code: "refused", message });
  }

  private remove(input: Input, failure?: Failure): void {
    this.inputs = this.inputs.filter((other) => other !== input);
    this.outlet.commons.arbiter.remove(input);
    input.track.release(failure);
  }
}
