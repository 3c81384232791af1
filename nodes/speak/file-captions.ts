import type { NodeMessage } from "node-red";
import { type FileSource, lentFile } from "../../lib/audio/file-source";
import { type Failure, IntercomError, messageOf } from "../../lib/core/errors";
import { PRIORITIES } from "../../lib/core/priority";
import { type Job, JobRunner } from "../../lib/engine/job-thread";
import { PhraseCutter } from "../../lib/speech/phrases";
import { PHRASE_SAMPLE_RATE } from "../../lib/speech/sound-meter";
import { ArrivingFile } from "../common/arriving-file";
import type { ClipInput } from "../common/audio-input";
import { FilePieces } from "../common/file-pieces";
import type { Done } from "../common/input-errors";
import type { Captioner, Origin } from "./captioner";

/** Of one priority. */
export const MAX_WAITING_FILES = 100;
export const MAX_WAITING_MB = 256;
/** With a server that hangs, an hour's recording would otherwise fail for hours. */
const MAX_LOST_IN_A_ROW = 3;
/** It is cut on Node-RED's thread, in about 10 ms. */
const PIECE_SAMPLES = PHRASE_SAMPLE_RATE;

interface WaitingFile {
  readonly source: FileSource;
  readonly job: Job;
  readonly origin: Origin;
  readonly done: Done;
  isFinished?: boolean;
}

function refusalFor(sources: readonly FileSource[]): IntercomError | undefined {
  const sizes = sources.map((source) =>
    source instanceof ArrivingFile ? source.receivedBytes : source.size,
  );
  const isTooMany = sizes.length > MAX_WAITING_FILES;
  if (!isTooMany && sizes.reduce((total, size) => total + size) <= MAX_WAITING_MB * 2 ** 20) return undefined;
  const cause = isTooMany ? `${MAX_WAITING_FILES} files are` : `Over ${MAX_WAITING_MB} MB would be`;
  return new IntercomError(
    "refused",
    `${cause} waiting to be captioned. Send the next when a Complete node fires.`,
  );
}

/** Captions clips and files, one of each priority at a time, and decodes no faster than the server answers. */
export class FileCaptions {
  private readonly jobs = new JobRunner();
  private readonly pieces = new FilePieces();
  private readonly queues = PRIORITIES.map((): WaitingFile[] => []);

  constructor(private readonly captioner: Captioner) {}

  /** Returns false for a message that is no further piece of a file. */
  takePiece(msg: NodeMessage): boolean {
    const source = this.pieces.take(msg);
    const queue = source && this.queues.find((files) => files.some((file) => file.source === source));
    const refusal = queue && refusalFor(queue.map((file) => file.source));
    if (refusal) queue.filter((file) => file.source === source).forEach((file) => this.finish(file, refusal));
    return source !== undefined;
  }

  /** `done` is called after its last line. */
  add(input: ClipInput, msg: NodeMessage, done: Done): void {
    const { bytes, rawFormat, sound } = input;
    const arriving = this.pieces.begin(msg, input);
    if (sound) return done();
    try {
      const origin = this.captioner.originOf(msg);
      const queue = this.queues[origin.rank];
      const source = arriving ?? lentFile(bytes);
      const refusal = refusalFor([...queue.map((file) => file.source), source]);
      if (refusal) throw refusal;
      const options = { rawFormat, sampleRate: PHRASE_SAMPLE_RATE };
      const file = {
        source,
        origin,
        done,
        job: this.jobs.open("decodeFile", options, { source, priority: origin.rank }),
      };
      if (queue.push(file) === 1) this.start(file);
    } catch (error) {
      arriving?.close();
      throw error;
    }
  }

  failAll(failure: Failure): void {
    const files = this.queues.flatMap((queue) => queue.splice(0));
    for (const file of files) this.finish(file, IntercomError.from(failure));
  }

  close(): Promise<void> {
    return this.jobs.close();
  }

  private start(file: WaitingFile): void {
    const finish = (error: unknown): void => this.finish(file, error);
    this.caption(file).then(finish, finish);
  }

  private finish(file: WaitingFile, error: unknown): void {
    if (file.isFinished) return;
    file.isFinished = true;
    file.job.cancel();
    if (file.source instanceof ArrivingFile) file.source.close();
    file.done(error);
    const queue = this.queues[file.origin.rank];
    const place = queue.indexOf(file);
    if (place >= 0) queue.splice(place, 1);
    if (place === 0 && queue.length > 0) this.start(queue[0]);
  }

  /** Resolves with what went wrong first, if anything did. */
  private async caption(file: WaitingFile): Promise<unknown> {
    const cutter = new PhraseCutter();
    let firstError: unknown;
    let lostInARow = 0;
    for (;;) {
      const { samples, hasMore, failure } = await file.job.next(PIECE_SAMPLES);
      for (const phrase of [...cutter.push(samples), ...(hasMore ? [] : cutter.end())]) {
        if (file.isFinished) return undefined;
        if (lostInARow === MAX_LOST_IN_A_ROW)
          return new IntercomError("cut", `${messageOf(firstError)} The rest of the file is not captioned.`);
        const error = await new Promise((resolve) => this.captioner.add(phrase, file.origin, resolve));
        firstError ??= error;
        lostInARow = error ? lostInARow + 1 : 0;
      }
      if (!hasMore) return firstError ?? (failure && IntercomError.from(failure));
    }
  }
}
