import type { NodeMessage } from "node-red";
import type { MediaEvent } from "../../lib/sip/types";
import { Lines } from "../../lib/text/lines";

/** Turns the real-time text of each call into `text`, `line` and `alert` messages. */
export class TypedText {
  private readonly calls = new Map<string, Lines>();

  take(
    { event, callId, source }: Extract<MediaEvent, { type: "typed" }>,
    send: (msg: NodeMessage) => void,
  ): void {
    if (event.type === "alert")
      return send({ topic: "alert", payload: { kind: event.reason }, source, callId });
    if (event.type === "break") return this.finish(callId);
    const lines =
      this.calls.get(callId) ??
      new Lines<string>((_, payload) => send({ topic: "line", payload, source, callId }));
    this.calls.set(callId, lines);
    // Each line's characters come before the line.
    for (const piece of event.text.split(/(?=\n)|(?<=\n)/)) {
      if (piece === "\n") send({ topic: "text", payload: piece, line: "", source, callId });
      const line = lines.push(event.source, piece, 0);
      if (piece !== "\n") send({ topic: "text", payload: piece, line, source, callId });
    }
  }

  /** What was typed and never ended comes out as a line too. */
  finishAll(): void {
    for (const callId of this.calls.keys()) this.finish(callId);
  }

  private finish(callId: string): void {
    this.calls.get(callId)?.flush();
    this.calls.delete(callId);
  }
}
