import type { NodeMessage } from "node-red";
import { badInput } from "../../lib/core/errors";
import { isBlank } from "../../lib/core/fields";
import { holdsFile } from "./audio-input";
import { bytesOf } from "./messages";

/** For a node that takes text alone, where audio that was passed over would be a wire that does nothing. */
export function refuseAudio(msg: NodeMessage): void {
  const bytes = bytesOf(msg.payload);
  const isNamedAudio = msg.topic === "audio" || msg.topic === "clip" || !isBlank(msg.sampleRate);
  if (bytes && (isNamedAudio || holdsFile(msg, bytes)))
    throw badInput("This is audio, not text. To have it read, put an intercom-caption node before this one.");
}
