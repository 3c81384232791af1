import { existsSync } from "node:fs";
import { join } from "node:path";

/** Looks at the disk: a `require` or `import` that has failed once keeps failing until Node.js restarts. */
export function isInstalled(packageName: string): boolean {
  return module.paths.some((folder) => existsSync(join(folder, packageName, "package.json")));
}

export function installAdvice(packageName: string): string {
  return `In Node-RED's user folder, run: npm install ${packageName}`;
}
