import type { NodeMessage } from "node-red";
import { checkFileSize } from "../../lib/audio/file-decoder";
import { IntercomError } from "../../lib/core/errors";
import { JobRunner } from "../../lib/engine/job-thread";
import type { ClipInput } from "./audio-input";
import type { Done } from "./input-errors";
import type { Playbacks } from "./playbacks";
import type { Order, SendToSink } from "./sink-order";

export const MAX_DECODING_FILES = 256;
/** Files being decoded and clips waiting to be played, for one node. */
export const MAX_HELD_MB = 512;

/** Has files decoded in the job thread, and hands them to the machine. */
export class ClipFeeder<Route> {
  private readonly jobs = new JobRunner();
  private readonly heldBytes = new Map<string, number>();
  private readonly decoding = { files: 0, bytes: 0 };
  private nextId = 0;

  constructor(
    private readonly send: SendToSink<Route>,
    private readonly playbacks: Playbacks,
    private readonly sampleRate: number,
  ) {}

  /** `done` is called when it has played. */
  play(
    { bytes, rawFormat, sound }: ClipInput,
    { effects, ...opening }: Order<Route>,
    msg: NodeMessage,
    done: Done,
  ): void {
    checkFileSize(bytes);
    if (this.decoding.files >= MAX_DECODING_FILES)
      throw this.tooMuch(`${MAX_DECODING_FILES} files are being decoded`);
    this.checkRoomFor(bytes.length);
    const id = `clip ${this.nextId++}`;
    this.send({ type: "reserve", id, ...opening });
    this.heldBytes.set(id, 0);
    this.playbacks.addClip(id, msg, {
      settled: (error) => {
        this.heldBytes.delete(id);
        done(error);
      },
    });

    // The flow keeps its Buffer; the job thread gets a copy.
    const copy = new Uint8Array(bytes);
    const fileBytes = copy.length;
    this.decoding.files++;
    this.decoding.bytes += fileBytes;
    void this.jobs
      .run("decodeFile", { bytes: copy, rawFormat, sound, sampleRate: this.sampleRate, effects }, [
        copy.buffer,
      ])
      .finally(() => {
        this.decoding.files--;
        this.decoding.bytes -= fileBytes;
      })
      .then((samples) => this.deliver(id, samples))
      .catch((error: unknown) => this.cancel(id, error));
  }

  close(): Promise<void> {
    return this.jobs.close();
  }

  private deliver(id: string, samples: Int16Array): void {
    if (!this.heldBytes.has(id)) return;
    this.checkRoomFor(samples.byteLength);
    this.heldBytes.set(id, samples.byteLength);
    this.send({ type: "clip", id, samples }, [samples.buffer as ArrayBuffer]);
  }

  private cancel(id: string, error: unknown): void {
    if (!this.heldBytes.has(id)) return;
    this.playbacks.settle(id, error);
    try {
      this.send({ type: "cancel", id });
    } catch {
      // The endpoint has gone, and the reservation with it.
    }
  }

  private checkRoomFor(bytes: number): void {
    let heldBytes = this.decoding.bytes + bytes;
    for (const each of this.heldBytes.values()) heldBytes += each;
    if (heldBytes > MAX_HELD_MB * 2 ** 20) throw this.tooMuch(`${MAX_HELD_MB} MB of audio would be waiting`);
  }

  private tooMuch(cause: string): IntercomError {
    return new IntercomError("refused", `${cause} in this node. Send the next when a Complete node fires.`);
  }
}
