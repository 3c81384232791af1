const INTERVAL_MS = 1000;
export const MAX_MISSED_BEATS = 4;
/** A small machine that is starting everything at once may take this long to load a thread's code. */
const MAX_BEATS_TO_START = 60;

/** Shows the main thread that a worker's event loop still turns. */
export class Heartbeat {
  private readonly beats: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer(4)) {
    this.beats = new Int32Array(memory);
  }

  /** In the worker. */
  start(): void {
    Atomics.add(this.beats, 0, 1);
    setInterval(() => Atomics.add(this.beats, 0, 1), INTERVAL_MS);
  }

  /** In the main thread. It counts its own looks, not time, so that a stall of its own or a suspend is no hang. */
  watch(onHung: () => void): NodeJS.Timeout {
    let seen = 0;
    let missed = 0;
    return setInterval(() => {
      const beats = Atomics.load(this.beats, 0);
      missed = beats === seen ? missed + 1 : 0;
      seen = beats;
      if (missed === (beats === 0 ? MAX_BEATS_TO_START : MAX_MISSED_BEATS)) onHung();
    }, INTERVAL_MS).unref();
  }
}
