// Finds libspeex's source archive, which is not in the repository.

const { execFileSync } = require("node:child_process");
const { createHash } = require("node:crypto");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");

const ARCHIVE = "speex_1.2.1.orig.tar.gz";
const SHA256 = "4b44d4f2b38a370a2d98a78329fefc56a0cf93d1c1be70029217baae6628feea";
const RELEASE_URL = "https://downloads.xiph.org/releases/speex/speex-1.2.1.tar.gz";
const STEP_LIMIT_MS = 180_000;

/**
 * @param {string[]} args
 * @param {string} [cwd]
 * @returns {string}
 */
function aptGet(args, cwd) {
  return execFileSync("apt-get", args, { cwd, encoding: "utf8", stdio: "pipe", timeout: STEP_LIMIT_MS });
}

/**
 * The machine's own archives, as deb-src entries in either of apt's two formats.
 * @param {string} folder
 * @returns {void}
 */
function writeSourceEntries(folder) {
  const parts = "/etc/apt/sources.list.d";
  const files = fs.existsSync(parts) ? fs.readdirSync(parts).map((name) => path.join(parts, name)) : [];
  fs.mkdirSync(folder);
  ["/etc/apt/sources.list", ...files].forEach((file, index) => {
    if (!/\.(list|sources)$/.test(file) || !fs.existsSync(file)) return;
    const text = fs.readFileSync(file, "utf8");
    // Leaves third-party repositories alone.
    if (!/debian|ubuntu|raspbian/i.test(text)) return;
    const entries = text.replace(/^\s*deb(?=\s)/gm, "deb-src").replace(/^Types:.*$/gim, "Types: deb-src");
    fs.writeFileSync(path.join(folder, index + path.extname(file)), entries);
  });
}

/**
 * Works in a folder of its own, so it needs no root and changes nothing on the machine.
 * @returns {Buffer}
 */
function fromApt() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "speex-"));
  try {
    fs.mkdirSync(path.join(folder, "lists/partial"), { recursive: true });
    writeSourceEntries(path.join(folder, "sources"));
    const options = [
      "Dir::Etc::SourceList=/dev/null",
      `Dir::Etc::SourceParts=${folder}/sources`,
      `Dir::State::Lists=${folder}/lists`,
      `Dir::Cache=${folder}`,
    ].flatMap((option) => ["-o", option]);
    try {
      aptGet([...options, "-qq", "update"]);
    } catch {
      // One archive with no sources fails the update, though the others have been read.
    }
    aptGet([...options, "-qq", "source", "--download-only", "speex"], folder);
    if (!fs.existsSync(path.join(folder, ARCHIVE))) throw new Error("apt has another version of libspeex");
    return fs.readFileSync(path.join(folder, ARCHIVE));
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** @returns {Promise<Buffer>} */
async function fromXiph() {
  const response = await fetch(RELEASE_URL, { signal: AbortSignal.timeout(STEP_LIMIT_MS) });
  if (!response.ok) throw new Error(`${RELEASE_URL} answered ${response.status}`);
  return Buffer.from(await response.arrayBuffer());
}

/**
 * @param {Buffer} archive
 * @param {string} origin
 * @returns {Buffer}
 */
function verified(archive, origin) {
  if (createHash("sha256").update(archive).digest("hex") === SHA256) return archive;
  throw new Error(`${origin} is not libspeex 1.2.1: its SHA-256 differs`);
}

/**
 * apt may be missing or out of reach, or have another version, as Ubuntu 22.04 does.
 * @returns {Promise<Buffer>}
 */
async function download() {
  try {
    return verified(fromApt(), "apt's archive");
  } catch (aptError) {
    const archive = await fromXiph().catch((error) => {
      const [aptReason] = String(aptError).split("\n");
      throw new Error(`apt failed (${aptReason}), and so did the download (${error})`);
    });
    return verified(archive, "the download");
  }
}

/**
 * Takes SPEEX_SOURCE, else the cache, else apt, else the release download.
 * @param {string} cacheFolder
 * @returns {Promise<Buffer>}
 */
async function findSource(cacheFolder) {
  const cached = path.join(cacheFolder, ARCHIVE);
  const file = process.env.SPEEX_SOURCE || (fs.existsSync(cached) ? cached : undefined);
  const archive = file ? verified(fs.readFileSync(file), file) : await download();
  fs.writeFileSync(cached, archive);
  return archive;
}

module.exports = { RELEASE_URL, SHA256, findSource };
