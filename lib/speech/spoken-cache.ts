import type { Spoken, Utterance } from "./types";

export const MAX_CACHED_MB = 32;
export const MAX_CACHED_TEXTS = 256;

const keyOf = ({ text, voice, pace }: Utterance): string => JSON.stringify([text, voice, pace]);

/** What a server has said. The text that has gone unused for longest makes room. */
export class SpokenCache {
  private readonly entries = new Map<string, Spoken>();
  private bytes = 0;

  get(utterance: Utterance): Spoken | undefined {
    const spoken = this.entries.get(keyOf(utterance));
    if (spoken) this.set(utterance, spoken);
    return spoken;
  }

  set(utterance: Utterance, spoken: Spoken): void {
    const maxBytes = MAX_CACHED_MB * 2 ** 20;
    // One long reading must not push out all the alarms.
    if (spoken.samples.byteLength > maxBytes / 4) return;
    const key = keyOf(utterance);
    this.forget(key);
    this.entries.set(key, spoken);
    this.bytes += spoken.samples.byteLength;
    for (const oldest of this.entries.keys()) {
      if (this.bytes <= maxBytes && this.entries.size <= MAX_CACHED_TEXTS) break;
      this.forget(oldest);
    }
  }

  private forget(key: string): void {
    this.bytes -= this.entries.get(key)?.samples.byteLength ?? 0;
    this.entries.delete(key);
  }
}
