import type { Bursts } from "../audio/burst";
import type { Commons } from "../core/commons";
import { STOPPED_BY_CLOSE, causeFirst } from "../core/errors";
import { type Answer, type ClientId, type MachineOutput, answerTo } from "../core/machine";
import { quote } from "../core/text";
import type { Trail } from "../core/trails";
import { LOCKED_OUT } from "./election";
import type { Frame } from "./frame-clock";
import { SAMPLE_RATE } from "./packet";
import { Ping } from "./ping";
import { senderName } from "./places";
import { type HeardFrame, Receiver } from "./receiver";
import { Site, type SiteContext } from "./site";
import { Transmitter } from "./transmitter";
import type {
  HostEvent,
  HostNews,
  HostOptions,
  ServiceCommand,
  SiteCommand,
  VoterSettings,
  VoterStatus,
} from "./types";

/** After a restart, boards find us again within seconds. */
const GRACE_MS = 30_000;

function lockTransmitter(site: Site, isLockedOut: boolean, answer: Answer): void {
  if (!site.settings.transmit)
    return answer({ failure: { code: "bad-input", message: `Site ${site.name} does not transmit.` } });
  site.isTransmitLockedOut = isLockedOut;
  answer({ result: { site: site.name, transmitLockedOut: isLockedOut } });
}

/** One radio channel: its sites, its receiver and transmitter, and the clients that listen to it. */
export class Voter {
  readonly sites: readonly Site[];
  readonly transmitter: Transmitter;
  isUsed = false;

  private readonly receiver: Receiver;
  private readonly listeners = new Map<ClientId, NonNullable<HostOptions["listen"]>>();
  private readonly pings = new Map<Site, { ping: Ping; answer: Answer }>();
  /** An over's first frame waits a moment, so that a direct wire can bring it back in time to be repeated in it. */
  private firstFrame: { frame: Frame; heard: HeardFrame; sinceMs: number } | undefined;
  private graceEndsMs = Infinity;

  constructor(
    readonly settings: VoterSettings,
    context: Omit<SiteContext, "tell">,
    private readonly output: MachineOutput<HostEvent>,
    bursts: Bursts<object>,
    { commons, port }: { commons: Commons; port: number },
  ) {
    const place = `voter ${settings.name} on port ${port}`;
    let trail: Trail = [place];
    const tell = (news: HostNews): void => this.tell(news);
    const write = bursts.writerFor(this.listeners);
    this.sites = settings.sites.map((site) => new Site(site, settings, { ...context, tell }));
    this.receiver = new Receiver(settings, this.sites, {
      vote: (payload) => tell({ type: "vote", payload }),
      audio: (samples, source, end) => {
        const { winner } = this.receiver;
        if (winner) trail = commons.trails.heardFrom(senderName("from", winner.challenge), place);
        write({ sampleRate: SAMPLE_RATE, samples, end, source, details: {}, trail, room: place });
      },
      key: (digit, isPressed, source) => {
        for (const [client, { wantsDigits }] of this.listeners)
          if (wantsDigits) output.emit(client, { type: "key", digit, isPressed, source });
      },
    });
    this.transmitter = new Transmitter(
      settings,
      this.sites,
      {
        playback: (client, event) => output.emit(client, event),
        timedOut: (message) => tell({ type: "alert", payload: { kind: "time-out", message } }),
      },
      {
        commons,
        destination: place,
        senders: () =>
          this.sites.flatMap((site) => (site.settings.transmit ? [senderName("to", site.challenge)] : [])),
      },
    );
  }

  get isBusy(): boolean {
    return this.receiver.isActive || this.transmitter.isBusy || this.pings.size > 0;
  }

  /** When the sites that have not connected are reported. */
  get rollCallMs(): number {
    return this.sites.some(({ isUnaccountedFor }) => isUnaccountedFor) ? this.graceEndsMs : Infinity;
  }

  /** Since when a frame has waited for `finishFrame`; Infinity if none does. */
  get unfinishedMs(): number {
    return this.firstFrame?.sinceMs ?? Infinity;
  }

  setUsed(isUsed: boolean, nowMs: number): void {
    if (isUsed !== this.isUsed) this.graceEndsMs = isUsed ? nowMs + GRACE_MS : Infinity;
    this.isUsed = isUsed;
  }

  callRollIfDue(nowMs: number): void {
    if (nowMs < this.graceEndsMs) return;
    this.graceEndsMs = Infinity;
    for (const site of this.sites) site.reportIfMissing();
  }

  setListener(client: ClientId, listen: HostOptions["listen"]): void {
    const isNew = !this.listeners.has(client);
    if (listen) this.listeners.set(client, listen);
    else this.listeners.delete(client);
    this.receiver.wantsDigits = [...this.listeners.values()].some(({ wantsDigits }) => wantsDigits);
    if (!listen || !isNew) return;
    for (const news of this.sites.flatMap((site) => site.currentNews())) this.output.emit(client, news);
    if (this.receiver.winner) this.output.emit(client, { type: "vote", payload: this.receiver.vote });
  }

  tell(news: HostNews): void {
    for (const client of this.listeners.keys()) this.output.emit(client, news);
  }

  command(client: ClientId, command: SiteCommand, nowMs: number): void {
    const answer = answerTo(command, (reply) => this.output.emit(client, reply));
    if (command.type === "status") return answer({ result: this.status() });
    if (!("site" in command)) return this.service(command, answer, nowMs);
    const site = this.sites.find(({ name }) => name === command.site);
    if (!site) {
      const message = `Voter ${this.settings.name} has no site ${quote(command.site)}.`;
      return answer({ failure: { code: "bad-input", message } });
    }
    if (command.type === "ping") return this.startPing(site, command.count, answer);
    if (command.type === "txlockout") return lockTransmitter(site, command.isLockedOut, answer);
    if (command.type === "priority") site.priorityOverride = command.priority;
    else site.isLockedOut = command.isLockedOut;
    answer({ result: { site: site.name, priority: site.priority, lockedOut: site.priority === LOCKED_OUT } });
  }

  takeEcho(site: Site, payload: Uint8Array, nowMs: number): void {
    this.pings.get(site)?.ping.takeEcho(payload, nowMs);
  }

  run(frame: Frame, nowMs: number): void {
    for (const site of this.sites) site.read(frame);
    const heard = this.receiver.run();
    if (heard?.isFirst) this.firstFrame = { frame, heard, sinceMs: nowMs };
    else this.transmitter.run(frame, heard);
    for (const [site, { ping, answer }] of this.pings) {
      const result = ping.run(frame, nowMs);
      if (result && this.pings.delete(site)) answer({ result });
    }
    for (const site of this.sites) site.upkeep(frame, this.isUsed, nowMs);
  }

  finishFrame(): void {
    const { firstFrame } = this;
    this.firstFrame = undefined;
    if (firstFrame) this.transmitter.run(firstFrame.frame, firstFrame.heard);
  }

  shutDown(): void {
    this.receiver.end();
    this.transmitter.stop("all", STOPPED_BY_CLOSE);
  }

  status(): VoterStatus {
    return {
      voter: this.settings.name,
      winner: this.receiver.winner?.name ?? null,
      transmitting: this.transmitter.isKeyed,
      transmitterOn: this.transmitter.isOn,
      used: this.isUsed,
      sites: this.sites.map((site) => site.status()),
    };
  }

  private service(command: ServiceCommand, answer: Answer, nowMs: number): void {
    const obstacle = this.transmitter.service(command, nowMs);
    if (obstacle)
      answer({ failure: { code: "refused", message: causeFirst(obstacle, "Nothing can be sent.") } });
    else answer({ result: { transmitterOn: this.transmitter.isOn } });
  }

  private startPing(site: Site, count: number, answer: Answer): void {
    const obstacle = !site.isUp ? "is not up" : this.pings.has(site) ? "is being pinged already" : undefined;
    if (obstacle) answer({ failure: { code: "refused", message: `Site ${site.name} ${obstacle}.` } });
    else this.pings.set(site, { ping: new Ping(site, count), answer });
  }
}
