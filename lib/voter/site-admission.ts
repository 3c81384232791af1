import type { Mode, SiteSettings, VoterSettings } from "./types";

const MIN_GENERAL_BUFFER_MS = 160;

/** Why a site cannot work in the mode that it asks for, in the words that follow its name. */
export function refusalOf(
  mode: Mode,
  site: SiteSettings,
  voter: VoterSettings,
  hasMaster: boolean,
): string | undefined {
  if (mode === "gps") return hasMaster ? undefined : "is GPS-timed, but no site is the master";
  if (site.master) return "is general-purpose, but a master must be GPS-timed";
  return voter.bufferMs < MIN_GENERAL_BUFFER_MS
    ? `is general-purpose, and needs a buffer of at least ${MIN_GENERAL_BUFFER_MS} ms`
    : undefined;
}
