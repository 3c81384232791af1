import { Concealer } from "../audio/concealer";
import { k711 } from "../codecs/k711";
import { isSpeexPacket } from "../codecs/speex";
import type { ClientId, Peer } from "../core/machine";
import { ControlQueue } from "./control-queue";
import { Deframer } from "./framing";
import type { Listeners } from "./listeners";
import { LostReleaseGuard } from "./lost-release";
import { MatrixRole } from "./matrix-role";
import { decodeMessage } from "./messages";
import { FRAME_SAMPLES, type KromaPacket, buildPacket, parsePacket } from "./packet";
import { PacketOrder } from "./packet-order";
import { PanelRole } from "./panel-role";
import { PieceJoiner } from "./piece-joiner";
import type { RoleBehaviour } from "./role";
import type { ControlCommand, LinkCounters, LinkSettings, PeerEvent } from "./types";
import { type Wire, WrongCodecDetector } from "./wire";

const FRAME_MS = (FRAME_SAMPLES * 1000) / k711.sampleRate;
/** The rest of a frame that comes later than this belongs to another. */
const STALE_CONTROL_MS = 500;

/** K.711 packets, with the control conversation that rides in their headers. */
export class K711Wire implements Wire {
  private readonly queue: ControlQueue;
  private readonly role: RoleBehaviour;
  private readonly joiner: PieceJoiner;
  private readonly order: PacketOrder;
  private readonly deframer: Deframer;
  private readonly concealer = new Concealer(k711.sampleRate);
  private readonly encoder = k711.createEncoder();
  private readonly decoder = k711.createDecoder();
  private readonly wrongCodec = new WrongCodecDetector();
  /** Only a panel's keys open a microphone. */
  private readonly guard: LostReleaseGuard | undefined;
  private hasSameRoleAsPeer = false;
  private counter = 0;
  private lastControlMs = -Infinity;
  /** For the callbacks, which run within `receive` and `tick`. */
  private nowMs = 0;

  constructor(
    private readonly settings: LinkSettings,
    private readonly listeners: Listeners,
    private readonly counters: LinkCounters,
  ) {
    this.queue = new ControlQueue(settings.role, counters);
    if (settings.role === "matrix") this.guard = new LostReleaseGuard(listeners);
    const context = {
      queue: this.queue,
      report: (event: PeerEvent): void => {
        if (event.type === "key") this.guard?.heardOf(event.key);
        listeners.report(event);
      },
      releasePeerKeys: listeners.releaseKeys.bind(listeners),
    };
    this.role = settings.role === "panel" ? new PanelRole(settings, context) : new MatrixRole(context);
    this.joiner = new PieceJoiner(() => counters.malformed++);
    this.deframer = new Deframer({
      payload: (payload) => this.takeMessage(payload),
      damaged: () => {
        counters.damagedFrames++;
        this.queue.reply("nack");
        this.guard?.damagedFrame(this.nowMs);
      },
    });
    this.order = new PacketOrder(FRAME_MS, {
      deliver: (packet) => this.takePacket(packet),
      skip: (count) => this.takeLoss(count),
      restarted: () => {
        listeners.releaseKeys();
        this.begin(this.nowMs);
      },
    });
  }

  get hasUrgent(): boolean {
    return this.queue.hasUrgent;
  }

  receive(datagram: Uint8Array, from: Peer, nowMs: number, onPacket: () => void): void {
    this.nowMs = nowMs;
    const joined = this.joiner.push(datagram, from, nowMs);
    if (!joined) return;
    const packet = parsePacket(joined);
    if (!packet) {
      this.counters.malformed++;
      if (isSpeexPacket(joined)) this.wrongCodec.sawOther(nowMs);
      return;
    }
    this.wrongCodec.sawOurs();
    onPacket();
    if (!this.order.push(packet, nowMs)) this.counters.duplicateOrLate++;
  }

  nextPacket(samples: Int16Array, nowMs: number): Uint8Array {
    this.role.tick?.(nowMs);
    const control = this.queue.take(nowMs);
    const packet = buildPacket({ counter: this.counter, control, audio: this.encoder.encode(samples) });
    this.counter = (this.counter + 1) & 0xff;
    return packet;
  }

  begin(nowMs: number): void {
    this.deframer.reset();
    this.hasSameRoleAsPeer = false;
    this.role.begin(nowMs);
  }

  end(): void {
    this.order.reset();
    this.queue.clear();
    this.hasSameRoleAsPeer = false;
    this.role.end();
  }

  command(client: ClientId, command: ControlCommand, nowMs: number): void {
    this.role.command(client, command, nowMs);
  }

  detach(client: ClientId, nowMs: number): void {
    this.role.detach(client, nowMs);
  }

  tick(nowMs: number): void {
    this.nowMs = nowMs;
    this.order.tick(nowMs);
    this.guard?.tick(nowMs);
  }

  nextDeadlineMs(): number {
    return this.order.nextDeadlineMs();
  }

  ownState(): PeerEvent[] {
    return this.role.ownState();
  }

  misconfiguration(nowMs: number): string | undefined {
    if (this.wrongCodec.isSure(nowMs)) return "wrong codec: the peer sends Speex, this link is set to K.711";
    return this.hasSameRoleAsPeer ? `wrong role: the peer is a ${this.settings.role} too` : undefined;
  }

  private takePacket({ audio, control }: KromaPacket): void {
    // Audio first: a press then finds it in the pre-roll, and a release does not cut it.
    if (this.listeners.wantsAudio) this.listeners.audio(this.concealer.pass(this.decoder.decode(audio)));
    this.guard?.packet(audio);
    if (this.nowMs - this.lastControlMs > STALE_CONTROL_MS) this.deframer.gap();
    if (control.length > 0) this.lastControlMs = this.nowMs;
    this.deframer.push(control);
  }

  private takeLoss(packetCount: number): void {
    this.counters.lost += packetCount;
    for (let i = 0; i < packetCount && this.listeners.wantsAudio; i++) {
      this.listeners.audio(this.concealer.conceal(FRAME_SAMPLES));
    }
    this.deframer.gap();
    this.guard?.lostPackets(packetCount, this.nowMs);
  }

  private takeMessage(payload: readonly number[]): void {
    const message = decodeMessage(payload, this.settings.role === "panel" ? "matrix" : "panel");
    if (message.type === "ack") this.queue.acknowledged();
    if (message.type === "nack") this.queue.rejected();
    if (message.type === "unknown" || message.type === "unknownInfo") this.counters.unknownMessages++;
    if (!this.role.receive(message, this.nowMs)) this.hasSameRoleAsPeer = true;
  }
}
