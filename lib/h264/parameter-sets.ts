import { remember } from "../core/bounded-map";
import { NAL, nalType, readExpGolomb } from "../rtp/h264";
import type { Findings } from "./faults";

const MAX_SETS_OF_A_KIND = 8;
const MAX_SET_BYTES = 1200;
const SPS_ID_OFFSET = 4;
const BASELINE_PROFILE = 66;

/** Reads `sprop-parameter-sets` (RFC 6184, section 8.1); undefined unless it holds an SPS and a PPS. */
export function parseSprop(text: string): Uint8Array[] | undefined {
  const parts = text.split(",").map((part) => part.trim());
  if (!parts.every((part) => /^[\w+/-]*=*$/.test(part))) return undefined;
  // Some cameras leave the start code on.
  const units = parts
    .map((part) => Buffer.from(part, "base64"))
    .map((unit) => (unit[0] === 0 ? unit.subarray(unit.indexOf(1) + 1) : unit));
  const has = (type: number): boolean => units.some((unit) => nalType(unit[0]) === type);
  return has(NAL.sps) && has(NAL.pps) ? units : undefined;
}

/** The SPS and PPS that are in force, for a keyframe that comes without them. */
export class ParameterSets {
  private readonly cache = { sps: new Map<number, Uint8Array>(), pps: new Map<number, Uint8Array>() };
  private readonly isInPicture = { sps: false, pps: false };
  private readonly isInStream = { sps: false, pps: false };
  private profile: number | undefined;

  constructor(private readonly findings: Findings) {}

  get allowsBFrames(): boolean {
    return this.profile !== BASELINE_PROFILE;
  }

  get inForce(): Uint8Array[] {
    return [...this.cache.sps.values(), ...this.cache.pps.values()];
  }

  /** The stream's own sets outrank those of the SDP. */
  takeFromSdp(units: readonly Uint8Array[]): void {
    if (!this.isInStream.sps || !this.isInStream.pps) for (const unit of units) this.keep(unit);
  }

  takeFromStream(unit: Uint8Array): void {
    const kind = this.keep(unit);
    if (kind) this.isInPicture[kind] = this.isInStream[kind] = true;
  }

  /** It belongs to an earlier picture. */
  takeLate(unit: Uint8Array): void {
    const kind = this.keep(unit);
    if (kind) this.isInStream[kind] = true;
  }

  beginPicture(): void {
    this.isInPicture.sps = this.isInPicture.pps = false;
  }

  /** What to put before a keyframe's first slice. Sets that only the SDP has are always put. */
  missingFromKeyframe(repeatsCached: boolean): Uint8Array[] {
    const { cache, isInPicture, isInStream, findings } = this;
    if (isInPicture.sps && isInPicture.pps) return [];
    if (cache.sps.size === 0 || cache.pps.size === 0) {
      findings.note("unknown_parameter_sets");
      return [];
    }
    if (!repeatsCached && isInStream.sps && isInStream.pps) return [];
    findings.note("missing_parameter_sets");
    const sps = isInPicture.sps ? [] : [...cache.sps.values()];
    findings.counters.injected_sps += sps.length;
    findings.counters.injected_pps += cache.pps.size;
    return [...sps, ...cache.pps.values()];
  }

  private keep(unit: Uint8Array): "sps" | "pps" | undefined {
    const type = nalType(unit[0]);
    if ((type !== NAL.sps && type !== NAL.pps) || unit.length > MAX_SET_BYTES) return undefined;
    const kind = type === NAL.sps ? "sps" : "pps";
    if (kind === "sps") this.profile = unit[1];
    const id = readExpGolomb(unit, kind === "sps" ? SPS_ID_OFFSET : 1) ?? 0;
    remember(this.cache[kind], id, Uint8Array.from(unit), MAX_SETS_OF_A_KIND);
    return kind;
  }
}
