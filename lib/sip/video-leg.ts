import { PictureAssembler } from "../h264/picture-assembler";
import { VideoRepair } from "../h264/video-repair";
import type { RtcpPacket } from "../rtp/rtcp";
import type { Channel } from "./channel";
import type { Description, Leg, MediaListener } from "./leg";
import type { Terms, VideoTerms } from "./sdp-reader";
import type { Timers } from "./timers";

const REPAIR = { maxFrameWaitMs: 120, injectCachedSpsPps: true, timestamps: "auto" } as const;
/** Constrained Baseline at level 3.1, which every camera can send. */
const OWN_PROFILE = "42e01f";
const OWN_TYPE = 96;
/** A keyframe that is on its way gets this long to arrive. */
const FIRST_ASK_MS = 200;
const LONGEST_ASK_MS = 5000;
/** A snapshot or a new viewer needs every picture since the last keyframe, and some phones send only one. */
const MAX_PICTURES_PER_KEYFRAME = 300;

/** The H.264 that a call receives. We send none. */
export class VideoLeg implements Leg {
  readonly label = "H.264";

  private readonly assembler: PictureAssembler;
  private readonly repair: VideoRepair;
  private terms: VideoTerms | undefined;
  private isWantedAfresh = false;
  private askAtMs = Infinity;
  private asks = 0;
  private sinceKeyframe = 0;
  private requestNumber = 0;

  /** `askBySip` asks for a keyframe as RFC 5168 has it, for devices that heed no RTCP. */
  constructor(
    readonly channel: Channel,
    listener: MediaListener,
    timers: Timers,
    private readonly askBySip: () => void,
  ) {
    this.assembler = new PictureAssembler((picture) => {
      if (picture.isKeyframe)
        [this.isWantedAfresh, this.askAtMs, this.asks, this.sinceKeyframe] = [false, Infinity, 0, 0];
      if (++this.sinceKeyframe > MAX_PICTURES_PER_KEYFRAME) this.wantKeyframe();
      listener.picture(picture);
    });
    this.repair = new VideoRepair(REPAIR, (datagram) => this.assembler.push(datagram));
    channel.onPacket = (packet, datagram) => {
      // Some send under the number of our offer, and some under that of their answer.
      if (packet.payloadType === OWN_TYPE || this.terms?.payloadTypes.includes(packet.payloadType))
        this.repair.push(datagram, packet, timers.nowMs);
    };
  }

  agree(terms: Terms): void {
    if (terms.kind !== "video") return;
    this.terms = terms;
    this.repair.setParameterSets(terms.parameterSets);
  }

  describe(isOffer: boolean): Description {
    const { terms } = this;
    const type = terms?.payloadType ?? OWN_TYPE;
    const profile = /^[\da-f]{6}$/i.exec(terms?.parameters.get("profile-level-id") ?? "")?.[0] ?? OWN_PROFILE;
    const mode = !terms || terms.parameters.get("packetization-mode") === "1" ? ";packetization-mode=1" : "";
    const feedback = ["nack pli", "ccm fir"].filter((each) => isOffer || terms?.feedback.includes(each));
    return {
      formats: [type],
      attributes: [
        `rtpmap:${type} H264/90000`,
        `fmtp:${type} profile-level-id=${profile}${mode}`,
        ...feedback.map((each) => `rtcp-fb:${type} ${each}`),
      ],
    };
  }

  /** For someone who begins to watch in the middle. */
  wantKeyframe(): void {
    this.isWantedAfresh = true;
  }

  tick(nowMs: number): void {
    this.repair.tick(nowMs);
    const { ssrc, remoteSsrc: mediaSsrc, expectsPackets } = this.channel;
    if (mediaSsrc === undefined || !expectsPackets || !(this.assembler.needsKeyframe || this.isWantedAfresh))
      return;
    this.askAtMs = Math.min(this.askAtMs, nowMs + (this.asks === 0 ? FIRST_ASK_MS : LONGEST_ASK_MS));
    if (nowMs < this.askAtMs) return;
    this.askAtMs = nowMs + Math.min(500 * 2 ** this.asks, LONGEST_ASK_MS);
    const feedback = this.terms?.feedback ?? [];
    const fir: RtcpPacket = { type: "fir", ssrc, mediaSsrc, requestNumber: this.requestNumber++ };
    const pli: RtcpPacket = { type: "pli", ssrc, mediaSsrc };
    this.channel.sendRtcp(feedback.includes("nack pli") && this.asks === 0 ? [pli] : [pli, fir]);
    if (this.asks++ > 0 || feedback.length === 0) this.askBySip();
  }

  close(): void {
    this.assembler.end();
  }
}
