import type { BurstEvent } from "../../lib/audio/burst";
import type { Inspection, MachineStatus } from "../../lib/core/machine";

export interface Inspectable {
  readonly status: MachineStatus;
  inspect(): Promise<Inspection>;
}

/** Carries out what a user does in the sidebar. Rejects with an IntercomError. */
export type Action = (body: Record<string, unknown>) => Promise<void>;

export interface LiveEndpoint {
  readonly type: string;
  readonly name: string;
  readonly endpoint: Inspectable;
  readonly act?: Action;
}

export interface LiveSink {
  readonly name: string;
  readonly endpoint: object;
}

export interface LiveSource extends LiveSink {
  /** Its Audio setting is not off. */
  readonly givesAudio: boolean;
  /** Returns the function that stops it. */
  tap(onAudio: (event: BurstEvent<object>) => void): () => void;
}

/** What is deployed, by node id. Nodes add and remove themselves; only the sidebar reads it. */
export const liveEndpoints = new Map<string, LiveEndpoint>();
export const liveSources = new Map<string, LiveSource>();
export const liveSinks = new Map<string, LiveSink>();
