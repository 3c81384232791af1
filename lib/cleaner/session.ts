import { describePeer } from "../core/address";
import type { Peer } from "../core/machine";
import { TokenBucket } from "../core/token-bucket";
import type { RtpPacket } from "../rtp/packet";
import type { Audience } from "./audience";
import { DoorAudio } from "./door-audio";
import { DoorVideo } from "./door-video";
import { FAULTS, Findings } from "../h264/faults";
import { Medium, type MediumOwner } from "./medium";
import type { SessionRequest } from "./requests";
import type { CallName, CleanerHost, CleanerSettings, Leg, MediumName, SessionChange } from "./types";
import { VideoRepair } from "../h264/video-repair";

/** Two senders that take turns would make an event of every packet. */
const PEER_EVENT_BURST = 8;
const PEER_EVENT_INTERVAL_MS = 5000;

/** One call. */
export class Session {
  readonly audio: Medium;
  readonly video: Medium;
  readonly repair: VideoRepair;
  fromTag = "";
  toTag = "";
  fixesVideo = true;

  private readonly doorAudio: DoorAudio;
  private readonly doorVideo: DoorVideo;
  private readonly peerEvents = new TokenBucket(PEER_EVENT_BURST, PEER_EVENT_INTERVAL_MS);
  private updatedMs = 0;
  private hasVideo = false;

  constructor(
    readonly name: CallName,
    /** Audio A and B, then video A and B. */
    readonly legs: readonly Leg[],
    private readonly settings: CleanerSettings,
    private readonly host: Pick<CleanerHost, "wakeAt">,
    private readonly audience: Audience,
    isOwnPort: MediumOwner["isOwnPort"],
  ) {
    const windowMs = settings.peerLearningWindowSec * 1000;
    this.audio = new Medium(legs[0], legs[1], windowMs, {
      fromDoor: (datagram, packet, nowMs) => this.takeAudio(datagram, packet, nowMs),
      peerLearned: (peer, nowMs) => this.announcePeer("audio", peer, nowMs),
      isOwnPort,
    });
    this.video = new Medium(legs[2], legs[3], windowMs, {
      fromDoor: (datagram, packet, nowMs) => this.takeVideo(datagram, packet, nowMs),
      rtcpFromDoor: (datagram) => (this.fixesVideo ? this.repair.fromSender(datagram) : datagram),
      rtcpFromEngine: (datagram, nowMs) => this.takeFeedback(datagram, nowMs),
      peerLearned: (peer, nowMs) => this.announcePeer("video", peer, nowMs),
      isOwnPort,
    });
    const findings = new Findings((fault) => this.announce({ state: "fault", fault, ...FAULTS[fault] }));
    this.repair = new VideoRepair(settings, (datagram) => this.video.sendToEngine(datagram), findings);
    this.doorAudio = new DoorAudio(name, audience);
    this.doorVideo = new DoorVideo(name, settings, audience);
  }

  /** An update counts too, so that a call that rings for long is not removed just as it is answered. */
  get latestActivityMs(): number {
    return Math.max(this.updatedMs, this.audio.latestRtpMs, this.video.latestRtpMs);
  }

  get idleAtMs(): number {
    return this.latestActivityMs + (this.settings.idleTimeoutSec || Infinity) * 1000;
  }

  update(request: SessionRequest, nowMs: number): void {
    this.updatedMs = nowMs;
    this.fromTag = request.fromTag ?? this.fromTag;
    this.toTag = request.toTag ?? this.toTag;
    this.fixesVideo = request.fixesVideo ?? this.fixesVideo;
    this.audio.update(request.audio);
    this.video.update(request.video);
    if (request.parameterSets) this.repair.setParameterSets(request.parameterSets);
    if (request.parameterSets) this.doorVideo.setParameterSets(request.parameterSets);
    this.repair.setSending(this.video.destination !== undefined, nowMs);
    this.host.wakeAt(this.nextDeadlineMs());
  }

  announce(change: SessionChange): void {
    this.audience.announce({ ...change, ...this.name });
  }

  nextDeadlineMs(): number {
    return Math.min(
      this.idleAtMs,
      this.repair.nextDeadlineMs(),
      this.doorAudio.nextDeadlineMs(),
      this.doorVideo.nextDeadlineMs(),
    );
  }

  tick(nowMs: number): void {
    if (nowMs >= this.repair.nextDeadlineMs()) this.repair.tick(nowMs);
    if (nowMs >= this.doorAudio.nextDeadlineMs()) this.doorAudio.tick(nowMs);
    if (nowMs >= this.doorVideo.nextDeadlineMs()) this.doorVideo.tick(nowMs);
  }

  finish(): void {
    this.doorAudio.finish();
    this.doorVideo.finish();
  }

  private announcePeer(medium: MediumName, peer: Peer, nowMs: number): void {
    if (this.peerEvents.take(nowMs))
      this.announce({ state: "peer-learned", medium, peer: describePeer(peer) });
  }

  private takeAudio(datagram: Uint8Array, packet: RtpPacket, nowMs: number): void {
    this.audio.sendToEngine(datagram);
    if (!this.audience.wantsDigits && !this.audience.wantsAudio) return;
    this.doorAudio.push(packet, nowMs);
    this.host.wakeAt(this.doorAudio.nextDeadlineMs());
  }

  private takeFeedback(datagram: Uint8Array, nowMs: number): Uint8Array | undefined {
    if (!this.fixesVideo) return datagram;
    const translated = this.repair.fromReceiver(datagram, nowMs);
    this.host.wakeAt(this.repair.nextDeadlineMs());
    return translated;
  }

  private takeVideo(datagram: Uint8Array, packet: RtpPacket, nowMs: number): void {
    if (!this.hasVideo && packet.payload.length > 0) {
      this.hasVideo = true;
      this.announce({ state: "first-video" });
    }
    if (this.fixesVideo) this.repair.push(datagram, packet, nowMs);
    else this.video.sendToEngine(datagram);
    this.doorVideo.push(datagram, packet, nowMs);
    this.host.wakeAt(Math.min(this.repair.nextDeadlineMs(), this.doorVideo.nextDeadlineMs()));
  }
}
