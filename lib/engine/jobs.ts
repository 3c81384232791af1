import type { DecodeOptions } from "../audio/file-decoder";
import type { SpeechRequest } from "../audio/speech";
import type { Failure } from "../core/errors";

/** The slow work that is kept off both the main and the media thread. Each gives mono samples, piece by piece. */
export interface JobInputs {
  decodeFile: DecodeOptions;
  speak: SpeechRequest;
}

export type JobName = keyof JobInputs;

export interface JobPiece {
  /** They own their buffer, and may be none. */
  readonly samples: Int16Array;
  readonly hasMore: boolean;
  /** Why there is no more, after these samples. */
  readonly failure?: Failure;
}

export interface JobOpening {
  readonly name: JobName;
  readonly input: JobInputs[JobName];
  readonly size: number;
  readonly priority: number;
  /** What a thread that died has given already. */
  readonly skippedSamples: number;
}

export type JobRequest = { readonly id: number } & (
  | ({ readonly type: "open" } & JobOpening)
  | { readonly type: "next"; readonly minSamples: number }
  /** Answers a `read`. */
  | { readonly type: "bytes"; readonly bytes: Uint8Array; readonly size: number }
  | { readonly type: "close" }
  /** Belongs to no job. */
  | { readonly type: "warm up" }
);

export type JobReport = { readonly id: number } &
  /** A thread that `isSpoilt` must be given no new job. */
  (
    | { readonly type: "piece"; readonly piece: JobPiece; readonly isSpoilt: boolean }
    /** The file stays with the main thread, so that it is never in memory twice. */
    | { readonly type: "read"; readonly offset: number; readonly minBytes: number }
    /** Answers a `close`, once the job has let go of all that it held. A thread that `isHeavy` holds on to much memory. */
    | { readonly type: "closed"; readonly isHeavy: boolean }
  );

export interface JobWorkerData {
  readonly build: string;
  /** Shared memory, which shows a thread that hangs: the job at work, and a count of all steps. */
  readonly pulse: Int32Array;
}

export const PULSE = { job: 0, steps: 1 };
