import { MixingSink } from "../audio/mixing-sink";
import { loadResampler } from "../audio/resampler";
import { isSinkCommand } from "../audio/sink-commands";
import { k711 } from "../codecs/k711";
import { SPEEX_FRAME_SAMPLES, speex } from "../codecs/speex";
import { Cadence } from "../core/cadence";
import { commonsOf } from "../core/commons";
import { type Failure, IntercomError, STOPPED_BY_CLOSE } from "../core/errors";
import {
  type ClientId,
  type Machine,
  type MachineOutput,
  type MachineStatus,
  NOT_OPEN_YET,
  type NetworkState,
  type Peer,
  type Protocol,
  answerTo,
  withMalformedCount,
} from "../core/machine";
import { K711Wire } from "./k711-wire";
import { Listeners } from "./listeners";
import { MODELS, type PanelModel } from "./models";
import { FRAME_SAMPLES } from "./packet";
import { ownEnd, placeOf, senderName } from "./places";
import { SpeexWire } from "./speex-wire";
import {
  type ControlCommand,
  type LinkCommand,
  type LinkEvent,
  type LinkOptions,
  type LinkSettings,
  type LinkSnapshot,
  ZERO_COUNTERS,
} from "./types";
import type { Wire } from "./wire";

/** The wire carries audio all the time, so this much silence means that the peer has gone. */
export const LINK_TIMEOUT_MS = 2000;

export const LINK_CODECS = {
  k711: { sampleRate: k711.sampleRate, frameSamples: FRAME_SAMPLES },
  speex: { sampleRate: speex.sampleRate, frameSamples: SPEEX_FRAME_SAMPLES },
} as const;

/** One Kroma link: finds and follows the peer, and keeps a packet going to it for every frame. */
export class KromaLink implements Machine<LinkOptions, LinkCommand> {
  readonly counters = { ...ZERO_COUNTERS };

  private readonly listeners: Listeners;
  private readonly wire: Wire;
  private readonly sink: MixingSink;
  private readonly frameMs: number;
  private readonly silence: Int16Array;
  private readonly peerKind: string;
  private readonly clients = new Set<ClientId>();
  private cadence: Cadence | undefined;
  private network: NetworkState = NOT_OPEN_YET;
  /** Set while the link is up. */
  private peer: Peer | undefined;
  /** Called until the link is up, or for as long as clips wait. */
  private recalledPeer: Peer | undefined;
  /** While the link is up, when it times out. Before that, how long clips wait for a peer. */
  private silentAtMs = Infinity;
  private lastStranger: string | undefined;
  private isShuttingDown = false;

  constructor(
    private readonly settings: LinkSettings,
    private readonly output: MachineOutput<LinkEvent>,
  ) {
    const { sampleRate, frameSamples } = LINK_CODECS[settings.codec];
    const emit = output.emit.bind(output);
    this.frameMs = (frameSamples * 1000) / sampleRate;
    this.silence = new Int16Array(frameSamples);
    // Speex runs between two panels.
    this.peerKind = settings.role === "panel" && settings.codec === "k711" ? "matrix" : "panel";
    const [commons, place, here] = [commonsOf(output), placeOf(settings), ownEnd(settings)];
    this.listeners = new Listeners(settings.peerName, sampleRate, emit, () => ({
      trail: this.peer ? commons.trails.heardFrom(senderName(this.peer, here), place) : [place],
      room: place,
    }));
    this.wire =
      settings.codec === "speex"
        ? new SpeexWire(this.listeners, this.counters)
        : new K711Wire(settings, this.listeners, this.counters);
    this.sink = new MixingSink(sampleRate, frameSamples, emit, {
      commons,
      destination: place,
      senders: () => (this.destination ? [senderName(here, this.destination)] : []),
    });
  }

  attach(client: ClientId, options: LinkOptions): void {
    this.clients.add(client);
    this.listeners.listen(client, options.listen);
  }

  detach(client: ClientId, nowMs: number): void {
    this.clients.delete(client);
    this.listeners.listen(client, undefined);
    this.sink.stop(client, STOPPED_BY_CLOSE);
    this.wire.detach?.(client, nowMs);
  }

  command(client: ClientId, command: LinkCommand, nowMs: number): void {
    if (isSinkCommand(command)) {
      this.sink.command(client, command, nowMs);
    } else if (command.type === "recall") {
      this.recalledPeer = command.peer;
    } else {
      const answer = answerTo(command, (reply) => this.output.emit(client, reply));
      return answer({ failure: this.control(client, command, nowMs) });
    }
    this.keepSending(nowMs);
  }

  receive(datagram: Uint8Array, from: Peer, nowMs: number): void {
    if (this.isShuttingDown) return;
    if (!this.mayBePeer(from)) {
      this.counters.strangers++;
      this.lastStranger = from.address;
      return;
    }
    this.listeners.tick(nowMs);
    this.wire.receive(datagram, from, nowMs, () => {
      this.counters.packetsIn++;
      if (!this.peer) this.linkUp(from, nowMs);
      this.silentAtMs = nowMs + LINK_TIMEOUT_MS;
    });
  }

  setNetwork(network: NetworkState, nowMs: number): void {
    this.network = network;
    if (!network.up) this.linkDown();
    if (!this.peer) this.silentAtMs = network.up ? nowMs + LINK_TIMEOUT_MS : nowMs;
    this.keepSending(nowMs);
  }

  tick(nowMs: number): void {
    this.listeners.tick(nowMs);
    this.wire.tick(nowMs);
    const isSilent = nowMs >= this.silentAtMs;
    if (isSilent) {
      this.linkDown();
      this.recalledPeer = undefined;
      this.sink.failClips(this.unreachable("refused"));
    }
    const { destination } = this;
    while (this.cadence?.isDue(nowMs)) {
      const slotMs = this.cadence.take(this.frameMs, nowMs);
      // Just after opening, audio waits for a peer that has yet to be learned.
      if (destination) this.output.send(this.wire.nextPacket(this.sink.read(slotMs), slotMs), destination);
      else if (isSilent) this.sink.discardLive(slotMs);
      else if (this.recalledPeer)
        this.output.send(this.wire.nextPacket(this.silence, slotMs), this.recalledPeer);
    }
    const hasWork = this.isShuttingDown
      ? destination && this.wire.hasUrgent
      : (destination ?? this.recalledPeer ?? !this.sink.isEmpty);
    if (!hasWork) this.cadence = undefined;
  }

  nextDeadlineMs(): number {
    // While there is a peer, the frames' own ticks also notice its silence.
    return Math.min(this.cadence?.nextSlotMs ?? Infinity, this.wire.nextDeadlineMs());
  }

  shutDown(nowMs: number): void {
    for (const client of this.clients) this.detach(client, nowMs);
    this.isShuttingDown = true;
  }

  status(nowMs: number): MachineStatus {
    const misconfiguration = this.wire.misconfiguration(nowMs);
    if (misconfiguration) return { state: "fault", text: misconfiguration };
    const { host, localPort } = this.settings;
    let text = `waiting for the ${this.peerKind} ${host === undefined ? `on port ${localPort}` : `at ${host}`}`;
    const name = this.settings.role === "panel" ? "the matrix" : this.listeners.peerName;
    if (this.peer) text = `linked to ${name} at ${this.peer.address}`;
    else if (this.lastStranger) text += `; heard ${this.lastStranger} instead`;
    return { state: this.peer ? "ok" : "waiting", text: withMalformedCount(text, this.counters.malformed) };
  }

  snapshot(): LinkSnapshot {
    const { role, codec } = this.settings;
    const state = [...this.listeners.peerState, ...(this.wire.ownState?.() ?? [])];
    const model: PanelModel = MODELS[this.settings.model];
    const keyCount =
      role === "panel" ? model.keys : state.find((event) => event.type === "identity")?.identity.keys;
    return { role, keyCount: codec === "speex" ? 0 : (keyCount ?? null), state };
  }

  /** A host from the settings is always sent to; a learned peer only while it is heard. */
  private get destination(): Peer | undefined {
    if (!this.network.up) return undefined;
    const address = this.network.peerAddress;
    return address === undefined ? this.peer : { address, port: this.settings.port };
  }

  private mayBePeer(from: Peer): boolean {
    if (this.network.up && this.network.peerAddress !== undefined)
      return from.address === this.network.peerAddress;
    return !this.peer || (from.address === this.peer.address && from.port === this.peer.port);
  }

  private control(client: ClientId, command: ControlCommand, nowMs: number): Failure | undefined {
    // LEDs and labels are kept for a panel that comes later. A press would be stale by then.
    const isMomentary = command.type === "raw" || (command.type === "key" && command.isPressed);
    try {
      if (isMomentary && !this.peer && nowMs >= this.silentAtMs) return this.unreachable("refused");
      this.wire.command(client, command, nowMs);
      return undefined;
    } catch (error) {
      if (error instanceof IntercomError) return { code: error.code, message: error.message };
      throw error;
    }
  }

  private unreachable(code: Failure["code"]): Failure {
    const cause = this.network.up
      ? `nothing is heard from the ${this.peerKind}. Check its power and the address it sends to`
      : this.network.reason;
    return { code, message: `The Kroma link is down: ${cause}.` };
  }

  private keepSending(nowMs: number): void {
    this.cadence ??= new Cadence(nowMs);
  }

  private linkUp({ address, port }: Peer, nowMs: number): void {
    // Keys that were queued for a peer that did not come in time are stale.
    if (!this.destination && nowMs >= this.silentAtMs) this.wire.end();
    this.peer = { address, port };
    this.lastStranger = undefined;
    this.listeners.report({ type: "link", state: "up", address, port });
    this.wire.begin(nowMs);
    this.keepSending(nowMs);
  }

  private linkDown(): void {
    const { peer } = this;
    if (!peer) return;
    this.peer = undefined;
    this.wire.end();
    this.listeners.releaseKeys();
    this.listeners.endBursts();
    this.listeners.report({ type: "link", state: "down", ...peer });
    this.sink.failClips(this.unreachable("cut"));
  }
}

export const kroma: Protocol<LinkSettings, LinkOptions, LinkCommand, LinkEvent> = {
  socketPlan: (settings) => ({
    localPort: settings.localPort,
    interface: settings.localAddress,
    peerHost: settings.host,
  }),
  async createMachine(settings, output) {
    await loadResampler();
    return new KromaLink(settings, output);
  },
};
