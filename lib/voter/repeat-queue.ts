import { MixingSink, type Outlet } from "../audio/mixing-sink";
import type { LiveCommand, SinkEvent } from "../audio/sink-commands";
import type { Failure } from "../core/errors";
import type { ClientId } from "../core/machine";
import { FRAME_SAMPLES, SAMPLE_RATE } from "./packet";
import type { HeardFrame } from "./receiver";

const MAX_FRAMES = 25;
const OPEN_FOR_MS = 500;
/** Stands in for the audio, so that the repeat takes its turn like any stream. */
const TOKEN = { sampleRate: SAMPLE_RATE, samples: new Int16Array(1), idleMs: OPEN_FOR_MS, effects: {} };

/**
 * Repeats a voter's own audio from where it was heard: with no buffer, and with each site's part, which mix-minus needs.
 * It goes out for as long as the same audio reaches the transmitter by a wire.
 */
export class RepeatQueue {
  private readonly turns: MixingSink;
  private frames: HeardFrame[] = [];
  private overs = 0;

  constructor(emit: (client: ClientId, event: SinkEvent) => void, outlet: Outlet) {
    this.turns = new MixingSink(SAMPLE_RATE, FRAME_SAMPLES, emit, outlet);
  }

  get isBusy(): boolean {
    return !this.turns.isEmpty;
  }

  keepOpen(client: ClientId, nowMs: number, piece?: LiveCommand<unknown>): void {
    const command = {
      type: "live",
      id: `repeat ${this.overs}`,
      kind: "stream",
      end: false,
      ...piece,
    } as const;
    this.turns.command(client, { ...command, ...TOKEN, route: undefined }, nowMs);
  }

  stop(client: ClientId | "all", reason: Failure): void {
    this.turns.stop(client, reason);
  }

  /** Takes what was heard in this frame, and gives what is to be repeated in it, if anything `canBeSent`. */
  exchange(heard: HeardFrame | undefined, canBeSent: boolean, nowMs: number): HeardFrame | undefined {
    const { turns } = this;
    if (heard?.isFirst) this.overs++;
    if (heard?.isFirst && !this.isBusy) this.frames = [];
    if (heard && this.frames.push(heard) > MAX_FRAMES) this.frames.shift();
    if (!this.isBusy) return undefined;
    turns.arbitrate(nowMs);
    const isHeard = canBeSent && turns.hasAudio;
    if (isHeard) turns.read(nowMs);
    else turns.discardLive(nowMs);
    const frame = this.frames.shift();
    return isHeard ? frame : undefined;
  }
}
