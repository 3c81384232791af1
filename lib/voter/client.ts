import { Bursts } from "../audio/burst";
import { loadResampler } from "../audio/resampler";
import { commonsOf } from "../core/commons";
import { STOPPED_BY_CLOSE } from "../core/errors";
import {
  type ClientId,
  type Machine,
  type MachineOutput,
  type MachineStatus,
  NOT_OPEN_YET,
  type NetworkState,
  type Peer,
  type Protocol,
  withMalformedCount,
} from "../core/machine";
import { AdpcmCheck, FOREIGN_ADPCM } from "./adpcm-check";
import { AudioPacker, decodeAudio, isAudio } from "./audio-payload";
import { ClientClock } from "./client-clock";
import { ClientSession } from "./client-session";
import { HostAudio } from "./host-audio";
import { OutgoingAudio } from "./outgoing-audio";
import { FLAG, FRAME_SAMPLES, SAMPLE_RATE, TYPE, parsePacket } from "./packet";
import { senderName } from "./places";
import type { ClientCommand, ClientEvent, ClientOptions, ClientSettings, LinkReport } from "./types";

const SILENCE = new Int16Array(FRAME_SAMPLES);

let sitesMade = 0;

/** One site of someone's host. */
export class VoterClient implements Machine<ClientOptions, ClientCommand> {
  readonly counters = { packetsIn: 0, packetsOut: 0, malformed: 0, lostPackets: 0, latePackets: 0 };

  private readonly listeners = new Map<ClientId, { wantsAudio: boolean }>();
  private readonly session: ClientSession;
  private readonly clock: ClientClock;
  private readonly incoming: HostAudio;
  private readonly outgoing: OutgoingAudio;
  private packer = new AudioPacker(false);
  private adpcmCheck = new AdpcmCheck();
  private network: NetworkState = NOT_OPEN_YET;
  private rssi: number;
  private wasUp = false;
  private wasSending = false;
  private isShuttingDown = false;

  constructor(
    private readonly settings: ClientSettings,
    private readonly output: MachineOutput<ClientEvent>,
  ) {
    this.rssi = settings.rssi;
    this.clock = new ClientClock(settings.mode, () => output.wallClockMs());
    const commons = commonsOf(output);
    // Each client is a site of its own, though several may have one host.
    const place = `site ${++sitesMade} of ${settings.host}:${settings.port}`;
    this.outgoing = new OutgoingAudio((client, event) => output.emit(client, event), {
      commons,
      destination: place,
      senders: () => [senderName("from", this.session.challenge)],
    });
    const write = new Bursts<object>((client, event) => output.emit(client, event)).writerFor(this.listeners);
    this.incoming = new HostAudio(settings.mode, this.counters, (samples, end) => {
      const trail = commons.trails.heardFrom(senderName("to", this.session.challenge), place);
      write({
        sampleRate: SAMPLE_RATE,
        samples,
        end,
        source: settings.host,
        details: {},
        trail,
        room: place,
      });
    });
    this.session = new ClientSession(settings, {
      send: (datagram) => this.send(datagram),
      stamp: (nowMs) => this.clock.stamp(nowMs),
      link: (report) => this.linkChanged(report),
    });
  }

  attach(client: ClientId, { listen }: ClientOptions): void {
    if (listen && this.session.isUp && !this.listeners.has(client))
      this.output.emit(client, { type: "link", payload: this.session.report });
    if (listen) this.listeners.set(client, listen);
    else this.listeners.delete(client);
  }

  detach(client: ClientId): void {
    this.listeners.delete(client);
    this.outgoing.stop(client, STOPPED_BY_CLOSE);
  }

  command(client: ClientId, command: ClientCommand, nowMs: number): void {
    if (command.type === "rssi") this.rssi = command.rssi;
    else this.outgoing.command(client, command, nowMs);
  }

  setNetwork(network: NetworkState, nowMs: number): void {
    this.network = network;
    if (!this.session.isUp) this.clock.restart(nowMs);
  }

  receive(datagram: Uint8Array, from: Peer, nowMs: number): void {
    if (this.isShuttingDown) return;
    const packet = parsePacket(datagram);
    if (!packet) return void this.counters.malformed++;
    this.counters.packetsIn++;
    if (!this.session.take(packet, from.address === this.host?.address, nowMs)) return;
    if (packet.type === TYPE.ping) this.session.send(TYPE.ping, packet.payload, this.clock.stamp(nowMs));
    if (!isAudio(packet)) return;
    const samples = decodeAudio(packet);
    if (!samples) return void this.counters.malformed++;
    if (packet.type === TYPE.adpcm && !this.adpcmCheck.accepts(packet.payload)) samples.fill(0);
    this.incoming.push(packet, samples, nowMs);
  }

  tick(nowMs: number): void {
    const { clock, session } = this;
    session.tick(nowMs);
    this.incoming.tick(nowMs);
    clock.align(nowMs, (session.flags & FLAG.master) !== 0, this.wasSending);
    while (this.needsFrames && clock.nextSlotMs <= nowMs) this.sendFrame(clock.take());
    this.wasSending = this.needsFrames;
  }

  nextDeadlineMs(): number {
    if (this.isShuttingDown) return Infinity;
    const frameMs = this.needsFrames ? this.clock.nextSlotMs : Infinity;
    return Math.min(frameMs, this.session.nextDeadlineMs(), this.incoming.nextDeadlineMs());
  }

  shutDown(): void {
    this.isShuttingDown = true;
    this.incoming.end();
    this.outgoing.stop("all", STOPPED_BY_CLOSE);
  }

  status(): MachineStatus {
    const { fault, isUp } = this.session;
    if (fault) return { state: "fault", text: fault };
    if (this.adpcmCheck.isForeign) return { state: "fault", text: FOREIGN_ADPCM };
    const text = `${isUp ? "connected to" : "waiting for"} ${this.settings.host}:${this.settings.port}`;
    return { state: isUp ? "ok" : "waiting", text: withMalformedCount(text, this.counters.malformed) };
  }

  private get host(): Peer | undefined {
    const { network, settings } = this;
    return network.up ? { address: network.peerAddress ?? settings.host, port: settings.port } : undefined;
  }

  private get sendsAlways(): boolean {
    return this.session.isUp && (this.session.flags & FLAG.sendAlways) !== 0;
  }

  private get needsFrames(): boolean {
    return this.sendsAlways || !this.outgoing.isEmpty || this.packer.isHalfFull;
  }

  private sendFrame(slotMs: number): void {
    const { session, packer } = this;
    const canSend = session.isUp && !this.adpcmCheck.isForeign;
    const samples = this.outgoing.next(slotMs, canSend ? undefined : this.status().text);
    // At RSSI 0 a receiver's squelch is closed.
    const isHeard = samples !== undefined && this.rssi > 0;
    if (!isHeard && !this.sendsAlways && !packer.isHalfFull) return;
    const audio = packer.push(isHeard ? samples : SILENCE, isHeard || packer.isHalfFull ? this.rssi : 0);
    if (audio) session.send(audio.type, audio.payload, this.clock.audioStamp(audio.framesBack));
  }

  private send(datagram: Uint8Array): void {
    const { host } = this;
    if (!host) return;
    this.counters.packetsOut++;
    this.output.send(datagram, host);
  }

  private linkChanged(payload: LinkReport): void {
    const isUp = payload.state === "up";
    this.packer = new AudioPacker(payload.codec === "adpcm");
    this.adpcmCheck = new AdpcmCheck();
    if (!isUp) this.incoming.end();
    else if (!this.wasUp) this.clock.restart(this.session.startedMs);
    this.wasUp = isUp;
    for (const client of this.listeners.keys()) this.output.emit(client, { type: "link", payload });
  }
}

export const voterClient: Protocol<ClientSettings, ClientOptions, ClientCommand, ClientEvent> = {
  socketPlan: ({ host }) => ({ localPort: 0, peerHost: host }),
  async createMachine(settings, output) {
    await loadResampler();
    return new VoterClient(settings, output);
  },
};
