// Compiles libspeex to WebAssembly, once for each recipe, and puts it in dist/ with its licence.
// Without --required a failure is only a warning, since all else works without Speex.

const { execFileSync } = require("node:child_process");
const { createHash } = require("node:crypto");
const fs = require("node:fs");
const path = require("node:path");
const { ROOT } = require("../project");
const { RELEASE_URL, SHA256, findSource } = require("./source");

const CACHE = path.join(ROOT, ".cache/speex");
const OUTPUT = path.join(ROOT, "dist/lib/codecs");
const NOT_THE_CODEC = /^(test|kiss_|smallft|vorbis|speex_header|stereo)/;
const INCLUDED_BY_SEARCH = ["cb_search.c", "vq.c"];
const FLAGS = [
  ...[
    "-O3",
    "-mllvm",
    "-unroll-threshold=2000",
    "-mexec-model=reactor",
    "-DFLOATING_POINT",
    "-DEXPORT=",
    "-DVAR_ARRAYS",
    "-DOS_SUPPORT_CUSTOM",
  ],
  ...["-DDISABLE_WARNINGS", "-DDISABLE_NOTIFICATIONS", "-DRELEASE", "-I.", "-w"],
  ...["-Wl,--strip-all,--stack-first,-z,stack-size=131072", "-lm"],
];
const OUR_FILES = {
  "glue.c": fs.readFileSync(path.join(__dirname, "glue.c"), "utf8"),
  "search.c": fs.readFileSync(path.join(__dirname, "search.c"), "utf8"),
  // Without these, the module would import a file system.
  "os_support_custom.h": `
    #define OVERRIDE_SPEEX_FATAL
    #define OVERRIDE_SPEEX_PUTC
    #define _speex_fatal(text, file, line) __builtin_trap()
    #define _speex_putc(character, file) ((void)0)`,
};
const TYPES_HEADER = `
  #include <stdint.h>
  typedef int16_t spx_int16_t;
  typedef uint16_t spx_uint16_t;
  typedef int32_t spx_int32_t;
  typedef uint32_t spx_uint32_t;`;

/**
 * @param {string} folder
 * @returns {Record<string, Uint8Array>}
 */
function readSources(folder) {
  const names = fs.readdirSync(folder).filter((name) => /\.[ch]$/.test(name));
  return Object.fromEntries(names.map((name) => [name, fs.readFileSync(path.join(folder, name))]));
}

/**
 * @param {string} product The folder that gets the results.
 * @returns {Promise<void>}
 */
async function compile(product) {
  console.error("Compiling libspeex to WebAssembly, which takes about half a minute…");
  execFileSync("tar", ["-xzf", "-"], { cwd: CACHE, input: await findSource(CACHE) });
  const tree = path.join(CACHE, "speex-1.2.1");
  const library = readSources(path.join(tree, "libspeex"));
  const headers = { ...readSources(path.join(tree, "include/speex")), "speex_config_types.h": TYPES_HEADER };
  const units = Object.keys(library).filter(
    (name) => name.endsWith(".c") && !NOT_THE_CODEC.test(name) && !INCLUDED_BY_SEARCH.includes(name),
  );

  const { commands } = await import("@yowasp/clang");
  // Loading it this way keeps its progress off standard output, where npm pack prints its result.
  await commands.size(["--version"], {}, { fetchProgress: () => {}, stdout: () => {} });
  const args = ["glue.c", "search.c", ...units, ...FLAGS, "-o", "speex.wasm"];
  const files = await commands.clang(args, { ...library, ...OUR_FILES, speex: headers });
  const wasm = files?.["speex.wasm"];
  if (!(wasm instanceof Uint8Array)) throw new Error("clang wrote nothing");
  fs.mkdirSync(product, { recursive: true });
  fs.copyFileSync(path.join(tree, "COPYING"), path.join(product, "speex.LICENSE.txt"));
  fs.writeFileSync(path.join(product, "speex.wasm"), wasm);
  fs.rmSync(tree, { recursive: true });
}

/** @returns {Promise<void>} */
async function main() {
  const recipe = JSON.stringify([SHA256, FLAGS, OUR_FILES, TYPES_HEADER]);
  const product = path.join(CACHE, createHash("sha256").update(recipe).digest("hex").slice(0, 16));
  fs.mkdirSync(CACHE, { recursive: true });
  if (!fs.existsSync(path.join(product, "speex.wasm"))) await compile(product);
  fs.cpSync(product, OUTPUT, { recursive: true });
}

main().catch((error) => {
  console.error(`Speex could not be built: ${error.message}`);
  console.error(`Download ${RELEASE_URL}, set SPEEX_SOURCE to its path, and build again.`);
  if (process.argv.includes("--required")) process.exitCode = 1;
});
