import type { NodeMessage } from "node-red";
import { READ_AHEAD_SEC } from "../../lib/audio/clip-playback";
import { type FileSource, lentFile } from "../../lib/audio/file-source";
import { IntercomError } from "../../lib/core/errors";
import { type Priority, rankOf } from "../../lib/core/priority";
import { type Job, JobRunner } from "../../lib/engine/job-thread";
import { ArrivingFile } from "./arriving-file";
import type { ClipInput } from "./audio-input";
import { FilePieces } from "./file-pieces";
import type { Done } from "./input-errors";
import type { Playbacks } from "./playbacks";
import type { Order, SendToSink } from "./sink-order";

export const MAX_HELD_FILES = 256;
/** The files of one node, and their decoded audio that has yet to be played. */
export const MAX_HELD_MB = 512;

/** The first piece is soon decoded, and yet outlasts a flow that blocks. */
const WHOLE_FILE_PIECE_SEC = { first: 2, later: 5 };
/** A sender may be no faster than the listener: its first piece is the margin, and then none must wait. */
const ARRIVING_FILE_PIECE_SEC = { first: 0.5, later: 0.02 };

interface Clip {
  readonly id: string;
  readonly rank: number;
  readonly source: FileSource;
  readonly job: Job;
  sentSamples: number;
  /** What went wrong after some audio. It is told when that has been played. */
  fault?: IntercomError;
}

/** Has each file decoded in a job thread, a piece at a time, as the machine asks for it. */
export class ClipFeeder<Route> {
  private readonly jobs = new JobRunner();
  private readonly pieces = new FilePieces();
  private readonly clips = new Set<Clip>();
  private nextId = 0;

  constructor(
    private readonly send: SendToSink<Route>,
    private readonly playbacks: Playbacks,
    private readonly sampleRate: number,
    private readonly raisedBy: (route: Route) => Priority = () => "background",
  ) {
    this.jobs.standByForFiles();
  }

  /** Returns false for a message that is no further piece of a file. */
  takePiece(msg: NodeMessage): boolean {
    const file = this.pieces.take(msg);
    const clip = file && [...this.clips].find(({ source }) => source === file);
    const refusal = clip && this.refusalFor(clip.rank, 0);
    if (refusal) this.callOff(clip, refusal);
    return file !== undefined;
  }

  /** `done` is called when it has played. If `readOrder` throws, the file's further pieces are dropped. */
  play(input: ClipInput, readOrder: () => Order<Route>, msg: NodeMessage, done: Done): void {
    const { bytes, rawFormat, sound } = input;
    const arriving = this.pieces.begin(msg, input);
    try {
      const source = arriving ?? lentFile(bytes);
      const { effects, ...opening } = readOrder();
      const id = `clip ${this.nextId++}`;
      const rank = Math.max(rankOf(opening.priority), rankOf(this.raisedBy(opening.route)));
      const refusal = this.refusalFor(rank, 1, bytes.length);
      if (refusal) throw refusal;
      this.send({ type: "reserve", id, isOnDemand: true, ...opening });
      const options = { rawFormat, sound, sampleRate: this.sampleRate, effects };
      const job = this.jobs.open("decodeFile", options, { source, priority: rank });
      this.follow({ id, rank, source, job, sentSamples: 0 }, msg, done);
    } catch (error) {
      arriving?.close();
      throw error;
    }
  }

  close(): Promise<void> {
    return this.jobs.close();
  }

  private follow(clip: Clip, msg: NodeMessage, done: Done): void {
    this.clips.add(clip);
    this.playbacks.addClip(clip.id, msg, {
      wantsMore: () => void this.feed(clip).catch((error: unknown) => this.callOff(clip, error)),
      settled: (error) => {
        this.clips.delete(clip);
        clip.job.cancel();
        if (clip.source instanceof ArrivingFile) clip.source.close();
        done(error ?? clip.fault);
      },
    });
  }

  private async feed(clip: Clip): Promise<void> {
    const { id, source, job } = clip;
    const { first, later } = source.size < Infinity ? WHOLE_FILE_PIECE_SEC : ARRIVING_FILE_PIECE_SEC;
    const { samples, hasMore, failure } = await job.next(
      (clip.sentSamples > 0 ? later : first) * this.sampleRate,
    );
    if (!this.clips.has(clip)) return;
    clip.sentSamples += samples.length;
    clip.fault = failure && IntercomError.from(failure);
    if (clip.fault && clip.sentSamples === 0) throw clip.fault;
    if (source instanceof ArrivingFile) source.noteDecoded((1000 * samples.length) / this.sampleRate);
    this.send(
      { type: "clip", id, samples, hasMore },
      samples.length > 0 ? [samples.buffer as ArrayBuffer] : [],
    );
  }

  private callOff(clip: Clip, error: unknown): void {
    if (!this.clips.has(clip)) return;
    this.playbacks.settle(clip.id, error);
    try {
      this.send({ type: "cancel", id: clip.id });
    } catch {
      // The endpoint has gone, and the reservation with it.
    }
  }

  /** What is lower takes no room, so that an alarm is never refused for the music. */
  private refusalFor(rank: number, newFiles: number, newBytes = 0): IntercomError | undefined {
    const rivals = [...this.clips].filter((clip) => clip.rank >= rank);
    const mostSamples = (READ_AHEAD_SEC + WHOLE_FILE_PIECE_SEC.later) * this.sampleRate;
    let bytes = newBytes;
    for (const { source, sentSamples } of rivals) {
      bytes += source instanceof ArrivingFile ? source.receivedBytes : source.size;
      bytes += Math.min(sentSamples, mostSamples) * Int16Array.BYTES_PER_ELEMENT;
    }
    const refuse = (cause: string): IntercomError =>
      new IntercomError("refused", `${cause} in this node. Send the next when a Complete node fires.`);
    if (rivals.length + newFiles > MAX_HELD_FILES)
      return refuse(`${MAX_HELD_FILES} files are already waiting`);
    return bytes > MAX_HELD_MB * 2 ** 20 ? refuse(`${MAX_HELD_MB} MB of audio would be waiting`) : undefined;
  }
}
