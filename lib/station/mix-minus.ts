import { Mixer } from "../audio/mixer";
import type { MixingSink } from "../audio/mixing-sink";
import type { Trail } from "../core/trails";
import type { Browser } from "./browser";
import type { BrowserId, SoundEvent } from "./types";
import { FRAME_SAMPLES, writeMedia } from "./wire";

const mixer = new Mixer(FRAME_SAMPLES);
const scratch = new Int16Array(FRAME_SAMPLES);

/**
 * Reads a sink's next frame: all of it for those who listen, and for each talker all but its own voice. A recording
 * is heard by everyone, whoever made it. Returns undefined if nothing sounds.
 */
export function readMixes(
  sink: MixingSink,
  browsers: Iterable<Browser>,
  slotMs: number,
): Pick<SoundEvent, "bytes" | "instead"> | undefined {
  const parts: { samples: Int16Array; trail: Trail }[] = [];
  const whole = sink.read(slotMs, (frame, { isLive, trail }) =>
    parts.push({ samples: frame.slice(), trail: isLive ? trail : [] }),
  );
  if (parts.length === 0) return undefined;
  const instead = new Map<BrowserId, Uint8Array | undefined>();
  for (const { id, place } of browsers) {
    const others = parts.filter(({ trail }) => !trail.includes(place));
    if (others.length === parts.length) continue;
    for (const { samples } of others) mixer.add(samples);
    mixer.drain(scratch);
    instead.set(id, others.length > 0 ? writeMedia("audio", scratch) : undefined);
  }
  return { bytes: writeMedia("audio", whole), instead };
}
