import type { Node, NodeStatus } from "node-red";
import type { MachineStatus } from "../../lib/core/machine";

const MIN_INTERVAL_MS = 250;
const ERROR_SHOWN_MS = 5000;
const MAX_ERROR_CHARACTERS = 70;

const LOOKS: Record<MachineStatus["state"], NodeStatus> = {
  ok: { fill: "green", shape: "dot" },
  waiting: { fill: "yellow", shape: "ring" },
  fault: { fill: "red", shape: "ring" },
};

/** A node's status: a fault first, then a recent error, then a hint, then what it is doing, then its endpoint's state. */
export class StatusDisplay {
  private base: MachineStatus | undefined;
  private readonly activities: { source?: string; sink?: string } = {};
  private hint: string | undefined;
  private error: string | undefined;
  private shown = "{}";
  private holdTimer: NodeJS.Timeout | undefined;
  private errorTimer: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(private readonly node: Pick<Node, "status">) {
    // Status nodes hear nothing until the whole flow has been built.
    this.hold(0);
  }

  setBase(status: MachineStatus): void {
    this.base = status;
    this.refresh();
  }

  /** Shown in blue while audio flows. A node may be both a source and a sink. */
  setActivity(text: string | undefined, side: "source" | "sink" = "source"): void {
    if (text === this.activities[side]) return;
    this.activities[side] = text;
    this.refresh();
  }

  /** Shown in yellow, for a flow that is probably not what its author meant. */
  setHint(text: string | undefined): void {
    this.hint = text;
    this.refresh();
  }

  showError(message: string): void {
    if (this.isClosed) return;
    const [cause] = message.split(/\. |\.$/);
    this.error = cause.length > MAX_ERROR_CHARACTERS ? `${cause.slice(0, MAX_ERROR_CHARACTERS)}…` : cause;
    clearTimeout(this.errorTimer);
    this.errorTimer = setTimeout(() => {
      this.error = undefined;
      this.refresh();
    }, ERROR_SHOWN_MS);
    this.refresh();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.holdTimer);
    clearTimeout(this.errorTimer);
  }

  private current(): NodeStatus {
    const { base, error } = this;
    const activity = this.activities.sink ?? this.activities.source;
    if (base?.state !== "fault" && error !== undefined) return { ...LOOKS.fault, text: error };
    if (base?.state !== "fault" && this.hint !== undefined) return { ...LOOKS.waiting, text: this.hint };
    if (base?.state !== "fault" && activity !== undefined)
      return { fill: "blue", shape: "dot", text: activity };
    return base ? { ...LOOKS[base.state], text: base.text } : {};
  }

  private refresh(): void {
    if (this.holdTimer || this.isClosed) return;
    const status = this.current();
    if (JSON.stringify(status) === this.shown) return;
    this.shown = JSON.stringify(status);
    this.hold(MIN_INTERVAL_MS);
    this.node.status(status);
  }

  private hold(durationMs: number): void {
    this.holdTimer = setTimeout(() => {
      this.holdTimer = undefined;
      this.refresh();
    }, durationMs);
  }
}
