import type { Inspection, MachineStatus } from "../../lib/core/machine";

// What the sidebar's routes give to the editor.

export interface EndpointState extends Inspection {
  readonly id: string;
  /** The type of the node that owns it. */
  readonly type: string;
  readonly name: string;
  readonly status: MachineStatus;
  /** The nodes on it that can be listened to. */
  readonly sources: readonly { readonly id: string; readonly name: string }[];
  /** The nodes on it that can be talked into. */
  readonly sinks: EndpointState["sources"];
}

export interface AudioChunk {
  readonly burst: number;
  readonly sampleRate: number;
  /** 16-bit little-endian. */
  readonly base64: string;
  readonly end: boolean;
}

export interface AudioBatch {
  readonly chunks: readonly AudioChunk[];
  /** To ask for next. */
  readonly next: number;
}
