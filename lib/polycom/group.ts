import { loadResampler } from "../audio/resampler";
import { isMulticast } from "../core/address";
import { commonsOf } from "../core/commons";
import { STOPPED_BY_CLOSE } from "../core/errors";
import {
  type ClientId,
  type Machine,
  type MachineOutput,
  type MachineStatus,
  type NetworkState,
  type Peer,
  type Protocol,
  withMalformedCount,
} from "../core/machine";
import { Mismatch } from "../core/mismatch";
import { isRtcp, parseRtp } from "../rtp/packet";
import { parsePacket } from "./packet";
import { type GroupSnapshot, PageLog } from "./page-log";
import { PageReceiver } from "./receiver";
import { PageSender } from "./sender";
import {
  type GroupCommand,
  type GroupEvent,
  type GroupOptions,
  type GroupSettings,
  ZERO_COUNTERS,
} from "./types";

const METER_AFTER_SNAPSHOT_MS = 1000;

/** One Polycom paging address with its 50 channels, in both directions. */
export class PolycomGroup implements Machine<GroupOptions, GroupCommand> {
  readonly counters = { ...ZERO_COUNTERS };

  private readonly log: PageLog;
  private readonly receiver: PageReceiver;
  private readonly sender: PageSender;
  /** What the sender has just sent, for the listeners that hear our own pages. */
  private readonly ownDatagrams: Uint8Array[] = [];
  private readonly mismatch = new Mismatch();
  private isShuttingDown = false;

  constructor(
    private readonly settings: GroupSettings,
    output: MachineOutput<GroupEvent>,
  ) {
    const commons = commonsOf(output);
    const emit = output.emit.bind(output);
    const send = (datagram: Uint8Array, to: Peer): void => {
      output.send(datagram, to);
      if (this.receiver.wantsOwnPages && !this.isShuttingDown) this.ownDatagrams.push(datagram);
    };
    this.log = new PageLog(() => output.wallClockMs());
    this.receiver = new PageReceiver(settings, commons.trails, emit, this.counters, this.log);
    this.sender = new PageSender(
      settings,
      { send, emit },
      commons,
      (channel) => this.receiver.occupant(channel),
      this.counters,
      this.log,
    );
  }

  attach(client: ClientId, options: GroupOptions): void {
    this.receiver.listen(client, options.listen);
  }

  detach(client: ClientId, nowMs: number): void {
    this.receiver.listen(client, undefined);
    this.sender.stop(client, STOPPED_BY_CLOSE, nowMs);
  }

  command(client: ClientId, command: GroupCommand, nowMs: number): void {
    this.sender.command(client, command, nowMs);
  }

  receive(datagram: Uint8Array, _from: Peer, nowMs: number): void {
    if (this.isShuttingDown) return;
    const packet = parsePacket(datagram);
    if (!packet) {
      this.counters.malformed++;
      if (!isRtcp(datagram) && parseRtp(datagram))
        this.mismatch.note("plain RTP, not Polycom paging: use an RTP audio in node", nowMs);
      return;
    }
    // Multicast brings our own packets back to us.
    if (packet.serial === this.settings.serial) return;
    this.counters.packetsIn++;
    this.mismatch.clear();
    if (this.receiver.receive(packet, datagram, nowMs)) {
      this.sender.contend(
        packet.channel,
        { serial: packet.serial, isUnderWay: packet.kind === "transmit" },
        nowMs,
      );
    }
  }

  setNetwork(network: NetworkState, nowMs: number): void {
    this.sender.setFault(network.up ? undefined : network.reason, nowMs);
  }

  sendFailed(reason: string, nowMs: number): void {
    this.sender.failPagesOnAir(reason, nowMs);
  }

  tick(nowMs: number): void {
    // The receiver first: a page that times out frees its channel.
    this.receiver.tick(nowMs);
    this.sender.tick(nowMs);
    for (const datagram of this.ownDatagrams.splice(0)) {
      const packet = parsePacket(datagram);
      if (packet) this.receiver.receive(packet, datagram, nowMs);
    }
  }

  nextDeadlineMs(): number {
    return Math.min(this.receiver.nextDeadlineMs(), this.sender.nextDeadlineMs());
  }

  shutDown(nowMs: number): void {
    this.isShuttingDown = true;
    this.sender.stop("all", STOPPED_BY_CLOSE, nowMs);
    this.receiver.endAll();
  }

  snapshot(nowMs: number): GroupSnapshot {
    this.receiver.meterUntilMs = nowMs + METER_AFTER_SNAPSHOT_MS;
    return this.log.snapshot();
  }

  status(nowMs: number): MachineStatus {
    const mismatch = this.mismatch.status(nowMs);
    if (mismatch) return mismatch;
    const { address, localPort } = this.settings;
    const place = isMulticast(address) ? `${address}:${localPort}` : `port ${localPort}`;
    const hasHeard = this.counters.packetsIn > 0;
    return {
      state: hasHeard ? "ok" : "waiting",
      text: withMalformedCount(
        hasHeard ? `listening on ${place}` : `nothing heard yet on ${place}`,
        this.counters.malformed,
      ),
    };
  }
}

export const polycom: Protocol<GroupSettings, GroupOptions, GroupCommand, GroupEvent> = {
  socketPlan: (settings) => ({
    localPort: settings.localPort,
    interface: settings.interface,
    multicastGroup: isMulticast(settings.address) ? settings.address : undefined,
    ttl: settings.ttl,
    isShared: true,
  }),
  async createMachine(settings, output) {
    await loadResampler();
    return new PolycomGroup(settings, output);
  },
};
