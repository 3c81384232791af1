import { MixingSink, type Outlet } from "../audio/mixing-sink";
import type { SinkEvent } from "../audio/sink-commands";
import { causeFirst } from "../core/errors";
import type { ClientId } from "../core/machine";
import { FRAME_SAMPLES, SAMPLE_RATE } from "./packet";

/** Long enough for sites to find their host again after a deploy. */
const WAIT_FOR_PEER_MS = 3000;

/** What flows send to the radios. Clips wait a little for a peer; live audio never waits. */
export class OutgoingAudio extends MixingSink {
  private waitingSinceMs: number | undefined;

  constructor(emit: (client: ClientId, event: SinkEvent) => void, outlet: Outlet) {
    super(SAMPLE_RATE, FRAME_SAMPLES, emit, outlet);
  }

  /** The next frame to send, if any. `obstacle` says why none can be sent now. */
  next(atMs: number, obstacle: string | undefined): Int16Array | undefined {
    this.arbitrate(atMs);
    if (obstacle === undefined || this.isEmpty) {
      this.waitingSinceMs = undefined;
      return this.hasAudio ? this.read(atMs) : undefined;
    }
    this.waitingSinceMs ??= atMs;
    if (!this.hasLiveAudio && atMs - this.waitingSinceMs < WAIT_FOR_PEER_MS) return undefined;
    this.failClips({ code: "refused", message: causeFirst(obstacle, "Nothing can be sent.") });
    this.discardLive(atMs);
    if (this.isEmpty) this.waitingSinceMs = undefined;
    return undefined;
  }
}
