import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { messageOf } from "../core/errors";
import { BatchPacking, type PackedBatch } from "./batch-packing";
import {
  type Addressed,
  Backlog,
  type EndpointId,
  type MediaWorkerData,
  type Report,
  type Request,
  type ThreadName,
} from "./channel";
import { Heartbeat } from "./heartbeat";
import { BUILD } from "./same-build";

/** More than this is a producer that the worker will never catch up with. */
export const MAX_COMMAND_BACKLOG_BYTES = 32 * 2 ** 20;

/** A thread cannot end during a name look-up, which a dead name server draws out for many seconds. */
const EXIT_LIMIT_MS = 250;

/** With V8's larger default, a busy thread with a small heap does a full collection twice a second. */
const HEAP_LIMITS = { maxYoungGenerationSizeMb: 24 };

const TRUNK_NAME = `intercom ${randomUUID()}`;

/** One opening of an endpoint. Its last report is always `closed`. */
export interface Lease {
  post(request: Request, transfer?: ArrayBuffer[]): void;
  readonly isCongested: boolean;
  /** For a worker that no longer answers. Every lease on it ends with a crash. */
  kill(): void;
}

/** The main thread's handle on a media worker, which lives from its first lease to its last. */
export class MediaThread {
  private static readonly running = new Map<ThreadName, MediaThread>();

  private readonly toWorker = new Backlog();
  private readonly toMain = new Backlog();
  private readonly worker: Worker;
  private readonly tenants = new Map<EndpointId, (report: Report) => void>();
  private crash: string | undefined;

  static lease(name: ThreadName, endpoint: EndpointId, onReport: (report: Report) => void): Lease {
    const thread = MediaThread.running.get(name) ?? new MediaThread(name);
    MediaThread.running.set(name, thread);
    return thread.lease(endpoint, onReport);
  }

  private constructor(private readonly name: ThreadName) {
    const heartbeat = new Heartbeat();
    const workerData: MediaWorkerData & { build: string } = {
      build: BUILD,
      thread: name,
      trunkName: TRUNK_NAME,
      heartbeat: heartbeat.memory,
      toWorker: this.toWorker.memory,
      toMain: this.toMain.memory,
    };
    this.worker = new Worker(join(__dirname, "media-worker.js"), {
      workerData,
      name: `intercom ${name}`,
      resourceLimits: HEAP_LIMITS,
    });
    const packing = new BatchPacking();
    this.worker.on("message", (batch: PackedBatch) =>
      packing.unpack(batch).forEach((message) => this.deliver(message)),
    );
    this.worker.on("error", (error) => (this.crash = messageOf(error)));
    const watchdog = heartbeat.watch(() => {
      this.crash = "its thread hung";
      this.retire();
      void this.worker.terminate();
    });
    this.worker.on("exit", () => {
      clearInterval(watchdog);
      this.retire();
      const crash = this.crash ?? "its thread ended";
      for (const endpoint of this.tenants.keys()) this.deliverClosed(endpoint, { type: "closed", crash });
    });
  }

  private lease(endpoint: EndpointId, onReport: (report: Report) => void): Lease {
    const { worker, toWorker } = this;
    this.tenants.set(endpoint, onReport);
    return {
      post(body, transfer): void {
        toWorker.posted(body);
        worker.postMessage({ endpoint, body } satisfies Addressed<Request>, transfer);
      },
      get isCongested(): boolean {
        return toWorker.bytes > MAX_COMMAND_BACKLOG_BYTES;
      },
      kill: () => void worker.terminate(),
    };
  }

  private deliver({ endpoint, body }: Addressed<Report>): void {
    this.toMain.taken(body);
    if (body.type === "closed") this.deliverClosed(endpoint, body);
    else this.tenants.get(endpoint)?.(body);
  }

  private deliverClosed(endpoint: EndpointId, report: Report): void {
    const onReport = this.tenants.get(endpoint);
    this.tenants.delete(endpoint);
    if (this.tenants.size > 0) return onReport?.(report);
    // The last endpoint is closed only once the thread has gone too.
    this.retire();
    const patience = sleep(EXIT_LIMIT_MS, undefined, { ref: false });
    void Promise.race([this.worker.terminate(), patience]).finally(() => onReport?.(report));
  }

  private retire(): void {
    if (MediaThread.running.get(this.name) === this) MediaThread.running.delete(this.name);
  }
}
