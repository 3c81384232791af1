import { parentPort, workerData } from "node:worker_threads";
import { decodeFile, decodePieces } from "../audio/file-decoder";
import { hasDecoderFault } from "../audio/file-opener";
import type { FileSource } from "../audio/file-source";
import { joinSamples } from "../audio/pcm";
import { hasLoadedDecoder } from "../audio/readers/packaged";
import { speakPassages } from "../audio/speech";
import { IntercomError, STOPPED_BY_RESET, messageOf } from "../core/errors";
import { Turns } from "./job-turns";
import {
  type JobInputs,
  type JobName,
  type JobOpening,
  type JobPiece,
  type JobReport,
  type JobRequest,
  type JobWorkerData,
  PULSE,
} from "./jobs";
import { checkSameBuild } from "./same-build";

// The entry point of the threads that decode files and speak text.

checkSameBuild(workerData as JobWorkerData | undefined);
const { pulse } = workerData as JobWorkerData;

type Work<Name extends JobName> = (input: JobInputs[Name], source: FileSource) => AsyncGenerator<Int16Array>;

const WORK: { [Name in JobName]: Work<Name> } = { decodeFile: decodePieces, speak: speakPassages };

const BALLAST_SLOTS = 12_000;

const turns = new Turns();

function post(report: JobReport, transfer?: ArrayBuffer[]): void {
  parentPort?.postMessage(report, transfer);
}

function beat(id: number): void {
  Atomics.store(pulse, PULSE.job, id);
  Atomics.add(pulse, PULSE.steps, 1);
}

/**
 * Decoders leave buffers behind, and little else. V8 would let 32 MB of those gather, since it collects early only when
 * its own young heap is full. So each step fills some of that.
 */
function hastenCollection(): unknown[] {
  return new Array(BALLAST_SLOTS).fill(0);
}

/** Fetches the file from the main thread, and keeps the last block. It takes one read at a time. */
class RemoteFile implements FileSource {
  isClosed = false;
  private block: Uint8Array = new Uint8Array(0);
  private blockOffset = 0;
  private wake: (() => void) | undefined;

  constructor(
    private readonly id: number,
    public size: number,
  ) {}

  async read(offset: number, minBytes: number): Promise<Uint8Array> {
    const isAtHand =
      offset >= this.blockOffset &&
      Math.min(offset + minBytes, this.size) <= this.blockOffset + this.block.length;
    if (!isAtHand && !this.isClosed) {
      this.blockOffset = offset;
      post({ type: "read", id: this.id, offset, minBytes });
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
    if (this.isClosed) throw IntercomError.from(STOPPED_BY_RESET);
    return this.block.subarray(offset - this.blockOffset);
  }

  take(block: Uint8Array, size: number): void {
    [this.block, this.size] = [block, size];
    this.wake?.();
  }

  close(): void {
    this.isClosed = true;
    this.wake?.();
  }
}

class RunningJob {
  readonly file: RemoteFile;
  private readonly pieces: AsyncGenerator<Int16Array>;
  private readonly priority: number;
  private samplesToSkip: number;

  constructor(
    private readonly id: number,
    { name, input, size, priority, skippedSamples }: JobOpening,
  ) {
    this.file = new RemoteFile(id, size);
    // JobRunner on the other side has checked the input's type.
    this.pieces = (WORK[name] as Work<JobName>)(input, this.file);
    this.priority = priority;
    this.samplesToSkip = skippedSamples;
  }

  async next(minSamples: number): Promise<JobPiece> {
    const parts: Int16Array[] = [];
    try {
      for (let count = 0; count < minSamples && !this.file.isClosed;) {
        await turns.wait(this.priority);
        beat(this.id);
        hastenCollection();
        const step = await this.pieces.next();
        if (step.done) return { samples: joinSamples(parts), hasMore: false };
        const samples = step.value.subarray(this.samplesToSkip);
        this.samplesToSkip -= step.value.length - samples.length;
        count += samples.length;
        if (samples.length > 0) parts.push(samples);
      }
      return { samples: joinSamples(parts), hasMore: true };
    } catch (error) {
      const code = error instanceof IntercomError ? error.code : "bad-input";
      return { samples: joinSamples(parts), hasMore: false, failure: { code, message: messageOf(error) } };
    }
  }

  async close(): Promise<void> {
    this.file.close();
    await this.pieces.return(undefined);
  }
}

/** Decodes a second of MP3 silence. Each frame is a header, for 128 kbit/s at 44.1 kHz, and zeros. */
async function warmUp(): Promise<void> {
  const frame = Buffer.concat([Buffer.from("fffb9000", "hex")], 417);
  await decodeFile({ bytes: Buffer.alloc(40 * frame.length, frame), sampleRate: 16_000 });
}

const jobs = new Map<number, RunningJob>();

async function serve(request: JobRequest): Promise<void> {
  const { id } = request;
  if (request.type === "warm up") return warmUp();
  beat(id);
  if (request.type === "open") jobs.set(id, new RunningJob(id, request));
  const job = jobs.get(id);
  if (request.type === "bytes") job?.file.take(request.bytes, request.size);
  if (request.type === "next" && job) {
    const piece = await job.next(request.minSamples);
    post({ type: "piece", id, piece, isSpoilt: hasDecoderFault() }, [piece.samples.buffer as ArrayBuffer]);
  }
  if (request.type === "close") {
    jobs.delete(id);
    await job?.close();
    post({ type: "closed", id, isHeavy: hasLoadedDecoder() });
  }
}

parentPort?.on("message", (request: JobRequest) => void serve(request));
