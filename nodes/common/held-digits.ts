import type { SourceOutput } from "./source";

interface Digit {
  readonly digit: string;
  readonly isPressed: boolean;
  readonly source: string;
  readonly sessionId?: string;
  readonly callId?: string;
}

/** Sends DTMF digits as `key` messages, with exactly one release for each press. */
export class HeldDigits {
  private readonly held = new Map<string, Digit>();

  take(event: Digit, output: SourceOutput): void {
    const { digit, isPressed, source, sessionId, callId } = event;
    const name = `${sessionId ?? callId ?? source} ${digit}`;
    if (isPressed) this.held.set(name, event);
    else if (!this.held.delete(name)) return;
    output.event({
      topic: "key",
      payload: isPressed,
      key: digit,
      source,
      ...(sessionId ? { sessionId, callId } : callId && { callId }),
    });
  }

  releaseAll(output: SourceOutput): void {
    for (const event of this.held.values()) this.take({ ...event, isPressed: false }, output);
  }
}
