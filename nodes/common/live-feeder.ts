import type { NodeMessage } from "node-red";
import { pcmFrameBytes, toMono } from "../../lib/audio/pcm";
import { STREAM_IDLE_MS, streamPlaybackId } from "../../lib/audio/sink-commands";
import { remember } from "../../lib/core/bounded-map";
import type { AudioInput } from "./audio-input";
import type { Order, SendToSink } from "./sink-order";
import { streamOf } from "./messages";
import type { Playbacks } from "./playbacks";

export const RAW_IDLE_MS = 500;
/** The media thread resamples a piece in one go, between two packets. */
const MAX_PIECE_MS = 250;
const MAX_REMAINDERS = 256;
/** More than the queue to a blocked Node-RED can hold. */
const MAX_EXPECTED_PIECES = 50_000;

/** Passes streams and raw chunks on to the machine, but for the pieces that a patch cord has brought it already. */
export class LiveFeeder<Route> {
  /** A pipe may cut its chunks in the middle of a sample. */
  private readonly remainders = new Map<string, Uint8Array>();
  private readonly expected = new Map<string, true>();

  constructor(
    private readonly send: SendToSink<Route>,
    private readonly playbacks: Playbacks,
  ) {}

  expect(msg: NodeMessage): void {
    const stream = streamOf(msg);
    if (!stream) return;
    remember(this.expected, `${stream.id} ${stream.seq}`, true, MAX_EXPECTED_PIECES);
    this.playbacks.noteLive(streamPlaybackId(stream.id), msg);
  }

  /** True once for each message that was expected. */
  wasPatched(msg: NodeMessage): boolean {
    const stream = this.expected.size > 0 ? streamOf(msg) : undefined;
    return stream !== undefined && this.expected.delete(`${stream.id} ${stream.seq}`);
  }

  play(
    { bytes, format, stream }: Extract<AudioInput, { kind: "live" }>,
    order: Order<Route>,
    msg: NodeMessage,
  ): void {
    // Raw chunks belong together for as long as their format, destination and priority stay the same.
    const id = stream
      ? streamPlaybackId(stream.id)
      : `raw ${JSON.stringify([format, order.route, order.priority])}`;
    const remainder = this.remainders.get(id);
    const data = remainder ? Buffer.concat([remainder, bytes]) : bytes;
    const { sampleRate } = format;
    const frameBytes = pcmFrameBytes(format);
    const pieceBytes = frameBytes * Math.ceil((sampleRate * MAX_PIECE_MS) / 1000);
    const idleMs = (stream ? STREAM_IDLE_MS : RAW_IDLE_MS) + (data.length / frameBytes / sampleRate) * 1000;
    const kind = stream ? "stream" : "raw";

    let offset = 0;
    do {
      const samples = toMono(data.subarray(offset, (offset += pieceBytes)), format);
      const end = stream?.end === true && offset >= data.length;
      this.send({ type: "live", id, kind, sampleRate, samples, end, idleMs, seq: stream?.seq, ...order });
    } while (offset < data.length);

    this.playbacks.noteLive(id, msg);
    const oddBytes = stream?.end ? 0 : data.length % frameBytes;
    if (oddBytes === 0) this.remainders.delete(id);
    else remember(this.remainders, id, Uint8Array.from(data.subarray(-oddBytes)), MAX_REMAINDERS);
  }
}
