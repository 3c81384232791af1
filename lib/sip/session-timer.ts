import type { SipRequest, SipResponse } from "./message";
import { cutAt, leadingNumber, readParameters } from "./syntax";
import { Alarm, type Timers } from "./timers";
import type { HeaderList } from "./writer";

// RFC 4028. We ask for no timer ourselves, since silence in the media tells us sooner that a call is dead.

export const SHORTEST_SESSION_SEC = 90;
export const SUPPORTED: HeaderList[number] = ["Supported", "timer"];

function readInterval({ headers }: SipRequest | SipResponse): { seconds?: number; refresher?: string } {
  const [value, parameters] = cutAt(headers.first("session-expires") ?? "", ";");
  return {
    seconds: leadingNumber(value),
    refresher: readParameters(parameters).get("refresher")?.toLowerCase(),
  };
}

function knowsTimers({ headers }: SipRequest): boolean {
  return headers.includes("supported", "timer") || headers.includes("require", "timer");
}

export function isTooBrief(request: SipRequest): boolean {
  return knowsTimers(request) && (readInterval(request).seconds ?? Infinity) < SHORTEST_SESSION_SEC;
}

/** Refreshes a session, or ends one that the far end has stopped refreshing. */
export class SessionTimer {
  private readonly alarm: Alarm;
  private seconds = 0;

  constructor(
    timers: Timers,
    private readonly refresh: () => void,
    private readonly expire: () => void,
  ) {
    this.alarm = new Alarm(timers);
  }

  /** For a refresh of ours. */
  get requestHeaders(): HeaderList {
    return [SUPPORTED, ["Session-Expires", `${this.seconds};refresher=uac`]];
  }

  /** Returns the headers with which to accept the request. */
  takeRequest(request: SipRequest): HeaderList {
    const { seconds, refresher } = readInterval(request);
    const isOurs = refresher === "uas" || !knowsTimers(request);
    this.start(seconds, isOurs);
    if (seconds === undefined) return [SUPPORTED];
    return [
      SUPPORTED,
      ["Session-Expires", `${seconds};refresher=${isOurs ? "uas" : "uac"}`],
      ["Require", knowsTimers(request) ? "timer" : undefined],
    ];
  }

  /** Takes the acceptance of a request of ours. */
  takeResponse(response: SipResponse): void {
    const { seconds, refresher } = readInterval(response);
    // Section 7.2: a peer that knows no timers names none, and the proxy that asked for one still counts on us.
    this.start(seconds ?? (this.seconds || undefined), refresher !== "uas");
  }

  refreshAfter(delayMs: number): void {
    this.alarm.set(delayMs, this.refresh);
  }

  stop(): void {
    this.alarm.clear();
  }

  private start(seconds: number | undefined, isOurs: boolean): void {
    this.seconds = seconds === undefined ? 0 : Math.max(seconds, SHORTEST_SESSION_SEC);
    if (seconds === undefined) this.stop();
    else if (isOurs) this.refreshAfter(this.seconds * 500);
    // Section 10 would end it a little sooner. A refresh that comes late is no reason to drop a call.
    else this.alarm.set(this.seconds * 1000, this.expire);
  }
}
