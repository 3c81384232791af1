import type { BrowserId, Visitor } from "./types";
import type { KeyName } from "./wire";

/** One holding of a key. */
export interface Press {
  readonly key: KeyName;
  readonly atMs: number;
  readonly callId?: string;
}

/** A browser as the machine knows it. */
export interface Browser extends Visitor {
  readonly id: BrowserId;
  /** Begins the trail of its audio, by which it is kept from hearing itself. */
  readonly place: string;
  /** Oldest first. */
  readonly presses: Map<KeyName, Press>;
}
