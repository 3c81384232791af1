import { messageOf } from "../../../lib/core/errors";
import type { AudioBatch } from "../../common/live-state";
import { Player } from "./player";
import { RequestError, request } from "../../common/editor/request";

/** A source is gone for a moment during a deploy. */
const RETRY_AFTER_MS = 1000;
const MAX_RETRIES = 5;

/** One source at a time: each takes one of the browser's six connections to Node-RED. */
let current: { sourceId: string; player: Player; onStop: () => void } | undefined;

export function isListeningTo(sourceId: string): boolean {
  return current?.sourceId === sourceId;
}

export function stopListening(): void {
  const stopped = current;
  current = undefined;
  stopped?.player.close();
  stopped?.onStop();
}

export async function listenTo(
  sourceId: string,
  onStop: () => void,
  onError: (message: string) => void,
): Promise<void> {
  stopListening();
  const mine = (current = { sourceId, player: new Player(), onStop });
  for (let query = "", retries = 0; current === mine;) {
    try {
      const { chunks, next } = await request<AudioBatch>(`audio/${encodeURIComponent(sourceId)}${query}`);
      if (current === mine) for (const chunk of chunks) mine.player.play(chunk);
      [query, retries] = [`?from=${next}`, 0];
    } catch (error) {
      const mayPass = error instanceof RequestError && [0, 404].includes(error.httpStatus);
      if (mayPass && retries++ < MAX_RETRIES) {
        await new Promise((resolve) => setTimeout(resolve, RETRY_AFTER_MS));
      } else if (current === mine) {
        stopListening();
        onError(messageOf(error));
      }
    }
  }
}
