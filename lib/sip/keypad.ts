/** A device that sends one press in two ways does so within this time. */
const SAME_PRESS_MS = 500;
const EVENT_DIGITS = "0123456789*#ABCD";

export type DigitWay = "event" | "info" | "audio";

/** The digit of an INFO: `Signal=5` in application/dtmf-relay, or `5` alone in application/dtmf. 10 is `*`. */
export function readInfoDigit(body: string): string | undefined {
  const signal = /^[ \t]*(?:signal[ \t]*=[ \t]*)?([\d*#a-d]{1,2})[ \t]*$/im.exec(body)?.[1].toUpperCase();
  if (signal === undefined) return undefined;
  return /^\d+$/.test(signal) ? EVENT_DIGITS.at(Number(signal)) : signal.length === 1 ? signal : undefined;
}

export function eventCodeOf(digit: string): number {
  return EVENT_DIGITS.indexOf(digit);
}

/** The far end's digits, by RFC 4733, INFO or tones: each press is told once, and has one release. */
export class Keypad {
  /** False once a digit has come another way: what is in the audio then is its remains, an echo, or a voice. */
  listensToAudio = true;

  private held: { digit: string; way: DigitWay } | undefined;
  /** Presses that were told, and that another way may yet repeat. */
  private recent: { digit: string; ways: Set<DigitWay>; untilMs: number }[] = [];

  constructor(private readonly onKey: (digit: string, isPressed: boolean) => void) {}

  take(way: DigitWay, digit: string, isPressed: boolean, nowMs: number): void {
    if (way !== "audio") this.listensToAudio = false;
    if (!isPressed) {
      if (this.held?.way === way) this.release(nowMs);
      return;
    }
    this.recent = this.recent.filter(({ untilMs }) => untilMs > nowMs).slice(-8);
    const twin = this.recent.find((each) => each.digit === digit && !each.ways.has(way));
    if (twin) {
      twin.ways.add(way);
      if (this.held?.way === "audio") this.held.way = way;
      return;
    }
    this.release(nowMs);
    this.held = { digit, way };
    this.recent.push({ digit, ways: new Set([way]), untilMs: Infinity });
    this.onKey(digit, true);
  }

  release(nowMs: number): void {
    const { held } = this;
    if (!held) return;
    this.held = undefined;
    for (const each of this.recent) each.untilMs = Math.min(each.untilMs, nowMs + SAME_PRESS_MS);
    this.onKey(held.digit, false);
  }
}
