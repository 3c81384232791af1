import type { Node, NodeMessage } from "node-red";
import { remember } from "../../lib/core/bounded-map";
import { IntercomError, messageOf } from "../../lib/core/errors";
import { isRecording } from "./audio-input";
import { streamOf, unwrap } from "./messages";
import type { StatusDisplay } from "./status";

const MAX_REMEMBERED_STREAMS = 256;
/** After this long without a chunk, the next one belongs to a new burst. */
const FORGET_AFTER_MS = 2000;
const RAW_CHUNKS = "raw";

export type Done = (error?: unknown) => void;

/** Must call `done` once, now or later, or throw. */
export type InputHandler = (msg: NodeMessage, done: Done) => void;

function burstOf(msg: NodeMessage): string | undefined {
  const stream = streamOf(msg);
  if (stream && !isRecording(msg)) return `stream ${stream.id}`;
  const looksRaw = msg.topic === "audio" || (msg.sampleRate ?? msg.rate) !== undefined;
  return looksRaw && !isRecording(msg) ? RAW_CHUNKS : undefined;
}

/** The one way from a message that cannot be used to a Catch node. It reports once for a stream, not for each frame. */
export class InputErrors {
  private readonly failedBursts = new Map<string, { message: string; forgetAtMs: number }>();
  private handler: InputHandler | undefined;

  constructor(
    private readonly node: Node,
    private readonly status: StatusDisplay,
  ) {}

  /** A later handler takes the place of an earlier one. */
  listen(handler: InputHandler): void {
    const isListening = this.handler !== undefined;
    this.handler = handler;
    if (isListening) return;
    this.node.on("input", (original, _send, nodeDone) => {
      const msg = unwrap(original);
      const done: Done = (error) => nodeDone(error === undefined ? undefined : this.admit(error, msg));
      this.follow(msg);
      try {
        this.handler?.(msg, done);
      } catch (error) {
        done(error);
      }
    });
  }

  /** For a stream that fails after its messages were taken. */
  report(error: unknown, msg: NodeMessage): void {
    const admitted = this.admit(error, msg);
    if (admitted) this.node.error(admitted, msg);
  }

  private follow(msg: NodeMessage): void {
    if (this.failedBursts.size === 0) return;
    const burst = burstOf(msg) ?? "";
    const failed = this.failedBursts.get(burst);
    if (!failed) return;
    if (performance.now() >= failed.forgetAtMs) this.failedBursts.delete(burst);
    else failed.forgetAtMs = streamOf(msg)?.end ? 0 : performance.now() + FORGET_AFTER_MS;
  }

  /** Returns undefined for an error that its burst has had already. */
  private admit(error: unknown, msg: NodeMessage): Error | undefined {
    const message = messageOf(error);
    const burst = burstOf(msg);
    if (burst !== undefined) {
      const earlier = this.failedBursts.get(burst);
      // Raw chunks cannot be told apart by sender, so another cause is another error.
      if (earlier && (burst !== RAW_CHUNKS || earlier.message === message)) return undefined;
      const forgetAtMs = streamOf(msg)?.end ? 0 : performance.now() + FORGET_AFTER_MS;
      remember(this.failedBursts, burst, { message, forgetAtMs }, MAX_REMEMBERED_STREAMS);
    }
    const isDeliberate = error instanceof IntercomError && error.code === "stopped";
    if (!isDeliberate) this.status.showError(message);
    return error instanceof Error ? error : new Error(message);
  }
}
