export { Cleaner } from "./cleaner";
export { FAULTS, type Fault } from "../h264/faults";
export { parseSprop } from "../h264/parameter-sets";
export type { SessionReport } from "./reports";
export { readCleanerSettings } from "./settings";
export type { CleanerEvent, CleanerHost, CleanerSettings, Port, SessionNews } from "./types";
export { VideoRepair } from "../h264/video-repair";
export type { RepairSettings } from "../h264/types";
