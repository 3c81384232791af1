import { describePeer } from "../core/address";
import { printable } from "../core/text";
import { FAULTS, type Fault } from "../h264/faults";
import { DIRECTIONS, type Medium } from "./medium";
import type { Session } from "./session";
import { type CallName, type CleanerSettings, MEDIA, type SessionNews } from "./types";

export interface MediumReport {
  readonly a_port: number;
  readonly b_port: number;
  /** 0 when the range of ports has run short. */
  readonly a_rtcp_port: number;
  readonly b_rtcp_port: number;
  readonly rtpengine_dest: string;
  readonly doorphone_peer: string;
  readonly enabled: boolean;
  readonly disabled_reason: string;
  readonly dropped: Medium["drops"];
}

export type FaultReports = Partial<Record<Fault, { count: number; repaired: boolean; description: string }>>;

/** The API's view of a session. */
export interface SessionReport extends CallName {
  readonly from_tag: string;
  readonly to_tag: string;
  readonly public_ip: string;
  readonly internal_ip: string;
  readonly last_activity: string;
  readonly state: "created" | "active";
  readonly audio: MediumReport;
  readonly video: MediumReport & { readonly fix: boolean };
  readonly video_faults: FaultReports;
  /** The flat counters. */
  readonly [counter: `${"audio" | "video"}_${string}_${string}`]: number;
}

function reportMedium({ legA, legB, destination, peer, disabledReason, drops }: Medium): MediumReport {
  return {
    a_port: legA.rtp.number,
    b_port: legB.rtp.number,
    a_rtcp_port: legA.rtcp?.number ?? 0,
    b_rtcp_port: legB.rtcp?.number ?? 0,
    rtpengine_dest: destination ? describePeer(destination) : "",
    doorphone_peer: peer ? describePeer(peer) : "",
    enabled: disabledReason === undefined,
    disabled_reason: disabledReason ?? "",
    dropped: { ...drops },
  };
}

/** The counters that only ever rise. */
export function countersOf(session: Session): Record<string, number> {
  const counters: Record<string, number> = {};
  for (const medium of MEDIA) {
    for (const direction of DIRECTIONS) {
      counters[`${medium}_${direction}_pkts`] = session[medium].traffic[direction].pkts;
      counters[`${medium}_${direction}_bytes`] = session[medium].traffic[direction].bytes;
    }
  }
  for (const [name, count] of Object.entries(session.repair.findings.counters))
    counters[`video_${name}`] = count;
  return counters;
}

export function reportSession(
  session: Session,
  settings: CleanerSettings,
  lastActivity: string,
): SessionReport {
  const { audio, video, repair } = session;
  const { buffered } = repair;
  const faults = [...repair.findings.faults].map(
    ([fault, count]) => [fault, { count, ...FAULTS[fault] }] as const,
  );
  return {
    ...session.name,
    from_tag: session.fromTag,
    to_tag: session.toTag,
    public_ip: settings.publicIp,
    internal_ip: settings.internalIp,
    last_activity: lastActivity,
    state: Math.max(audio.latestRtpMs, video.latestRtpMs) > -Infinity ? "active" : "created",
    audio: reportMedium(audio),
    video: { ...reportMedium(video), fix: session.fixesVideo },
    ...countersOf(session),
    // Clients read it into an unsigned type.
    video_seq_delta_current: repair.sequenceDelta & 0xffff,
    video_buffer_pkts: buffered.packets,
    video_buffer_bytes: buffered.bytes,
    video_faults: Object.fromEntries(faults),
  };
}

/** One line for a log, whatever the call id holds. */
export function describeNews(news: SessionNews): string {
  const call = `session ${news.id} (call ${printable(JSON.stringify(news.call_id))})`;
  if (news.state === "peer-learned") return `${call}: ${news.medium} peer learned, ${news.peer}`;
  if (news.state === "removed") return `${call}: removed, ${news.reason}`;
  if (news.state === "fault")
    return `${call}: ${news.repaired ? "repairing" : "cannot repair"}: ${news.description}`;
  return `${call}: ${news.state.replace("-", " ")}`;
}
