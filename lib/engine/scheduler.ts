const STALL_MS = 5;

export interface Task {
  /** On the monotonic clock; Infinity for never. */
  readonly deadlineMs: number;
  run(nowMs: number): void;
}

/** Setting the wall clock does not move this one. */
export function monotonicMs(): number {
  return performance.now();
}

/** Runs tasks at absolute deadlines with one timer. */
export class Scheduler {
  private readonly tasks = new Set<Task>();
  private timer: NodeJS.Timeout | undefined;
  private armedForMs = Infinity;

  add(task: Task): void {
    this.tasks.add(task);
  }

  remove(task: Task): void {
    this.tasks.delete(task);
  }

  /** Call after a task's deadline has changed. */
  arm(task: Task): void {
    if (task.deadlineMs >= this.armedForMs) return;
    clearTimeout(this.timer);
    this.armedForMs = task.deadlineMs;
    this.timer = setTimeout(() => this.onTimer(), Math.max(Math.ceil(task.deadlineMs - monotonicMs()), 0));
  }

  /** Timers cannot fire within a long run of messages, so whoever handles those calls this in between. */
  runIfDue(): void {
    if (monotonicMs() >= this.armedForMs) this.wake();
  }

  /** After a stall, the packets that came meanwhile go first, or a sink would run dry with its audio at the door. */
  private onTimer(): void {
    if (monotonicMs() - this.armedForMs > STALL_MS) setImmediate(() => this.wake());
    else this.wake();
  }

  private wake(): void {
    clearTimeout(this.timer);
    // Keeps the tasks from arming the timer one by one.
    this.armedForMs = -Infinity;
    for (const task of this.tasks) {
      const nowMs = monotonicMs();
      if (task.deadlineMs <= nowMs) task.run(nowMs);
    }
    this.armedForMs = Infinity;
    let first: Task | undefined;
    for (const task of this.tasks) if (!first || task.deadlineMs < first.deadlineMs) first = task;
    if (first) this.arm(first);
  }
}
