import { createRequire } from "node:module";
import { parentPort, workerData } from "node:worker_threads";

/** The arguments read the file `in` and write the file `out`. */
export interface JpegWork {
  readonly script: string;
  readonly module: WebAssembly.Module;
  readonly video: Uint8Array;
  readonly args: readonly string[];
}

/** The part of @ffmpeg/core that we use. Its files are in memory. */
type CreateCore = (options: {
  instantiateWasm(imports: WebAssembly.Imports, done: (instance: WebAssembly.Instance) => void): void;
}) => Promise<{
  readonly FS: { writeFile(name: string, bytes: Uint8Array): void; readFile(name: string): Uint8Array };
  exec(...args: string[]): number;
}>;

async function run({ script, module, video, args }: JpegWork): Promise<void> {
  // It is built for a browser's worker.
  Object.assign(globalThis, { self: globalThis, location: { href: "" } });
  const createCore = createRequire(__filename)(script) as CreateCore;
  const core = await createCore({
    instantiateWasm: (imports, done) => void WebAssembly.instantiate(module, imports).then(done),
  });
  core.FS.writeFile("in", video);
  core.exec(...args);
  parentPort?.postMessage(core.FS.readFile("out"));
}

void run(workerData as JpegWork);
