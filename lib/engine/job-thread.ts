import { type FileSource, wholeFile } from "../audio/file-source";
import { NO_SAMPLES, joinSamples } from "../audio/pcm";
import { type Failure, IntercomError, STOPPED_BY_CLOSE } from "../core/errors";
import { rankOf } from "../core/priority";
import { JobPool, type JobThread, type Tenant } from "./job-pool";
import type { JobInputs, JobName, JobPiece, JobReport } from "./jobs";
import { RESTART_NEEDED } from "./same-build";

const BLOCK_BYTES = 2 ** 17;
const WHOLE_RUN_SAMPLES = 2 ** 20;
const NO_FILE = wholeFile(new Uint8Array(0));

/** Speech has one thread, since its engine is large and slow to load. */
const POOLS: Record<JobName, JobPool> = {
  decodeFile: new JobPool({ threads: 4, hangSec: 10 }),
  speak: new JobPool({ threads: 1, hangSec: 60 }),
};

export interface JobOptions {
  /** The file, for a job that reads one. */
  readonly source?: FileSource;
  /** A rank. Of the jobs that share a thread, the highest works first. */
  readonly priority?: number;
}

let lastId = 0;

function crashFailure(name: JobName, reason: string): Failure {
  if (reason === RESTART_NEEDED) return { code: "refused", message: `${reason}.` };
  return name === "speak"
    ? { code: "refused", message: `The speech engine stopped (${reason}). Send it again.` }
    : {
        code: "bad-input",
        message: `The file's decoder stopped (${reason}). Convert the file to WAV or MP3.`,
      };
}

/** Work that is done a piece at a time, and only when asked for. It takes a thread with its first piece. */
export class Job<Name extends JobName = JobName> implements Tenant {
  private readonly id = ++lastId;
  private thread: JobThread | undefined;
  private asked: { minSamples: number; resolve(piece: JobPiece): void } | undefined;
  private givenSamples = 0;
  private isReading = false;
  private isClosed = false;

  constructor(
    private readonly name: Name,
    private readonly input: JobInputs[Name],
    private readonly options: Required<JobOptions>,
    private readonly onClosed: () => void,
  ) {}

  get isOwed(): boolean {
    return this.isClosed || (this.asked !== undefined && !this.isReading);
  }

  /** At least `minSamples`, but for the last piece. Wait for each answer before asking again. */
  next(minSamples: number): Promise<JobPiece> {
    if (this.isClosed)
      return Promise.resolve({ samples: NO_SAMPLES, hasMore: false, failure: STOPPED_BY_CLOSE });
    return new Promise((resolve) => {
      this.asked = { minSamples, resolve };
      this.ask(minSamples);
    });
  }

  /** All of the audio at once. */
  async whole(): Promise<Int16Array> {
    const parts: Int16Array[] = [];
    for (;;) {
      const { samples, hasMore, failure } = await this.next(WHOLE_RUN_SAMPLES);
      if (failure) throw IntercomError.from(failure);
      parts.push(samples);
      if (!hasMore) return joinSamples(parts);
    }
  }

  /** Stops the work. A piece that has been asked for comes back empty, with a failure. */
  cancel(): void {
    this.answer({ samples: NO_SAMPLES, hasMore: false, failure: STOPPED_BY_CLOSE });
  }

  take(report: JobReport): void {
    if (this.isClosed) return;
    if (report.type === "read") void this.supply(report.offset, report.minBytes);
    if (report.type === "piece") this.answer(report.piece);
  }

  /** An innocent job starts again in another thread, which leaves out what has been given. */
  evicted(reason: string, isToBlame: boolean): void {
    this.thread = undefined;
    this.isReading = false;
    if (!this.asked) return;
    if (isToBlame)
      this.answer({ samples: NO_SAMPLES, hasMore: false, failure: crashFailure(this.name, reason) });
    else this.ask(this.asked.minSamples);
  }

  private ask(minSamples: number): void {
    const { id, name, input, givenSamples: skippedSamples } = this;
    const { source, priority } = this.options;
    if (!this.thread) {
      this.thread = POOLS[name].choose(priority >= rankOf("priority"));
      this.thread.admit(id, this);
      this.thread.post({ type: "open", id, name, input, size: source.size, priority, skippedSamples });
    }
    this.thread.post({ type: "next", id, minSamples });
  }

  private async supply(offset: number, minBytes: number): Promise<void> {
    const { id, thread } = this;
    const { source } = this.options;
    this.isReading = true;
    const block = await source.read(offset, minBytes);
    if (thread !== this.thread) return;
    this.isReading = false;
    const bytes = new Uint8Array(block.subarray(0, Math.max(minBytes, BLOCK_BYTES)));
    thread?.post({ type: "bytes", id, bytes, size: source.size }, [bytes.buffer]);
  }

  private answer(piece: JobPiece): void {
    this.givenSamples += piece.samples.length;
    this.asked?.resolve(piece);
    this.asked = undefined;
    if (piece.hasMore || this.isClosed) return;
    this.isClosed = true;
    this.thread?.post({ type: "close", id: this.id });
    this.onClosed();
  }
}

let users = 0;

/** One user of the job threads, which stop when they are idle, and with their last user. */
export class JobRunner {
  private readonly jobs = new Set<Job>();
  private isClosed = false;

  constructor() {
    users++;
  }

  /** For a user whose first file must start at once. */
  standByForFiles(): void {
    POOLS.decodeFile.standBy();
  }

  /** The job ends with its last piece, with `cancel`, or with this runner. */
  open<Name extends JobName>(
    name: Name,
    input: JobInputs[Name],
    { source = NO_FILE, priority = 0 }: JobOptions = {},
  ): Job {
    const job: Job = new Job<JobName>(name, input, { source, priority }, () => this.jobs.delete(job));
    this.jobs.add(job);
    return job;
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    for (const job of this.jobs) job.cancel();
    if (--users === 0) await Promise.all(Object.values(POOLS).map((pool) => pool.stop()));
  }
}
