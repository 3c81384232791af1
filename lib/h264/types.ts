import type { TimestampMode } from "./picture-clock";

export interface RepairSettings {
  readonly maxFrameWaitMs: number;
  readonly injectCachedSpsPps: boolean;
  readonly timestamps: TimestampMode;
}
