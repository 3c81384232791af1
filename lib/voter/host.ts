import { Bursts } from "../audio/burst";
import { loadResampler } from "../audio/resampler";
import { isSinkCommand } from "../audio/sink-commands";
import { remember } from "../core/bounded-map";
import { commonsOf } from "../core/commons";
import { STOPPED_BY_CLOSE } from "../core/errors";
import {
  type ClientId,
  type Machine,
  type MachineOutput,
  type MachineStatus,
  type Peer,
  type Protocol,
  withMalformedCount,
} from "../core/machine";
import { isAudio } from "./audio-payload";
import { hostDigest, newChallenge, siteDigest } from "./digest";
import { FrameClock } from "./frame-clock";
import { SAMPLES_PER_MS, type Stamp, TYPE, parsePacket, sampleOf, stampOf, writePacket } from "./packet";
import { MASTER_TIMEOUT_MS, type Site } from "./site";
import { Strangers } from "./strangers";
import { TimingSource } from "./timing-source";
import type { HostCommand, HostEvent, HostOptions, HostSettings, VoterStatus } from "./types";
import { Voter } from "./voter";

const MAX_CACHED_DIGESTS = 1024;
/** Just after a silent master has been reported as down. */
const MASTER_MISSED_MS = MASTER_TIMEOUT_MS + 100;

function chooses({ voter: name }: HostOptions, voter: Voter): boolean {
  return name === undefined || name === voter.settings.name;
}

/** Serves any number of voters on one port. A packet's digest alone says which site it is from. */
export class VoterHost implements Machine<HostOptions, HostCommand> {
  readonly counters = { packetsIn: 0, packetsOut: 0, malformed: 0, unauthenticated: 0, latePackets: 0 };

  private readonly challenge: string;
  private readonly clock: FrameClock;
  private readonly voters: readonly Voter[];
  private readonly sites: readonly Site[];
  private readonly byDigest = new Map<number, { site: Site; voter: Voter }>();
  private readonly ownDigests = new Map<string, number>();
  private readonly clients = new Map<ClientId, HostOptions>();
  private readonly timingSource: TimingSource;
  private readonly strangers: Strangers;
  private firstTimedSiteMs = Infinity;
  private isShuttingDown = false;

  constructor(
    private readonly settings: HostSettings,
    private readonly output: MachineOutput<HostEvent>,
  ) {
    const allSites = settings.voters.flatMap(({ sites }) => sites);
    this.challenge =
      settings.challenge ??
      newChallenge((challenge) => allSites.map(({ password }) => siteDigest(challenge, password)));
    this.clock = new FrameClock(() => output.wallClockMs());
    const hasMaster = allSites.some(({ master }) => master);
    const context = { clock: this.clock, hasMaster, counters: this.counters, send: this.send.bind(this) };
    const bursts = new Bursts<object>((client, event) => output.emit(client, event));
    const home = { commons: commonsOf(output), port: settings.port };
    this.voters = settings.voters.map((voter) => new Voter(voter, context, output, bursts, home));
    this.sites = this.voters.flatMap(({ sites }) => sites);
    for (const voter of this.voters) {
      for (const site of voter.sites)
        this.byDigest.set(siteDigest(this.challenge, site.settings.password), { site, voter });
    }
    this.timingSource = new TimingSource(this.sites);
    this.strangers = new Strangers((payload) => {
      for (const [client, { listen }] of this.clients)
        if (listen) output.emit(client, { type: "site", payload });
    });
  }

  attach(client: ClientId, options: HostOptions, nowMs: number): void {
    this.clients.set(client, options);
    for (const voter of this.voters)
      voter.setListener(client, chooses(options, voter) ? options.listen : undefined);
    this.markUsedVoters(nowMs);
  }

  detach(client: ClientId, nowMs: number): void {
    this.clients.delete(client);
    this.markUsedVoters(nowMs);
    for (const voter of this.voters) {
      voter.setListener(client, undefined);
      voter.transmitter.stop(client, STOPPED_BY_CLOSE);
    }
  }

  command(client: ClientId, command: HostCommand, nowMs: number): void {
    const name = this.clients.get(client)?.voter;
    const voter = this.voters.find(({ settings }) => settings.name === name) ?? this.voters[0];
    if (isSinkCommand(command) || command.type === "repeat")
      voter.transmitter.command(client, command, nowMs);
    else voter.command(client, command, nowMs);
  }

  setNetwork(): void {
    // Sites time out and come back by themselves.
  }

  receive(datagram: Uint8Array, from: Peer, nowMs: number): void {
    if (this.isShuttingDown) return;
    const packet = parsePacket(datagram);
    if (!packet) return void this.counters.malformed++;
    this.counters.packetsIn++;
    const { site, voter } = this.byDigest.get(packet.digest) ?? {};
    if (!site || !voter) {
      this.counters.unauthenticated++;
      if (this.strangers.take(packet, from, nowMs))
        this.send(from, packet.challenge, TYPE.auth, Uint8Array.of(0));
      return;
    }
    if (!voter.isUsed && !(site.settings.master && this.needsOutsideMaster())) return site.turnAway(from);
    this.clock.skipTo(nowMs);
    if (packet.type === TYPE.auth || !site.isUp) this.strangers.welcome(from);
    if (!site.admit(packet, from, nowMs)) return;
    if (packet.type === TYPE.ping) return voter.takeEcho(site, packet.payload, nowMs);

    if (site.mode === "gps") this.firstTimedSiteMs = Math.min(this.firstTimedSiteMs, nowMs);
    const leads = site.mode === "gps" && isAudio(packet) && this.timingSource.isLedBy(site, nowMs);
    if (leads) this.clock.follow(sampleOf(packet), nowMs);
    site.take(packet, leads, nowMs);
    if (leads) this.tick(nowMs);
  }

  tick(nowMs: number): void {
    const { clock } = this;
    for (const voter of this.voters) voter.finishFrame();
    clock.skipTo(nowMs);
    while (clock.nextFrameMs <= nowMs && this.unfinishedMs() === Infinity) {
      const frame = clock.take();
      for (const voter of this.voters) voter.run(frame, nowMs);
    }
    for (const voter of this.voters) voter.callRollIfDue(nowMs);
  }

  nextDeadlineMs(): number {
    if (this.isShuttingDown) return Infinity;
    const isBusy = this.sites.some(({ isUp }) => isUp) || this.voters.some((voter) => voter.isBusy);
    return isBusy
      ? Math.min(this.clock.nextFrameMs, this.unfinishedMs())
      : Math.min(...this.voters.map(({ rollCallMs }) => rollCallMs));
  }

  shutDown(): void {
    this.isShuttingDown = true;
    for (const voter of this.voters) voter.shutDown();
  }

  status(nowMs: number): MachineStatus {
    const fault = this.fault(nowMs);
    if (fault) return { state: "fault", text: fault };
    const off = this.voters.find(({ transmitter }) => !transmitter.isOn);
    if (off) return { state: "waiting", text: `transmitter off on voter ${off.settings.name}` };
    const sites = this.usedSites();
    const upCount = sites.filter(({ isUp }) => isUp).length;
    const text =
      upCount > 0 ? `${upCount} of ${sites.length} sites up` : `no site up on port ${this.settings.port}`;
    return { state: upCount > 0 ? "ok" : "waiting", text: withMalformedCount(text, this.counters.malformed) };
  }

  snapshot(): VoterStatus[] {
    return this.voters.map((voter) => voter.status());
  }

  private unfinishedMs(): number {
    return Math.min(...this.voters.map(({ unfinishedMs }) => unfinishedMs));
  }

  private markUsedVoters(nowMs: number): void {
    const users = [...this.clients.values()].filter(({ isBystander }) => !isBystander);
    for (const voter of this.voters)
      voter.setUsed(
        users.some((options) => chooses(options, voter)),
        nowMs,
      );
  }

  private usedSites(): Site[] {
    return this.voters.flatMap(({ isUsed, sites }) => (isUsed ? sites : []));
  }

  /** One master times every voter, so it is needed even where its own is not. */
  private needsOutsideMaster(): boolean {
    const sites = this.usedSites();
    return sites.some(({ mode }) => mode === "gps") && !sites.some(({ settings }) => settings.master);
  }

  private fault(nowMs: number): string | undefined {
    for (const { trouble } of [...this.sites.map(({ reporter }) => reporter), this.strangers])
      if (trouble && nowMs < trouble.untilMs) return trouble.report.message;
    const { masters, lastMasterMs } = this.timingSource;
    const needsMaster = this.usedSites().some(({ isUp, mode }) => isUp && mode === "gps");
    return needsMaster && nowMs - Math.max(lastMasterMs, this.firstTimedSiteMs) > MASTER_MISSED_MS
      ? `no timing from master ${masters.map(({ name }) => name).join(" or ")}`
      : undefined;
  }

  private send(to: Peer, siteChallenge: string, type: number, payload: Uint8Array, stamp?: Stamp): void {
    let digest = this.ownDigests.get(siteChallenge);
    if (digest === undefined) {
      digest = hostDigest(siteChallenge, this.settings.password);
      remember(this.ownDigests, siteChallenge, digest, MAX_CACHED_DIGESTS);
    }
    const { seconds, fraction } = stamp ?? stampOf(this.output.wallClockMs() * SAMPLES_PER_MS);
    this.counters.packetsOut++;
    this.output.send(
      writePacket({ seconds, fraction, challenge: this.challenge, digest, type, payload }),
      to,
    );
  }
}

export const voterHost: Protocol<HostSettings, HostOptions, HostCommand, HostEvent> = {
  socketPlan: ({ port, localAddress }) => ({ localPort: port, interface: localAddress }),
  async createMachine(settings, output) {
    await loadResampler();
    return new VoterHost(settings, output);
  },
};
