import { DtmfDetector } from "../audio/dtmf";
import { FRAME_MS, FRAME_SAMPLES, SAMPLE_RATE } from "./packet";
import type { HeardFrame } from "./receiver";
import type { VoterSettings } from "./types";

/** A digit is known 40 ms after it began. */
const HELD_FRAMES = 2;
const MIN_WAIT_MS = 80;

/** How long a site's audio waits for the vote. The time that muting takes comes out of a buffer that can spare it. */
export function waitBeforeVoteMs({ bufferMs, muteDigits }: VoterSettings): number {
  const restMs = bufferMs - HELD_FRAMES * FRAME_MS;
  return muteDigits && restMs >= MIN_WAIT_MS ? restMs : bufferMs;
}

function silenced(frame: HeardFrame): HeardFrame {
  const parts = new Map([...frame.parts.keys()].map((site) => [site, new Int16Array(FRAME_SAMPLES)]));
  return { ...frame, sums: new Int32Array(FRAME_SAMPLES), parts };
}

/** Finds the DTMF digits of one transmission, and can take them out of it. */
export class Digits {
  private readonly detector: DtmfDetector;
  private held: HeardFrame[] | undefined;
  private hadDigit = false;

  constructor(onKey: (digit: string, isPressed: boolean) => void) {
    this.detector = new DtmfDetector(SAMPLE_RATE, (digit, isPressed) => {
      this.hadDigit = true;
      onKey(digit, isPressed);
    });
  }

  listen(samples: Int16Array): void {
    this.hadDigit = this.detector.digit !== undefined;
    this.detector.push(samples);
  }

  /** Takes the frame just listened to, and gives an earlier one, so that even a digit's start is never sent. */
  mute(frame: HeardFrame): HeardFrame {
    const held = [...(this.held ?? Array.from({ length: HELD_FRAMES }, () => silenced(frame))), frame];
    const [oldest, ...rest] = this.hadDigit ? held.map(silenced) : held;
    this.held = rest;
    return { ...oldest, isFirst: frame.isFirst };
  }

  end(): void {
    this.detector.end();
  }
}
