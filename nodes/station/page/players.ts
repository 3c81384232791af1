import type { VideoFormat } from "./h264";
import { writeFragment, writeHeader } from "./mp4";

/** Shows the pictures of one format. It starts with a keyframe. */
export interface Player {
  /** It has so much waiting that it should be replaced at the next keyframe. */
  readonly isBehind: boolean;
  push(sample: Uint8Array, isKeyframe: boolean): void;
  close(): void;
}

/** A browser that comes late is sent all since the last keyframe at once, so a long queue may be a healthy one. */
const BEHIND_PICTURES = 10;
const MAX_WAITING_PICTURES = 700;
const [SHORTEST_PICTURE_MS, LONGEST_PICTURE_MS] = [4, 200];
const HURRY_ABOVE_SEC = 0.25;
const JUMP_ABOVE_SEC = 1.5;
const KEPT_SEC = 30;

/** WebCodecs shows each picture as soon as it comes. */
export class CodecPlayer implements Player {
  private readonly decoder: VideoDecoder;
  private count = 0;

  constructor(
    canvas: HTMLCanvasElement,
    { codec, record }: VideoFormat,
    private readonly onFailure: () => void,
  ) {
    const output = (frame: VideoFrame): void => {
      const { displayWidth: width, displayHeight: height } = frame;
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
      canvas.getContext("2d")?.drawImage(frame, 0, 0);
      frame.close();
    };
    this.decoder = new VideoDecoder({ output, error: onFailure });
    this.decoder.configure({ codec, description: record, optimizeForLatency: true });
  }

  get isBehind(): boolean {
    return this.decoder.decodeQueueSize > BEHIND_PICTURES;
  }

  push(data: Uint8Array, isKeyframe: boolean): void {
    if (this.decoder.state !== "configured" || this.decoder.decodeQueueSize > MAX_WAITING_PICTURES) return;
    try {
      this.decoder.decode(
        new EncodedVideoChunk({ type: isKeyframe ? "key" : "delta", timestamp: this.count++, data }),
      );
    } catch {
      this.onFailure();
    }
  }

  close(): void {
    if (this.decoder.state !== "closed") this.decoder.close();
  }
}

/** An iPhone has only the managed kind. */
export const MEDIA_SOURCE: typeof MediaSource | undefined =
  window.MediaSource ?? (window as { ManagedMediaSource?: typeof MediaSource }).ManagedMediaSource;

/** For plain http, and for browsers without WebCodecs. */
export class SourcePlayer implements Player {
  private readonly waiting: Uint8Array<ArrayBuffer>[];
  private buffer: SourceBuffer | undefined;
  private count = 0;
  private endMs = 0;
  private keyframeSec = 0;
  private lastPushMs = performance.now();

  constructor(
    private readonly video: HTMLVideoElement,
    format: VideoFormat,
    private readonly onFailure: () => void,
  ) {
    const source = new (MEDIA_SOURCE as typeof MediaSource)();
    const open = (): void => {
      URL.revokeObjectURL(video.src);
      this.buffer = source.addSourceBuffer(`video/mp4; codecs="${format.codec}"`);
      this.buffer.onupdateend = (): void => this.feed();
      this.feed();
    };
    this.waiting = [writeHeader(format)];
    source.addEventListener("sourceopen", open, { once: true });
    video.onerror = onFailure;
    video.src = URL.createObjectURL(source);
  }

  get isBehind(): boolean {
    return this.waiting.length > BEHIND_PICTURES;
  }

  /** The pictures bring no times, so each is given as long as it took to come. */
  push(sample: Uint8Array, isKeyframe: boolean): void {
    if (this.waiting.length > MAX_WAITING_PICTURES) return;
    const nowMs = performance.now();
    const durationMs = Math.round(
      Math.min(Math.max(nowMs - this.lastPushMs, SHORTEST_PICTURE_MS), LONGEST_PICTURE_MS),
    );
    this.waiting.push(
      writeFragment({ number: ++this.count, startMs: this.endMs, durationMs, isKeyframe, sample }),
    );
    if (isKeyframe) this.keyframeSec = this.endMs / 1000;
    this.lastPushMs = nowMs;
    this.endMs += durationMs;
    this.feed();
  }

  close(): void {
    if (this.buffer) this.buffer.onupdateend = null;
    this.video.onerror = null;
    this.video.removeAttribute("src");
    this.video.load();
  }

  private feed(): void {
    const { buffer, video } = this;
    if (!buffer || buffer.updating) return;
    try {
      const next = this.waiting.shift();
      if (next) return buffer.appendBuffer(next);
      if (buffer.buffered.length === 0) return;
      const endSec = buffer.buffered.end(buffer.buffered.length - 1);
      const lateSec = endSec - video.currentTime;
      if (lateSec > JUMP_ABOVE_SEC && !video.seeking) video.currentTime = endSec - HURRY_ABOVE_SEC / 2;
      video.playbackRate = lateSec > HURRY_ABOVE_SEC ? 1.25 : 1;
      if (video.paused) video.play().catch(() => undefined);
      // Removing takes all up to the next keyframe with it, so it stops short of the one in use.
      const oldSec = Math.min(video.currentTime, this.keyframeSec) - KEPT_SEC;
      if (oldSec - buffer.buffered.start(0) > KEPT_SEC) buffer.remove(0, oldSec);
    } catch {
      this.onFailure();
    }
  }
}
