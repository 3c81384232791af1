import { spawn } from "node:child_process";
import { once } from "node:events";
import { type IntercomError, badInput } from "../../core/errors";
import { printable } from "../../core/text";
import { toMono } from "../pcm";
import type { Recording } from "../recording";

const SILENCE_LIMIT_MS = 8000;
const MAX_LOG_CHARACTERS = 200;

/** Formats that hold their own audio and have a signature. A playlist names other files, and noise passes for MP3. */
const PROBED_FORMATS = [
  "aiff,amr,ape,asf,ast,au,avi,avr,caf,dsf,dss,flac,flv,iff,ircam,matroska,mmf,mov,mpc,mpc8,mpeg,mpegts,mxf",
  "nistsphere,ogg,oma,pvf,qcp,rm,shn,sox,tak,tta,voc,vqf,w64,wav,wsaud,wv,wve,xwma",
].join(",");

export interface FfmpegInput {
  readonly slices: AsyncIterable<Uint8Array>;
  /** ffmpeg's name for the format, where we know it. */
  readonly format?: string;
  readonly sampleRate: number;
  /** Thrown where there is no ffmpeg. */
  readonly whenAbsent: IntercomError;
  /** Makes the error for a file that it cannot read either. */
  whenUnreadable(reason: string): IntercomError;
}

/** ffmpeg gets the bytes alone: it may open no file and no address. It is paused by its full pipe. */
export async function* readWithFfmpeg(input: FfmpegInput): Recording {
  const { sampleRate } = input;
  const child = spawn(
    "ffmpeg",
    [
      ...["-v", "error", "-nostdin", "-protocol_whitelist", "pipe", "-analyzeduration", "500000"],
      ...(input.format ? ["-f", input.format] : ["-format_whitelist", PROBED_FORMATS]),
      ...["-i", "pipe:0", "-vn", "-ac", "1", "-ar", String(sampleRate), "-f", "s16le", "pipe:1"],
    ],
    { windowsHide: true },
  );
  await once(child, "spawn").catch(() => Promise.reject(input.whenAbsent));
  const exit = new Promise<number | null>((resolve) => child.on("exit", resolve));
  let log = "";
  child.stderr.on("data", (text: Buffer) => (log = (log + text.toString()).slice(0, MAX_LOG_CHARACTERS)));
  // It may end before it has read all.
  child.stdin.on("error", () => {});

  let isWaitingForInput = false;
  let failure: Error | undefined;
  async function feed(): Promise<void> {
    isWaitingForInput = true;
    for await (const slice of input.slices) {
      isWaitingForInput = false;
      if (await new Promise((resolve) => child.stdin.write(slice, resolve))) return;
      isWaitingForInput = true;
    }
  }
  const feeding = feed()
    .catch((error: Error) => (failure = error))
    .finally(() => {
      isWaitingForInput = false;
      child.stdin.end();
    });

  function stop(): void {
    child.kill("SIGKILL");
    for (const pipe of [child.stdin, child.stdout, child.stderr]) pipe.destroy();
  }
  function giveUp(): void {
    if (isWaitingForInput) return;
    failure = badInput(
      `ffmpeg gave nothing for ${SILENCE_LIMIT_MS / 1000} s, and was stopped. Convert the file to WAV or MP3.`,
    );
    stop();
  }

  let watchdog = setInterval(giveUp, SILENCE_LIMIT_MS);
  let exitCode: number | null;
  try {
    let rest = Buffer.alloc(0);
    for await (const chunk of child.stdout as AsyncIterable<Buffer>) {
      clearInterval(watchdog);
      const bytes = Buffer.concat([rest, chunk]);
      rest = bytes.subarray(bytes.length - (bytes.length % 2));
      yield { samples: toMono(bytes, { sampleRate, channels: 1, encoding: "s16" }), sampleRate };
      watchdog = setInterval(giveUp, SILENCE_LIMIT_MS);
    }
    exitCode = await exit;
  } catch (error) {
    throw failure ?? error;
  } finally {
    clearInterval(watchdog);
    stop();
    await Promise.all([exit, feeding]);
  }
  if (failure) throw failure;
  if (exitCode !== 0)
    throw input.whenUnreadable(printable(log.split("\n")[0].replace(/^\[.*?\] |^pipe:0: /, "")));
}
