import type { Failure } from "../core/errors";
import { RTP_TICKS_PER_MS } from "../rtp/audio-formats";
import { AudioLeg } from "./audio-leg";
import { Channel, type ChannelContext } from "./channel";
import type { Path } from "./flow";
import { Keypad } from "./keypad";
import type { Leg, MediaListener } from "./leg";
import type { MediaPorts, PortPair } from "./media-ports";
import { type Kind, type Policy, type Section, obstacleOf, readSections } from "./sdp-reader";
import { SdpWriter, declinedLines, streamLines } from "./sdp-writer";
import { randomToken } from "./syntax";
import { TextLeg } from "./text-leg";
import { VideoLeg } from "./video-leg";

const TICKS_PER_MS: Record<Kind, number> = { audio: RTP_TICKS_PER_MS, video: 90, text: 1 };
const KINDS = ["audio", "video", "text"] as const;
const DECLINED: Failure = { code: "refused", message: "The far end takes no real-time text in this call." };

export interface MediaContext extends ChannelContext {
  readonly settings: Policy;
  readonly ports: MediaPorts;
}

/** What the media needs of its call. */
export interface MediaOwner {
  isAnswered(): boolean;
  askForKeyframe(): void;
  /** From now on, `tick` is needed. */
  started(): void;
}

export function kindsOf(sections: readonly Section[]): Kind[] {
  return sections.flatMap(({ stream }) => stream?.terms.kind ?? []);
}

/** The streams of one call, and the offers and answers that set them up. */
export class CallMedia {
  readonly keypad: Keypad;
  audio: AudioLeg | undefined;
  video: VideoLeg | undefined;
  text: TextLeg | undefined;
  /** Whether an offer has had its answer. */
  isRunning = false;
  /** Our latest offer or answer. */
  latestSdp: string | undefined;

  private agreedMs = -Infinity;
  private readonly writer = new SdpWriter();
  private readonly cname = randomToken();
  /** The `m=` lines so far, which every later offer must keep. */
  private sections: readonly Section[] = [];
  /** The place among them of each kind that we have. */
  private places = new Map<Kind, number>();
  private offeredSrtp = false;
  private isClosed = false;

  constructor(
    private readonly context: MediaContext,
    private readonly listener: MediaListener,
    private readonly owner: MediaOwner,
  ) {
    this.keypad = new Keypad((digit, isPressed) => listener.key(digit, isPressed));
  }

  get legs(): Leg[] {
    return [this.audio, this.video, this.text].filter((leg) => leg !== undefined);
  }

  get kinds(): Kind[] {
    return KINDS.filter((kind) => this[kind]);
  }

  /** The last sign of life: a packet, or an agreement on where to send them. */
  get heardMs(): number {
    const { audio, video, text } = this;
    const never = -Infinity;
    return Math.max(
      this.agreedMs,
      audio?.channel.heardMs ?? never,
      video?.channel.heardMs ?? never,
      text?.channel.heardMs ?? never,
    );
  }

  get label(): string {
    const isSecure = this.legs.some(({ channel }) => channel.remote?.crypto);
    return this.isRunning
      ? [...this.legs.map(({ label }) => label), ...(isSecure ? ["SRTP"] : [])].join(", ")
      : "";
  }

  /** Opens the ports that these need. `done` may be called before this returns. */
  prepare(kinds: readonly Kind[], done: (obstacle?: string) => void): void {
    const kind = kinds.find((each) => !this[each]);
    if (!kind || this.isClosed) return done();
    this.context.ports.open((pair) => {
      if (typeof pair === "string") return done(pair);
      if (this.isClosed || this[kind]) pair.close();
      else this.addLeg(kind, pair);
      this.prepare(kinds, done);
    });
  }

  /** Offers all that has been prepared. */
  offer(path: Path): string {
    const { srtp } = this.context.settings;
    for (const type of KINDS) {
      if (!this[type] || this.places.has(type)) continue;
      this.places.set(type, this.sections.length);
      this.sections = [
        ...this.sections,
        { type, protocol: srtp === "require" ? "RTP/SAVP" : "RTP/AVP", firstFormat: "0" },
      ];
    }
    this.offeredSrtp = srtp !== "accept";
    return this.describe(path, true);
  }

  /** The kinds of `offer` must have been prepared. */
  answer(offer: readonly Section[], path: Path): string {
    this.apply(offer, path);
    return this.describe(path, false);
  }

  /** Returns why the call cannot go on, if it cannot. */
  takeAnswer(sdp: string | undefined, path: Path): string | undefined {
    const theirs = readSections(sdp ?? "", [...this.places.keys()], this.context.settings);
    const obstacle = obstacleOf(theirs);
    if (obstacle) return obstacle;
    // By kind, and not by place: devices add lines to their answers, and leave lines out.
    const sections = this.sections.map((section, index) => {
      const stream = theirs.find(
        (each) => each.stream && this.places.get(each.stream.terms.kind) === index,
      )?.stream;
      const hasOurKey = stream && (this.offeredSrtp || this[stream.terms.kind]?.channel.remote?.crypto);
      return { ...section, stream: stream && { ...stream, crypto: hasOurKey ? stream.crypto : undefined } };
    });
    this.apply(sections, path, true);
    return undefined;
  }

  /** Lets go of the streams that were offered and not taken. An early answer may yet give way to another. */
  dropUnused(): void {
    for (const kind of KINDS) {
      if (this.sections[this.places.get(kind) ?? -1]?.stream) continue;
      this.places.delete(kind);
      this.closeLeg(kind, DECLINED);
    }
  }

  tick(nowMs: number): void {
    for (const leg of this.legs) {
      leg.tick(nowMs);
      leg.channel.tick(nowMs);
    }
  }

  close(failure: Failure): void {
    this.isClosed = true;
    this.isRunning = false;
    for (const kind of KINDS) this.closeLeg(kind, failure);
    this.keypad.release(this.context.timers.nowMs);
  }

  private apply(sections: readonly Section[], path: Path, isAnswer = false): void {
    this.sections = sections;
    if (!isAnswer) this.places = new Map();
    sections.forEach(({ stream }, index) => {
      const leg = stream && this[stream.terms.kind];
      if (!leg) return;
      this.places.set(stream.terms.kind, index);
      leg.channel.steer(stream, path.address);
      leg.agree(stream.terms);
    });
    if (!isAnswer) this.dropUnused();
    [this.isRunning, this.agreedMs] = [true, this.context.timers.nowMs];
    this.owner.started();
  }

  private describe(path: Path, isOffer: boolean): string {
    const lines = this.sections.flatMap((section, index) => {
      const kind = section.type as Kind;
      const leg = this.places.get(kind) === index ? this[kind] : undefined;
      return leg ? streamLines(section, leg, isOffer, isOffer && this.offeredSrtp) : declinedLines(section);
    });
    return (this.latestSdp = this.writer.write(path.local.host, lines));
  }

  private addLeg(kind: Kind, pair: PortPair): void {
    const { context, listener, owner } = this;
    const channel = new Channel(pair, TICKS_PER_MS[kind], this.cname, context);
    if (kind === "audio")
      this.audio = new AudioLeg(channel, context.settings.codecs, this.keypad, listener, context);
    if (kind === "video")
      this.video = new VideoLeg(channel, listener, context.timers, () => owner.askForKeyframe());
    if (kind === "text") this.text = new TextLeg(channel, listener, context.timers, () => owner.isAnswered());
  }

  private closeLeg(kind: Kind, failure: Failure): void {
    const leg: Leg | undefined = this[kind];
    this[kind] = undefined;
    leg?.close(failure);
    leg?.channel.close();
  }
}
