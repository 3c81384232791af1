import { describePeer } from "../core/address";
import { type Failure, STOPPED_BY_CLOSE, STOPPED_BY_RESET, causeFirst } from "../core/errors";
import {
  type ClientId,
  type Machine,
  type MachineOutput,
  type MachineStatus,
  type NetworkState,
  type Peer,
  type Protocol,
  type ReplyEvent,
  answerTo,
  withMalformedCount,
} from "../core/machine";
import { type RtpPacket, isRtcp, isStun, parseRtp } from "../rtp/packet";
import { FarEnd } from "./far-end";
import { Lines } from "../text/lines";
import { Outlet } from "../text/outlet";
import { readTextPacket, typeInsideRed } from "../text/packet";
import { TextReceiver } from "../text/receiver";
import { agree, writeMediaLines, writeOffer } from "../text/sdp";
import { LINE_SEPARATOR } from "../text/text-decoder";
import type { LinkCommand, LinkEvent, LinkOptions, LinkSettings, PeerMedia, TranscriptLine } from "./types";

/** Text is still sent to a peer that is down, since not all of them send keepalives. */
const DOWN_AFTER_MS = 60_000;
const FAULT_SHOWN_MS = 30_000;
const MAX_DATAGRAM_BYTES = 8192;
const TRANSCRIPT_LINES = 16;
const PEER_CHANGED: Failure = { code: "cut", message: "The peer changed. Not all of the text was sent." };
const DECLINED: Failure = { code: "cut", message: "The peer declined text. Not all of it was sent." };

/** Real-time text with one peer, both ways on one socket. */
export class TextLink implements Machine<LinkOptions, LinkCommand> {
  readonly counters = {
    packetsIn: 0,
    packetsOut: 0,
    malformed: 0,
    strangers: 0,
    recoveredBlocks: 0,
    lostBlocks: 0,
  };

  private readonly listeners = new Set<ClientId>();
  private readonly transcript = new Lines<string | null>();
  private readonly farEnd: FarEnd;
  private readonly receiver: TextReceiver;
  private readonly outlet: Outlet;
  /** What was last agreed. It outlasts a decline, so that our next offer has the same payload types. */
  private media: PeerMedia | undefined;
  private isDeclined = false;
  /** The peer that listeners have been told is up. */
  private upPeer: Peer | undefined;
  private fault: { text: string; untilMs: number } | undefined;
  private isShuttingDown = false;

  constructor(
    private readonly settings: LinkSettings,
    private readonly output: MachineOutput<LinkEvent>,
  ) {
    this.farEnd = new FarEnd(settings);
    this.receiver = new TextReceiver((event) => this.tell(event), this.counters);
    this.outlet = new Outlet(settings, this.obstacle.bind(this), this.send.bind(this));
  }

  attach(client: ClientId, { listens }: LinkOptions): void {
    if (listens && this.upPeer && !this.listeners.has(client))
      this.output.emit(client, { type: "link", state: "up", ...this.upPeer });
    if (listens) this.listeners.add(client);
    else this.listeners.delete(client);
  }

  detach(client: ClientId): void {
    this.listeners.delete(client);
    this.outlet.withdraw(STOPPED_BY_CLOSE, client);
  }

  command(client: ClientId, command: LinkCommand, nowMs: number): void {
    const answer = answerTo(command, (reply) => this.output.emit(client, reply));
    if (command.type === "text") this.outlet.add(command.text, client, (failure) => answer({ failure }));
    if (command.type === "reset") this.outlet.withdraw(STOPPED_BY_RESET, client);
    if (command.type === "steer") this.steer(command.peer, command.media, nowMs);
    if (command.type === "reset") answer({});
    else if (command.type !== "text")
      answer(this.describe(command.type === "steer" ? command.media : undefined));
    this.outlet.tick(nowMs);
  }

  setNetwork(network: NetworkState, nowMs: number): void {
    this.farEnd.network = network;
    this.outlet.tick(nowMs);
  }

  sendFailed(reason: string): void {
    this.outlet.sendFailed({ code: "cut", message: causeFirst(reason, "The text was not sent.") });
  }

  receive(datagram: Uint8Array, from: Peer, nowMs: number): void {
    if (this.isShuttingDown || this.isDeclined || isRtcp(datagram)) return;
    const rtp = datagram.length <= MAX_DATAGRAM_BYTES ? parseRtp(datagram) : undefined;
    if (!rtp && !isStun(datagram)) return void this.counters.malformed++;
    if (!this.farEnd.mayHear(from, nowMs)) {
      this.counters.strangers++;
      if (!this.upPeer)
        this.blame(`waiting for ${this.farEnd.fixedAddress}, but heard ${from.address} instead`, nowMs);
      return;
    }
    // Linphone announces itself with STUN, long before anyone types.
    if (!rtp) return this.hear(this.upPeer ?? from, nowMs);
    if (rtp.ssrc === this.outlet.ssrc)
      return this.blame("the link hears itself; give it another local port", nowMs);
    // A peer that answers our offer with numbers of its own still sends under ours.
    const packet =
      (this.media && readTextPacket(rtp, agree(this.settings, this.media))) ??
      readTextPacket(rtp, this.settings);
    if (!packet) return this.blameTypes(rtp, nowMs);
    this.counters.packetsIn++;
    this.fault = undefined;
    this.hear(from, nowMs);
    this.receiver.push(packet, nowMs);
  }

  tick(nowMs: number): void {
    this.receiver.tick(nowMs);
    this.outlet.tick(nowMs);
    if (nowMs >= this.farEnd.lastHeardMs + DOWN_AFTER_MS) this.goDown();
  }

  nextDeadlineMs(): number {
    if (this.isShuttingDown) return Infinity;
    const downMs = this.upPeer ? this.farEnd.lastHeardMs + DOWN_AFTER_MS : Infinity;
    return Math.min(downMs, this.receiver.nextDeadlineMs(), this.outlet.nextDeadlineMs());
  }

  shutDown(nowMs: number): void {
    this.endCall(STOPPED_BY_CLOSE, nowMs);
    this.isShuttingDown = true;
  }

  status(nowMs: number): MachineStatus {
    if (this.fault && nowMs < this.fault.untilMs) return { state: "fault", text: this.fault.text };
    const [obstacle, { target }] = [this.obstacle(), this.farEnd];
    const words = this.upPeer ? "talking to" : "nothing heard from";
    const text = obstacle ?? `${words} ${target ? describePeer(target) : ""}`;
    return {
      state: this.upPeer && !obstacle ? "ok" : "waiting",
      text: withMalformedCount(text, this.counters.malformed),
    };
  }

  snapshot(): TranscriptLine[] {
    return this.transcript.latest(TRANSCRIPT_LINES);
  }

  private obstacle(): string | undefined {
    const { network, target } = this.farEnd;
    if (!network.up) return network.reason;
    if (this.isDeclined) return "the peer has declined text";
    if (!target) return `waiting for a peer on port ${network.localPort ?? this.settings.localPort}`;
    const direction = this.media?.direction;
    return direction === "sendonly" || direction === "inactive" ? "the peer is on hold" : undefined;
  }

  /** An answer to `offer`, or without one an offer. */
  private describe(offer: PeerMedia | undefined): Pick<ReplyEvent, "result" | "failure"> {
    const { network } = this.farEnd;
    if (!network.up)
      return { failure: { code: "refused", message: causeFirst(network.reason, "The link has no port.") } };
    const { settings, media } = this;
    const port = network.localPort ?? settings.localPort;
    return {
      result: { sdp: offer ? writeMediaLines(port, settings, offer) : writeOffer(port, settings, media) },
    };
  }

  private steer(peer: Peer | undefined, media: PeerMedia | undefined, nowMs: number): void {
    const { farEnd, settings } = this;
    const { target } = farEnd;
    this.fault = undefined;
    this.isDeclined = media?.isDeclined ?? false;
    if (this.isDeclined) return this.endCall(DECLINED, nowMs);
    const isHeld = media?.direction === "inactive" && target !== undefined;
    if (target && !isHeld && (!peer || describePeer(peer) !== describePeer(target)))
      this.endCall(PEER_CHANGED, nowMs);
    farEnd.steered = isHeld ? target : peer;
    this.media = media;
    this.outlet.setOptions({ ...settings, ...(media && agree(settings, media)) });
  }

  private hear(from: Peer, nowMs: number): void {
    const { farEnd } = this;
    const isAnother = farEnd.heardFrom && farEnd.heardFrom.address !== from.address;
    if (isAnother && farEnd.fixedAddress === undefined) this.endCall(PEER_CHANGED, nowMs);
    farEnd.hear(from, nowMs);
    if (!this.upPeer) this.tell({ type: "link", state: "up", address: from.address, port: from.port });
    this.upPeer = farEnd.heardFrom;
  }

  private endCall(reason: Failure, nowMs: number): void {
    this.outlet.withdraw(reason);
    this.outlet.finish(nowMs);
    this.outlet.restart();
    this.receiver.flush();
    this.goDown();
    this.farEnd.forget();
  }

  private goDown(): void {
    if (this.upPeer) this.tell({ type: "link", state: "down", ...this.upPeer });
    this.upPeer = undefined;
  }

  private blameTypes({ payloadType, payload }: RtpPacket, nowMs: number): void {
    const inner = typeInsideRed(payload);
    const { t140PayloadType, redPayloadType } = this.media ? agree(this.settings, this.media) : this.settings;
    this.counters.malformed++;
    if (payloadType === redPayloadType && (inner ?? t140PayloadType) === t140PayloadType) return;
    const heard = inner === undefined ? `${payloadType}` : `${inner} for text and ${payloadType} for RED`;
    this.blame(`wrong payload type: the peer uses ${heard}`, nowMs);
  }

  /** The first cause stays, so that a flood cannot make the text flicker. */
  private blame(text: string, nowMs: number): void {
    if (!this.fault || nowMs >= this.fault.untilMs || text === this.fault.text)
      this.fault = { text, untilMs: nowMs + FAULT_SHOWN_MS };
  }

  private send(datagram: Uint8Array, text: string): void {
    const { target } = this.farEnd;
    if (!target) return;
    this.counters.packetsOut++;
    this.transcript.push(null, text.replaceAll(LINE_SEPARATOR, "\n").replaceAll("\x07", ""), 0);
    this.output.send(datagram, target);
  }

  private tell(event: LinkEvent): void {
    if (event.type === "text") this.transcript.push(event.source, event.text, 0);
    for (const client of this.listeners) this.output.emit(client, event);
  }
}

export const t140: Protocol<LinkSettings, LinkOptions, LinkCommand, LinkEvent> = {
  socketPlan: ({ host, localAddress, localPort }) => ({
    localPort,
    interface: localAddress,
    peerHost: host,
    allowsIpv6: true,
  }),
  createMachine: (settings, output) => Promise.resolve(new TextLink(settings, output)),
};
