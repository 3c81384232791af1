import { readFileSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";

// An upgrade replaces the files under a running Node-RED, so a thread that starts later would run other code than
// the nodes that it serves.

const LIB = join(__dirname, "..");

function sizesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return sizesIn(path);
    return entry.name.endsWith(".js") ? [`${entry.name} ${statSync(path).size}`] : [];
  });
}

/** Each thread takes it once, as it starts. It goes by sizes: times change when the same release is put back. */
export const BUILD = readFileSync(join(LIB, "../../package.json"), "utf8") + sizesIn(LIB).sort().join();

export const RESTART_NEEDED = "Restart Node-RED: the intercom nodes have been upgraded";

/** For a worker's entry point. The nodes of 0.1 name no build, and show the error's message as a thread's crash. */
export function checkSameBuild(workerData: { readonly build?: string } | null | undefined): void {
  if (workerData?.build !== BUILD) throw new Error(RESTART_NEEDED);
}
