import { type Filter, inSeries } from "../audio/filters";
import { NO_SAMPLES } from "../audio/pcm";
import { clamp16 } from "../codecs/codec";
import { Digits } from "./digits";
import { Election, bestOf, isHeard } from "./election";
import { deemphasis, toneFilter } from "./emphasis";
import { FRAME_SAMPLES } from "./packet";
import type { Site } from "./site";
import type { Vote, VoterSettings } from "./types";

/** 200 ms, as in AllStarLink's host, so that a short fade does not end the transmission. */
const HANG_FRAMES = 10;

/** One frame of a transmission, before it is clipped. */
export interface HeardFrame {
  readonly isFirst: boolean;
  readonly sums: Int32Array;
  readonly hasVotedAudio: boolean;
  /** The part that each general-purpose site has in it. */
  readonly parts: ReadonlyMap<Site, Int16Array>;
}

export interface ReceiverOutput {
  vote(vote: Vote): void;
  audio(samples: Int16Array, source: string, end: boolean): void;
  key(digit: string, isPressed: boolean, source: string): void;
}

function clip(sums: Int32Array): Int16Array {
  const samples = new Int16Array(FRAME_SAMPLES);
  for (let i = 0; i < FRAME_SAMPLES; i++) samples[i] = clamp16(sums[i]);
  return samples;
}

/** Votes among a voter's GPS-timed sites, and adds its general-purpose ones. */
export class Receiver {
  winner: Site | undefined;
  wantsDigits = false;

  private readonly election: Election<Site>;
  private filter: Filter | undefined;
  private digits: Digits | undefined;
  private hangFramesLeft = 0;
  /** The latest winner of the transmission in progress. */
  private source: string | undefined;

  constructor(
    private readonly settings: VoterSettings,
    private readonly sites: readonly Site[],
    private readonly output: ReceiverOutput,
  ) {
    this.election = new Election(settings.thresholds, settings.linger);
  }

  get isActive(): boolean {
    return this.source !== undefined;
  }

  get vote(): Vote {
    const rssi = Object.fromEntries(this.sites.map(({ name, score }) => [name, score]));
    return { winner: this.winner?.name ?? null, rssi };
  }

  /** Call once the sites have read their frame. Undefined between transmissions. */
  run(): HeardFrame | undefined {
    const { voted, talkers } = this.choose();
    const winner = voted ?? talkers.find((site) => site === this.winner) ?? bestOf(talkers);
    if (winner !== this.winner) {
      this.winner = winner;
      this.output.vote(this.vote);
    }
    const isFirst = !this.isActive;
    this.hangFramesLeft = winner ? HANG_FRAMES : this.hangFramesLeft - 1;
    if (this.hangFramesLeft <= 0) return void this.end();
    if (isFirst) this.filter = this.createFilter();
    this.source = winner?.name ?? this.source ?? "";

    const sums = new Int32Array(FRAME_SAMPLES);
    if (voted) sums.set(voted.samples);
    const { filter } = this;
    if (filter) for (let i = 0; i < FRAME_SAMPLES; i++) sums[i] = Math.round(filter(sums[i]));
    for (const { samples } of talkers) for (let i = 0; i < FRAME_SAMPLES; i++) sums[i] += samples[i];
    const parts = new Map(this.settings.mixMinus ? talkers.map((site) => [site, site.samples.slice()]) : []);
    const frame = this.passDigits({ isFirst, sums, hasVotedAudio: voted !== undefined, parts });
    this.output.audio(clip(frame.sums), this.source, false);
    return frame;
  }

  end(): void {
    this.digits?.end();
    this.digits = undefined;
    if (this.source !== undefined) this.output.audio(NO_SAMPLES, this.source, true);
    this.source = undefined;
    this.hangFramesLeft = 0;
  }

  private passDigits(frame: HeardFrame): HeardFrame {
    const { muteDigits } = this.settings;
    if (!muteDigits && !this.wantsDigits) return frame;
    this.digits ??= new Digits((digit, isPressed) => this.output.key(digit, isPressed, this.source ?? ""));
    this.digits.listen(clip(frame.sums));
    return muteDigits ? this.digits.mute(frame) : frame;
  }

  private choose(): { voted: Site | undefined; talkers: Site[] } {
    const voted = this.election.run(this.sites.filter(({ mode }) => mode === "gps"));
    const talkers = this.sites.filter((site) => site.mode === "general" && isHeard(site));
    const highest = bestOf(talkers)?.priority ?? 0;
    if (highest === 0) return { voted, talkers };
    return { voted: undefined, talkers: talkers.filter(({ priority }) => priority === highest) };
  }

  private createFilter(): Filter | undefined {
    const { settings } = this;
    const filters = [
      settings.toneFilter ? [toneFilter()] : [],
      settings.deemphasis ? [deemphasis()] : [],
    ].flat();
    return filters.length > 0 ? inSeries(filters) : undefined;
  }
}
