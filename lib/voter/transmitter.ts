import type { Outlet } from "../audio/mixing-sink";
import type { SinkCommand, SinkEvent } from "../audio/sink-commands";
import { type Failure, STOPPED_BY_RESET } from "../core/errors";
import type { ClientId } from "../core/machine";
import { Controller } from "./controller";
import { Ctcss } from "./ctcss";
import type { Frame } from "./frame-clock";
import { OutgoingAudio } from "./outgoing-audio";
import { FRAME_MS, FRAME_SAMPLES } from "./packet";
import type { HeardFrame } from "./receiver";
import { RepeatQueue } from "./repeat-queue";
import { TestTone } from "./signals";
import type { Site } from "./site";
import { TransmitFeed } from "./transmit-feed";
import type { ServiceCommand, TransmitCommand, VoterSettings } from "./types";

/** After a time-out, no audio is sent for this long. */
const REST_MS = 1000;

export interface TransmitterOutput {
  playback(client: ClientId, event: SinkEvent): void;
  timedOut(message: string): void;
}

/** Sends a voter's audio to its transmit sites. A site is keyed for as long as audio packets reach it. */
export class Transmitter {
  isOn = true;

  private readonly sites: readonly Site[];
  private readonly audio: OutgoingAudio;
  private readonly repeats: RepeatQueue;
  private readonly ctcss: Ctcss;
  private readonly controller: Controller;
  private readonly timeOut: Failure;
  /** Exists while keyed. */
  private commonFeed: TransmitFeed | undefined;
  private readonly minusFeeds = new Map<Site, TransmitFeed>();
  private endFramesLeft = 0;
  private testTone: TestTone | undefined;
  private restUntilMs = -Infinity;

  constructor(
    private readonly settings: VoterSettings,
    allSites: readonly Site[],
    private readonly output: TransmitterOutput,
    private readonly outlet: Outlet,
  ) {
    this.sites = allSites.filter((site) => site.settings.transmit);
    const emit = output.playback.bind(output);
    this.audio = new OutgoingAudio(emit, outlet);
    this.repeats = new RepeatQueue(emit, outlet);
    this.ctcss = new Ctcss(settings);
    this.controller = new Controller(settings);
    const cause = `Time-out after ${settings.timeoutSec} s on the transmitter of voter ${settings.name}.`;
    this.timeOut = { code: "cut", message: `${cause} Pause, or raise the time-out.`, isFinal: true };
  }

  get isKeyed(): boolean {
    return this.commonFeed !== undefined;
  }

  get isBusy(): boolean {
    return this.isKeyed || !this.audio.isEmpty || this.repeats.isBusy;
  }

  command(client: ClientId, command: TransmitCommand, nowMs: number): void {
    if (command.type === "repeat") return this.repeats.keepOpen(client, nowMs);
    if (command.type === "live" && command.route?.isRepeat)
      return this.repeats.keepOpen(client, nowMs, command);
    if (command.type === "reset") this.repeats.stop(client, STOPPED_BY_RESET);
    this.audio.command(client, command as SinkCommand<undefined>, nowMs);
  }

  stop(client: ClientId | "all", reason: Failure): void {
    this.audio.stop(client, reason);
    this.repeats.stop(client, reason);
    if (client === "all") this.testTone = undefined;
  }

  /** Returns why the command cannot be carried out, if so. */
  service(command: ServiceCommand, nowMs: number): string | undefined {
    if (command.type === "transmitter") return void (this.isOn = command.isOn);
    if (command.type === "tone" && command.seconds === 0) return void (this.testTone = undefined);
    const obstacle = this.obstacle(nowMs);
    if (obstacle) return obstacle;
    if (command.type === "tone") this.testTone = new TestTone(command);
    else if (this.controller.id) this.controller.id.demand();
    else return "the voter has no station ID";
    return undefined;
  }

  run(frame: Frame, heard: HeardFrame | undefined): void {
    const { controller } = this;
    const obstacle = this.obstacle(frame.atMs);
    const hindrance =
      obstacle ?? (frame.atMs < this.restUntilMs ? "the transmitter has timed out" : undefined);
    const repeated = this.repeats.exchange(heard, hindrance === undefined, frame.atMs);
    const samples = this.audio.next(frame.atMs, hindrance);
    if (obstacle || !this.testTone?.isPlaying) this.testTone = undefined;
    const isUsed = (samples ?? repeated ?? this.testTone) !== undefined;
    if (obstacle) controller.silence();
    else controller.run(frame.atMs, isUsed, heard);

    if (isUsed || controller.holdsCarrier) {
      this.endFramesLeft = this.ctcss.endFrames;
      this.send(frame, this.ctcss.next(false), samples, repeated);
      if (controller.isTimedOut) this.cutOff(frame.atMs);
    } else if (this.isKeyed && this.endFramesLeft-- > 0) {
      this.send(frame, this.ctcss.next(true));
    } else if (this.isKeyed) {
      this.unkey(frame);
    }
    // A radio that hears us hears the carrier too.
    if (this.isKeyed) this.outlet.commons.rooms.sounded(this.outlet.destination, frame.atMs);
  }

  private obstacle(atMs: number): string | undefined {
    if (!this.isOn) return "the transmitter is switched off";
    if (this.sites.some((site) => site.isReachable(atMs) && !site.isTransmitLockedOut)) return undefined;
    const isAnyUp = this.sites.some((site) => site.isReachable(atMs));
    return isAnyUp ? "every transmit site that is up is locked out" : "no transmit site is up";
  }

  /** GPS-timed sites may be heard together on the air, so they always share one mix. */
  private hasOwnMix(site: Site): boolean {
    return this.settings.mixMinus && site.mode === "general";
  }

  private commonSites(): Site[] {
    return this.sites.filter((site) => !this.hasOwnMix(site));
  }

  private send(frame: Frame, tone: Int16Array, samples?: Int16Array, repeated?: HeardFrame): void {
    const voice = repeated?.sums ?? new Int32Array(FRAME_SAMPLES);
    if (samples) for (let i = 0; i < FRAME_SAMPLES; i++) voice[i] += samples[i];
    const isForAll = samples ?? this.testTone ?? this.controller.isSounding;
    this.testTone?.addTo(voice);
    this.controller.addSoundTo(voice);
    this.commonFeed ??= new TransmitFeed(this.settings, this.ctcss.amplitude);
    this.commonFeed.send(voice, tone, this.commonSites(), frame);

    for (const site of this.sites.filter((each) => this.hasOwnMix(each))) {
      const own = repeated?.parts.get(site);
      const hasOthers = isForAll || repeated?.hasVotedAudio || (repeated?.parts.size ?? 0) > (own ? 1 : 0);
      // A site that talks alone is not keyed.
      if (hasOthers && !this.minusFeeds.has(site))
        this.minusFeeds.set(site, new TransmitFeed(this.settings, this.ctcss.amplitude));
      this.minusFeeds.get(site)?.send(own ? voice.map((sum, i) => sum - own[i]) : voice, tone, [site], frame);
    }
  }

  private unkey(frame: Frame): void {
    this.commonFeed?.finish(this.commonSites(), frame);
    for (const [site, feed] of this.minusFeeds) feed.finish([site], frame);
    this.commonFeed = undefined;
    this.minusFeeds.clear();
  }

  private cutOff(atMs: number): void {
    this.controller.cutOver();
    this.restUntilMs = atMs + this.ctcss.endFrames * FRAME_MS + REST_MS;
    this.stop("all", this.timeOut);
    this.output.timedOut(this.timeOut.message);
  }
}
