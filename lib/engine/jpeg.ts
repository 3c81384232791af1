import { execFile } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:fs";
import { access, readFile } from "node:fs/promises";
import { setPriority } from "node:os";
import { delimiter, join } from "node:path";
import { Worker } from "node:worker_threads";
import { IntercomError, badInput } from "../core/errors";
import { installAdvice, isInstalled } from "../core/optional-packages";
import type { JpegWork } from "./jpeg-worker";

const PACKAGE = "@ffmpeg/core";
const TIME_LIMIT_MS = 20_000;
const MAX_PIXELS = 4096 * 2304;
const MAX_OUTPUT_BYTES = 64 * 2 ** 20;
/** The compiled decoder is large, and is kept only while pictures are being asked for. */
const MODULE_KEPT_MS = 300_000;
const BELOW_MEDIA_PRIORITY = 10;
const START_OF_IMAGE = Buffer.from([0xff, 0xd8, 0xff]);
const START_OF_FRAME = 0xc0;

export interface Jpeg {
  readonly bytes: Buffer;
  readonly width: number;
  readonly height: number;
}

/** Gives the JPEG files, one after another, of the pictures from the number `first` on. */
type Decoder = (video: Buffer, first: number, signal: AbortSignal) => Promise<Buffer>;

function argumentsFor(input: string, first: number, output: string): string[] {
  return [
    ...[
      "-v",
      "error",
      "-threads",
      "1",
      "-max_pixels",
      String(MAX_PIXELS),
      "-f",
      "h264",
      "-r",
      "25",
      "-i",
      input,
    ],
    ...[
      "-vf",
      `select=gte(n\\,${first}),setpts=N/25/TB`,
      "-pix_fmt",
      "yuvj420p",
      "-c:v",
      "mjpeg",
      "-q:v",
      "3",
    ],
    // The WebAssembly build hangs while it works out optimal tables.
    ...["-huffman", "default", "-threads", "1", "-f", "image2pipe", output],
  ];
}

function programDecoder(program: string): Decoder {
  return (video, first, signal) =>
    new Promise((resolve) => {
      const options = {
        encoding: "buffer",
        maxBuffer: MAX_OUTPUT_BYTES,
        signal,
        killSignal: "SIGKILL",
        windowsHide: true,
      } as const;
      const child = execFile(program, argumentsFor("pipe:0", first, "pipe:1"), options, (error, output) =>
        resolve(error ? Buffer.alloc(0) : output),
      );
      // It may end before it has read all, or has been made to yield.
      child.stdin?.on("error", () => {}).end(video);
      try {
        if (child.pid) setPriority(child.pid, BELOW_MEDIA_PRIORITY);
      } catch {
        return;
      }
    });
}

let compiled: { module: Promise<WebAssembly.Module>; expiry: NodeJS.Timeout } | undefined;

/** Each picture has a thread and an instance of its own, since one instance fails after about 100 commands. */
const packageDecoder: Decoder = async (video, first, signal) => {
  const script = require.resolve(PACKAGE);
  compiled ??= {
    module: readFile(script.replace(/\.js$/, ".wasm")).then((bytes) => WebAssembly.compile(bytes)),
    expiry: setTimeout(() => (compiled = undefined), MODULE_KEPT_MS).unref(),
  };
  compiled.expiry.refresh();
  const work: JpegWork = {
    script,
    module: await compiled.module,
    video,
    args: argumentsFor("in", first, "out"),
  };
  const worker = new Worker(join(__dirname, "jpeg-worker.js"), { workerData: work });
  try {
    const [output] = (await once(worker, "message", { signal })) as [Uint8Array];
    return Buffer.from(output);
  } catch {
    return Buffer.alloc(0);
  } finally {
    await worker.terminate();
  }
};

/** Looks each time, so that what has just been installed works with no restart. */
export async function findDecoder(): Promise<Decoder> {
  const name = process.platform === "win32" ? "ffmpeg.exe" : "ffmpeg";
  for (const folder of (process.env.PATH ?? "").split(delimiter).filter(Boolean)) {
    const program = join(folder, name);
    if (
      await access(program, constants.X_OK).then(
        () => true,
        () => false,
      )
    )
      return programDecoder(program);
  }
  if (isInstalled(PACKAGE)) return packageDecoder;
  throw new IntercomError(
    "refused",
    `No ffmpeg to make pictures with. Install it, or its stand-in. ${installAdvice(PACKAGE)}`,
  );
}

/** ITU-T T.81, annex B: the last of several files, and the size in its frame header. */
function lastJpegOf(output: Buffer): Jpeg | undefined {
  const bytes = output.subarray(Math.max(output.lastIndexOf(START_OF_IMAGE), 0));
  for (let offset = 2; offset + 9 <= bytes.length; offset += 2 + bytes.readUInt16BE(offset + 2))
    if (bytes[offset + 1] === START_OF_FRAME)
      return { bytes, height: bytes.readUInt16BE(offset + 5), width: bytes.readUInt16BE(offset + 7) };
  return undefined;
}

async function decode(pictures: readonly Uint8Array[], stop: AbortSignal): Promise<Jpeg> {
  stop.throwIfAborted();
  const decoder = await findDecoder();
  const limit = new AbortController();
  const abort = (): void => limit.abort();
  const timer = setTimeout(abort, TIME_LIMIT_MS);
  stop.addEventListener("abort", abort);
  try {
    // A few before the last are asked for too, in case the decoder has dropped some. The keyframe is the last resort.
    for (const tried of pictures.length > 1 ? [pictures, pictures.slice(0, 1)] : [pictures]) {
      const jpeg = lastJpegOf(
        await decoder(Buffer.concat(tried), Math.max(tried.length - 3, 0), limit.signal),
      );
      stop.throwIfAborted();
      if (jpeg) return jpeg;
      if (limit.signal.aborted)
        throw new IntercomError("refused", `No picture after ${TIME_LIMIT_MS / 1000} s of decoding.`);
    }
    throw badInput("The video cannot be decoded. It must be H.264 of at most 4096 × 2304, with SPS and PPS.");
  } finally {
    clearTimeout(timer);
    stop.removeEventListener("abort", abort);
  }
}

let latest: Promise<unknown> = Promise.resolve();

/** The last of `pictures`, which start with a keyframe. One is made at a time, off the main and the media thread. */
export function makeJpeg(pictures: readonly Uint8Array[], stop: AbortSignal): Promise<Jpeg> {
  const making = latest.then(() => decode(pictures, stop));
  latest = making.then(
    () => undefined,
    () => undefined,
  );
  return making;
}
