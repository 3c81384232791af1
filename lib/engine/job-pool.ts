import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { messageOf } from "../core/errors";
import { type JobReport, type JobRequest, type JobWorkerData, PULSE } from "./jobs";
import { BUILD } from "./same-build";

const IDLE_LIMIT_MS = 10_000;
/** A deploy has enough to do. */
const STAND_BY_AFTER_MS = 1500;
/** An idle thread stays this much longer, for its successor to warm up. */
const HANDOVER_MS = 2000;
/** How long a thread that is to end may take to stop its ffmpeg. */
const STOP_LIMIT_MS = 500;
const WATCH_INTERVAL_MS = 1000;
/** A small young generation keeps the decoders' garbage from piling up. */
const HEAP_LIMITS = { maxYoungGenerationSizeMb: 4, maxOldGenerationSizeMb: 256 };

export interface PoolLimits {
  /** Past this, jobs share threads. */
  readonly threads: number;
  /** A thread that owes an answer and makes no step for this long is ended. */
  readonly hangSec: number;
}

/** A job, as its thread sees it. */
export interface Tenant {
  /** Whether the next move is the thread's. */
  readonly isOwed: boolean;
  take(report: JobReport): void;
  /** The thread has gone. Only the job that it was working on is to blame. */
  evicted(reason: string, isToBlame: boolean): void;
}

export class JobThread {
  readonly tenants = new Map<number, Tenant>();
  /** Takes no more jobs. */
  isRetired = false;
  /** Will end soon, unless it is given a job. */
  isLeaving = false;
  hasWorked = false;
  stalledSec = 0;
  private readonly pulse = new Int32Array(new SharedArrayBuffer(8));
  private readonly worker: Worker;
  private readonly watchdog = setInterval(() => this.watch(), WATCH_INTERVAL_MS).unref();
  private readonly exit: Promise<void>;
  private endTimer: NodeJS.Timeout | undefined;
  private lastSteps = 0;
  private crash = "its thread ended";

  constructor(
    private readonly limits: PoolLimits,
    private readonly observer: { isNeeded(): boolean; leaving(): void; exited(): void },
  ) {
    this.worker = new Worker(join(__dirname, "job-worker.js"), {
      name: "intercom jobs",
      workerData: { build: BUILD, pulse: this.pulse } satisfies JobWorkerData,
      resourceLimits: HEAP_LIMITS,
    });
    this.worker.on("message", (report: JobReport) => this.take(report));
    this.worker.on("error", (error) => (this.crash = messageOf(error)));
    this.worker.unref();
    this.exit = new Promise<void>((resolve) => this.worker.on("exit", resolve)).then(() => {
      this.isRetired = true;
      clearInterval(this.watchdog);
      clearTimeout(this.endTimer);
      observer.exited();
      const blamed = Atomics.load(this.pulse, PULSE.job);
      // No job has the id 0: the thread did not even start.
      for (const [id, tenant] of this.tenants) tenant.evicted(this.crash, id === blamed || blamed === 0);
    });
  }

  get isOwing(): boolean {
    return [...this.tenants.values()].some(({ isOwed }) => isOwed);
  }

  admit(id: number, tenant: Tenant): void {
    clearTimeout(this.endTimer);
    this.worker.ref();
    this.hasWorked = true;
    this.isLeaving = false;
    this.tenants.set(id, tenant);
  }

  post(request: JobRequest, transfer?: ArrayBuffer[]): void {
    this.worker.postMessage(request, transfer);
  }

  /** Its jobs must have been closed. */
  stop(): Promise<void> {
    this.isRetired = true;
    this.worker.ref();
    this.endAfter(this.tenants.size > 0 ? STOP_LIMIT_MS : 0);
    return this.exit;
  }

  private take(report: JobReport): void {
    this.stalledSec = 0;
    if (report.type === "piece" && report.isSpoilt) this.isRetired = true;
    this.tenants.get(report.id)?.take(report);
    if (report.type !== "closed") return;
    this.tenants.delete(report.id);
    if (this.tenants.size > 0) return;
    if (this.isRetired) return this.endAfter(0);
    this.worker.unref();
    this.endTimer = setTimeout(() => this.leave(report.isHeavy), IDLE_LIMIT_MS).unref();
  }

  private leave(isHeavy: boolean): void {
    if (!isHeavy && this.observer.isNeeded()) return;
    this.isLeaving = true;
    this.observer.leaving();
    this.endAfter(HANDOVER_MS);
  }

  private endAfter(delayMs: number): void {
    clearTimeout(this.endTimer);
    if (delayMs > 0) this.endTimer = setTimeout(() => this.endAfter(0), delayMs).unref();
    else {
      this.isRetired = true;
      void this.worker.terminate();
    }
  }

  /** It counts its own ticks, so a main thread that was blocked blames no one. */
  private watch(): void {
    const steps = Atomics.load(this.pulse, PULSE.steps);
    this.stalledSec =
      this.isOwing && steps === this.lastSteps ? this.stalledSec + WATCH_INTERVAL_MS / 1000 : 0;
    this.lastSteps = steps;
    if (this.stalledSec < this.limits.hangSec) return;
    this.crash = `it gave nothing for ${this.limits.hangSec} s`;
    this.endAfter(0);
  }
}

/** The threads for one kind of job. */
export class JobPool {
  private readonly threads = new Set<JobThread>();
  private standByTimer: NodeJS.Timeout | undefined;

  constructor(private readonly limits: PoolLimits) {}

  /** A new thread is slow to start. So a job shares one that is not at work just now, and an urgent job any. */
  choose(isUrgent: boolean): JobThread {
    const open = [...this.threads].filter(({ isRetired }) => !isRetired);
    const ready = open.find(({ isOwing, stalledSec }) => (isUrgent ? stalledSec === 0 : !isOwing));
    if (ready) return ready;
    if (open.length === 0 || this.threads.size < this.limits.threads) return this.start();
    const load = ({ tenants, stalledSec }: JobThread): number => tenants.size + 1000 * stalledSec;
    return open.sort((a, b) => load(a) - load(b))[0];
  }

  /** Until `stop`, there is always a thread that has loaded the MP3 decoder: that takes longer than a start may. */
  standBy(): void {
    clearTimeout(this.standByTimer);
    this.standByTimer = setTimeout(() => this.replace(), STAND_BY_AFTER_MS).unref();
  }

  async stop(): Promise<void> {
    clearTimeout(this.standByTimer);
    this.standByTimer = undefined;
    await Promise.all([...this.threads].map((thread) => thread.stop()));
  }

  /** Starts a thread to stand by, unless one will be left when those that are leaving have gone. */
  private replace(): void {
    if (this.standByTimer && this.staying.length === 0) this.start().post({ type: "warm up", id: 0 });
  }

  private get staying(): JobThread[] {
    return [...this.threads].filter(({ isRetired, isLeaving }) => !isRetired && !isLeaving);
  }

  private start(): JobThread {
    const thread: JobThread = new JobThread(this.limits, {
      isNeeded: () => this.standByTimer !== undefined && this.staying.length === 1,
      leaving: () => this.replace(),
      exited: () => {
        this.threads.delete(thread);
        // One that ended with no job would do so again.
        if (thread.hasWorked) this.replace();
      },
    });
    this.threads.add(thread);
    return thread;
  }
}
