import { remember } from "./bounded-map";
import type { Failure } from "./errors";

const MAX_SENDERS = 1024;

/** Where audio has been: the place it was first heard at, and then each place that we sent it to. */
export type Trail = readonly string[];

/** The trail of a file, or of anything else that no source heard. */
export const FROM_FLOW: Trail = ["the flow"];

/** Audio may go back to where it came from at once, as on a repeater, but not once we have heard it again. */
export function loopFailure(trail: Trail, place: string): Failure | undefined {
  if (trail.length < 2 || !trail.includes(place)) return undefined;
  return {
    code: "refused",
    message:
      `Audio loop: this is its own audio, back from ${trail.at(-1)}. It has been through ${trail.join(", ")}, ` +
      `and is not sent to ${place} again. Remove a wire of the ring, or set the source not to hear it.`,
  };
}

/** The trail of what each of our senders sent last, so that a source which hears that sender can pass it on. */
export class Trails {
  private readonly bySender = new Map<string, Trail>();

  /** `sender` is what the wire shows of us, such as an SSRC. */
  leave(sender: string, mixed: Trail, place: string): void {
    this.bySender.delete(sender);
    remember(this.bySender, sender, mixed.concat(place), MAX_SENDERS);
  }

  heardFrom(sender: string, place: string): Trail {
    return this.bySender.get(sender) ?? [place];
  }
}
