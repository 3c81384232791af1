import { Amplifier } from "./amplifier";
import { prelude } from "./effects";
import { LiveTrack, type LiveSource } from "./live-track";
import { Playback, type PlaybackObserver, type Track } from "./playback";
import type { PlayoutOptions } from "./playout-buffer";
import { Resampler } from "./resampler";
import type { LiveCommand } from "./sink-commands";

/** A stream, or a run of raw chunks. It resamples and amplifies once, for all its tracks. */
export class LivePlayback extends Playback implements LiveSource {
  readonly isLive = true;
  readonly isRaw: boolean;
  readonly chime: Int16Array;
  isEnded = false;
  lastWriteMs = -Infinity;
  idleAtMs = Infinity;

  private readonly tracks = new Set<LiveTrack>();
  private readonly amplifier: Amplifier;
  private resampler: Resampler | undefined;
  private patchedSeq = -Infinity;

  constructor(
    first: LiveCommand<unknown>,
    observer: PlaybackObserver,
    private readonly playout: Required<PlayoutOptions>,
  ) {
    super(first, observer);
    const { effects = {} } = first;
    this.isRaw = first.kind === "raw";
    this.amplifier = new Amplifier(effects.gainDb ?? 0, playout.sampleRate);
    this.chime = prelude(effects, playout.sampleRate);
  }

  createTrack(allowedDelayMs = 0): Track {
    this.openTracks++;
    const playout = { ...this.playout, allowedDelayMs: allowedDelayMs + this.playout.allowedDelayMs };
    const track: LiveTrack = new LiveTrack(this, playout, (failure) => {
      this.tracks.delete(track);
      if (this.tracks.size === 0) this.resampler?.finish();
      this.releaseTrack(failure);
    });
    this.tracks.add(track);
    return track;
  }

  write(command: LiveCommand<unknown>, nowMs: number): void {
    const { sampleRate, samples, seq = Infinity } = command;
    if (this.tracks.size === 0 || seq <= this.patchedSeq) return;
    if (command.isPatched) this.patchedSeq = seq;
    this.trail = command.trail ?? this.trail;
    this.lastWriteMs = nowMs;
    this.idleAtMs = nowMs + command.idleMs;
    if (this.resampler?.fromRate !== sampleRate) {
      this.flushResampler(nowMs);
      this.resampler = new Resampler(sampleRate, this.playout.sampleRate);
    }
    this.distribute(this.resampler.process(samples), nowMs);
    if (command.end) this.end(nowMs);
  }

  end(nowMs: number): void {
    this.isEnded = true;
    this.flushResampler(nowMs);
    for (const track of this.tracks) track.end();
  }

  private flushResampler(nowMs: number): void {
    if (this.resampler) this.distribute(this.resampler.finish(), nowMs);
  }

  private distribute(resampled: Int16Array, nowMs: number): void {
    if (resampled.length === 0) return;
    const samples = this.amplifier.process(resampled);
    for (const track of this.tracks) {
      const overflow = track.write(samples, nowMs);
      if (overflow) this.observer.failed(overflow);
    }
  }
}
