export type FailureCode =
  /** A setting cannot be used. */
  | "bad-setting"
  /** A message or file cannot be used. */
  | "bad-input"
  /** Nothing of it was sent. */
  | "refused"
  /** It began, but not all of it went out. */
  | "cut"
  /** `msg.reset` or a deploy stopped it. */
  | "stopped";

/** An error as plain data, which survives the trip between threads. */
export interface Failure {
  readonly code: FailureCode;
  readonly message: string;
  /** A stream that fails this way is not tried again. */
  readonly isFinal?: boolean;
}

/** An expected fault, whose message gives the user the cause and the remedy. */
export class IntercomError extends Error implements Failure {
  constructor(
    readonly code: FailureCode,
    message: string,
  ) {
    super(message);
  }

  static from(failure: Failure): IntercomError {
    return new IntercomError(failure.code, failure.message);
  }
}

export function badInput(message: string): IntercomError {
  return new IntercomError("bad-input", message);
}

export function badSetting(message: string): IntercomError {
  return new IntercomError("bad-setting", message);
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** The debug pane shows the first 30 characters of an error, and a status its first sentence. */
export function causeFirst(cause: string, consequence: string): string {
  return `${capitalised(cause)}. ${consequence}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export const STOPPED_BY_RESET: Failure = { code: "stopped", message: "Stopped by msg.reset." };
export const STOPPED_BY_CLOSE: Failure = { code: "stopped", message: "Stopped by a deploy or a shutdown." };
