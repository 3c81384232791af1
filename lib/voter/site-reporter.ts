import { describePeer } from "../core/address";
import type { Peer } from "../core/machine";
import { POSITION_BYTES, type Position, parsePosition } from "./position";
import type { HostNews, SiteReport } from "./types";

type State = SiteReport["state"];
type Details = Omit<SiteReport, "state" | "name" | "address" | "message">;

/** Tells a voter's listeners what one site is doing, without repeating itself. */
export class SiteReporter {
  /** What keeps the site from working, for as long as that goes on. */
  trouble: { report: SiteReport; untilMs: number } | undefined;
  position: Position | undefined;
  /** The latest of `up` and `down`. */
  presence: SiteReport | undefined;

  constructor(
    private readonly name: string,
    private readonly tell: (news: HostNews) => void,
  ) {}

  /** `words` follow the site's name. */
  say(state: State, words: string, peer: Peer | undefined, details?: Details): void {
    const payload = this.report(state, words, peer, details);
    if (state === "up" || state === "down") this.presence = payload;
    this.tell({ type: "site", payload });
  }

  /** It is told once, and shown until `lastsMs` after the last call. */
  complain(
    state: State,
    words: string,
    peer: Peer,
    { nowMs, lastsMs }: { nowMs: number; lastsMs: number },
    details?: Details,
  ): void {
    const report = this.report(state, words, peer, details);
    const isNews = this.trouble?.report.message !== report.message || nowMs >= this.trouble.untilMs;
    this.trouble = { report, untilMs: nowMs + lastsMs };
    if (isNews) this.tell({ type: "site", payload: report });
  }

  /** Returns false for a payload that is cut short. An empty one is a keepalive. */
  takePosition(payload: Uint8Array): boolean {
    if (payload.length < POSITION_BYTES - 1) return payload.length === 0;
    const position = parsePosition(payload);
    if (!position || JSON.stringify(position) === JSON.stringify(this.position)) return true;
    this.position = position;
    this.tell({ type: "gps", payload: { name: this.name, ...position } });
    return true;
  }

  /** What a new listener has missed of a site that is up, and is now at `peer`. */
  recap(peer: Peer): HostNews[] {
    const { name, presence, position } = this;
    const news: HostNews[] = [];
    if (presence) news.push({ type: "site", payload: { ...presence, address: describePeer(peer) } });
    if (position) news.push({ type: "gps", payload: { name, ...position } });
    return news;
  }

  private report(state: State, words: string, peer: Peer | undefined, details?: Details): SiteReport {
    const { name } = this;
    return {
      state,
      name,
      address: peer ? describePeer(peer) : "",
      message: `site ${name} ${words}`,
      ...details,
    };
  }
}
