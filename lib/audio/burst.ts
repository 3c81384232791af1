import type { ClientId } from "../core/machine";
import type { Priority } from "../core/priority";
import type { Trail } from "../core/trails";

/** A piece of one talk burst, as every source's machine reports it. */
export interface BurstEvent<Details = unknown> {
  readonly type: "audio";
  /** Tells apart the bursts of one endpoint. */
  readonly burst: number;
  readonly sampleRate: number;
  /** Owns its whole buffer, since a view would carry the rest across threads. */
  readonly samples: Int16Array;
  readonly end: boolean;
  /** The talker's name. */
  readonly source: string;
  /** What the protocol adds to each audio message. */
  readonly details: Details;
  /** What the protocol says of its urgency. */
  readonly priority?: Priority;
  readonly trail?: Trail;
  /** Where the talker is, for half duplex; see `Rooms`. */
  readonly room?: string;
  /** Added by the engine, for each client. */
  readonly stream?: StreamMark;
}

export interface StreamMark {
  readonly id: string;
  readonly seq: number;
  /** The names of the patch cords that have carried this piece already. */
  readonly cords: readonly string[];
}

/** Gives the next piece of a talker's audio; after an `end`, that begins another burst. */
export type BurstWriter<Details> = (piece: Omit<BurstEvent<Details>, "type" | "burst">) => void;

/** Numbers the bursts of one endpoint, and gives them to the clients that listen. */
export class Bursts<Details> {
  private count = 0;

  constructor(private readonly emit: (client: ClientId, event: BurstEvent<Details>) => void) {}

  /** One for each talker. `listeners` is read anew for every piece. */
  writerFor(listeners: ReadonlyMap<ClientId, { readonly wantsAudio?: boolean }>): BurstWriter<Details> {
    let burst = this.count++;
    return (piece) => {
      const event = { type: "audio", burst, ...piece } as const;
      // A client that has stopped wanting audio is still owed the end.
      for (const [client, { wantsAudio }] of listeners) if (wantsAudio || piece.end) this.emit(client, event);
      if (piece.end) burst = this.count++;
    };
  }
}
