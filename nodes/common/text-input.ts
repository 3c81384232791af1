import type { NodeMessage } from "node-red";
import { badInput } from "../../lib/core/errors";
import { isBlank } from "../../lib/core/fields";
import { Lines } from "../../lib/text/lines";
import { MAX_QUEUED_CHARACTERS } from "../../lib/text/text-queue";
import { holdsFile } from "./audio-input";
import { bytesOf, sourceOf } from "./messages";

/** For a node that takes text alone, where audio that was passed over would be a wire that does nothing. */
export function refuseAudio(msg: NodeMessage): void {
  const bytes = bytesOf(msg.payload);
  const isNamedAudio = msg.topic === "audio" || msg.topic === "clip" || !isBlank(msg.sampleRate);
  if (bytes && (isNamedAudio || holdsFile(msg, bytes)))
    throw badInput("This is audio, not text. To have it read, put an intercom-caption node before this one.");
}

/**
 * A call or a station gives its typing as `text`, and each line again as it is finished. Shown every message of a
 * sink, the returned function is true for a line that the sink has just had as typing.
 */
export function followTyping(): (msg: NodeMessage) => boolean {
  let finished: { source: string; line: string }[] = [];
  const lines = new Lines<string>((source, line) => finished.push({ source, line }));
  return (msg) => {
    const { topic, payload } = msg;
    const source = sourceOf(msg) ?? "";
    if (typeof payload !== "string") return false;
    if (topic === "text") {
      finished = [];
      lines.push(source, payload.slice(0, MAX_QUEUED_CHARACTERS), 0);
    }
    const isRepeat = topic === "line" && finished[0]?.source === source && finished[0].line === payload;
    if (isRepeat) finished.shift();
    return isRepeat;
  };
}
