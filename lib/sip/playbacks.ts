import type { LiveCommand, SinkCommand, SinkEvent } from "../audio/sink-commands";
import { remember } from "../core/bounded-map";
import type { Failure } from "../core/errors";
import type { ClientId } from "../core/machine";
import { Call } from "./call";
import type { Calls } from "./calls";
import type { CallRoute } from "./types";

const MAX_STREAMS = 1024;

/** Hands each clip and stream of the flow to the sink of its call, and dials for those that have none. */
export class Playbacks {
  /** A stream that has no call goes on looking for one, so that an open microphone is heard in the next. */
  private readonly streams = new Map<string, { call: Call | undefined; idleAtMs: number }>();

  constructor(
    private readonly calls: Calls,
    private readonly emit: (client: ClientId, event: SinkEvent) => void,
  ) {}

  command(client: ClientId, command: SinkCommand<CallRoute>, nowMs: number): void {
    if (command.type === "live") return this.takeLive(client, command, nowMs);
    if (command.type === "reserve") {
      const call = this.find(client, command.route, true);
      if (call instanceof Call) call.player.sink.command(client, { ...command, route: undefined }, nowMs);
      else this.emit(client, { type: "playback", id: command.id, isOver: true, failure: call });
      return;
    }
    // A sink passes over a clip that it does not have.
    for (const { player } of this.calls.all) player.sink.command(client, command, nowMs);
  }

  private takeLive(client: ClientId, command: LiveCommand<CallRoute>, nowMs: number): void {
    const { id, route, samples, end, idleMs } = command;
    const key = `${client}/${id}`;
    const known = this.streams.get(key);
    const stream = known && nowMs < known.idleAtMs ? known : undefined;
    this.streams.delete(key);
    // Only its first piece may dial, or a phone that is hung up would ring again and again.
    const isFirst = !stream && samples.length > 0;
    const found =
      stream?.call && stream.call.state !== "ended" ? stream.call : this.find(client, route, isFirst);
    const call = found instanceof Call ? found : undefined;
    if (!end && (stream || isFirst))
      remember(this.streams, key, { call, idleAtMs: nowMs + idleMs }, MAX_STREAMS);
    if (found instanceof Call) found.player.sink.command(client, { ...command, route: undefined }, nowMs);
    else if (isFirst || end)
      this.emit(client, { type: "playback", id, isOver: true, failure: isFirst ? found : undefined });
  }

  private find(client: ClientId, route: CallRoute, mayDial: boolean): Call | Failure {
    const { calls } = this;
    const chosen = calls.choose(route, client);
    if (chosen instanceof Call) calls.wake();
    if (chosen instanceof Call || route.to === undefined || !mayDial) return chosen;
    calls.wake();
    // The `callId` may be that of a call that has ended, while there is one with this party.
    const withParty = calls.choose({ to: route.to }, client);
    return withParty instanceof Call
      ? withParty
      : calls.prepare(route.to, { ...route, isForAudio: true }, client);
  }
}
