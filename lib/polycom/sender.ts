import { PlaybackTable } from "../audio/playback-table";
import { ASK_AGAIN_MS } from "../core/arbiter";
import type { Commons } from "../core/commons";
import type { Failure } from "../core/errors";
import type { ClientId, MachineOutput } from "../core/machine";
import { rankOf } from "../core/priority";
import { loopFailure } from "../core/trails";
import { placeOf, priorityOf, senderName } from "./channels";
import { OutgoingPage, type PageRequest } from "./outgoing-page";
import { fitCallerId } from "./packet";
import { PAGE_CODECS } from "./page-codecs";
import type { PageLog } from "./page-log";
import type { GroupCommand, GroupCounters, GroupEvent, GroupSettings, PageInfo, PageRoute } from "./types";

export const MAX_WAITING_PAGES = 16;
export const MAX_BUSY_WAIT_MS = 5 * 60_000;

function higherFirst(a: OutgoingPage, b: OutgoingPage): number {
  return rankOf(b.priority) - rankOf(a.priority);
}

/** Queues our pages by channel and decides which of them are on the air. */
export class PageSender {
  /** The first page of a queue is the one on the air, or the next to be. No queue is empty. */
  private readonly queues = new Map<number, OutgoingPage[]>();
  private readonly table: PlaybackTable<PageRoute>;
  private readonly send: (datagram: Uint8Array) => void;
  /** Why nothing can be sent now. */
  private fault: string | undefined;
  private hasNewPage = false;
  /** Set while a page waits for that of another group. */
  private askAgainMs = Infinity;

  constructor(
    private readonly settings: GroupSettings,
    private readonly output: Pick<MachineOutput<GroupEvent>, "send" | "emit">,
    private readonly commons: Commons,
    private readonly occupant: (channel: number) => PageInfo | undefined,
    private readonly counters: GroupCounters,
    private readonly log: PageLog,
  ) {
    const destination = { address: settings.address, port: settings.port };
    this.send = (datagram) => output.send(datagram, destination);
    this.table = new PlaybackTable({
      sampleRateFor: (route) => PAGE_CODECS[route.codec].codec.sampleRate,
      queuesStreams: true,
      open: (playback, client, route, askedAtMs) => this.enqueue({ playback, client, route, askedAtMs }),
      emit: (client, event) => output.emit(client, event),
    });
  }

  command(client: ClientId, command: GroupCommand, nowMs: number): void {
    this.table.command(client, command, nowMs);
    // More audio for a page changes no schedule, and this is the hot path.
    if (command.type !== "live" || this.hasNewPage) this.schedule(nowMs);
  }

  stop(client: ClientId | "all", reason: Failure, nowMs: number): void {
    this.table.stopAll(client, reason);
    this.schedule(nowMs);
  }

  /** While there is a fault, every page fails with it. */
  setFault(fault: string | undefined, nowMs: number): void {
    this.fault = fault;
    if (fault === undefined) return;
    for (const page of [...this.queues.values()].flat()) if (!page.isPlayed) page.fail(fault);
    this.schedule(nowMs);
  }

  failPagesOnAir(reason: string, nowMs: number): void {
    for (const [page] of this.queues.values()) if (page.transmission && !page.isPlayed) page.fail(reason);
    this.schedule(nowMs);
  }

  /**
   * Another sender's page has appeared. We give way while we are still alerting, if its serial is
   * lower or it was already under way. No end packets follow: they could end the winner's page.
   */
  contend(channel: number, rival: { serial: number; isUnderWay: boolean }, nowMs: number): void {
    const page = this.queues.get(channel)?.[0];
    if (page?.transmission?.phase !== "alert") return;
    if (!rival.isUnderWay && rival.serial > this.settings.serial) return;
    page.leaveAir();
    this.schedule(nowMs);
  }

  nextDeadlineMs(): number {
    let deadlineMs = this.askAgainMs;
    for (const [page] of this.queues.values()) {
      deadlineMs = Math.min(
        deadlineMs,
        page.transmission?.nextDeadlineMs() ?? page.blockedSinceMs + MAX_BUSY_WAIT_MS,
      );
    }
    return deadlineMs;
  }

  tick(nowMs: number): void {
    // Another group's page may have come since the last packet, and then this one sends no more audio.
    if (nowMs >= this.askAgainMs || this.hasRival()) this.schedule(nowMs);
    let needsSchedule = false;
    for (const [page] of this.queues.values()) {
      page.transmission?.sendDue(nowMs, this.send);
      needsSchedule ||= !page.transmission || page.transmission.phase === "done";
    }
    if (needsSchedule) this.schedule(nowMs);
  }

  private hasRival(): boolean {
    for (const [page] of this.queues.values()) return this.commons.arbiter.rivalOf(page) !== undefined;
    return false;
  }

  private enqueue(request: PageRequest): void {
    const { serial, address, port } = this.settings;
    for (const channel of request.route.channels) {
      const page = new OutgoingPage(
        request,
        { channel, serial, callerId: fitCallerId(request.route.callerId) },
        priorityOf(channel, this.settings),
        (client, event) => this.output.emit(client, event),
        this.log,
      );
      const queue = this.queues.get(channel) ?? [];
      const ahead = queue.filter((other) => higherFirst(other, page) <= 0);
      const loop = loopFailure(request.playback.trail, placeOf(this.settings, channel));
      if (loop) page.refuse(loop);
      else if (this.fault !== undefined) page.fail(this.fault);
      else if (ahead.length > MAX_WAITING_PAGES)
        page.fail(`${MAX_WAITING_PAGES} pages are already waiting there`);
      else if (ahead.length > 0) page.delay("an earlier page of ours is ahead of it");

      if (page.failure) {
        page.track.release(page.failure);
        continue;
      }
      this.queues.set(channel, [...queue, page]);
      this.commons.arbiter.add(page, `Polycom ${address}:${port}`);
    }
    this.hasNewPage = true;
  }

  private schedule(nowMs: number): void {
    this.hasNewPage = false;
    this.askAgainMs = Infinity;
    for (const [channel, queue] of this.queues) {
      const remaining = queue
        .filter((page) => !this.retire(page, nowMs))
        .sort((a, b) => Number(b.isSounding) - Number(a.isSounding) || higherFirst(a, b));
      remaining.forEach((page, place) => {
        page.isNext = place === 0;
        if (place <= 1) page.request.playback.prepare?.();
      });
      if (remaining.length > 0) this.queues.set(channel, remaining);
      else this.queues.delete(channel);
    }
    // Highest first, so that no normal page slips in between two emergency pages.
    for (const page of [...this.queues.values()].map(([head]) => head).sort(higherFirst)) {
      const superior = this.commons.arbiter.superiorTo(page, (other) => page.mustGiveWayTo(other));
      if (superior) page.giveWay(superior, nowMs);
      else if (!page.transmission) this.startIfFree(page, nowMs);
      if (superior && this.hasRival()) this.askAgainMs = nowMs + ASK_AGAIN_MS;
    }
  }

  /** Returns true for a page that has left its queue for good. */
  private retire(page: OutgoingPage, nowMs: number): boolean {
    const { stopReason } = page.request.playback;
    if (stopReason && !page.isPlayed) page.stop(stopReason);
    if (nowMs >= page.blockedSinceMs + MAX_BUSY_WAIT_MS) {
      page.fail(`another sender has held the channel for ${MAX_BUSY_WAIT_MS / 60_000} minutes`);
    }
    if (page.transmission && page.transmission.phase !== "done") return false;
    // Live audio may have ended while it gave way.
    if (!page.transmission && page.track.hasBegun) page.track.giveWay(nowMs);
    const isOver = page.failure !== undefined || page.isPlayed;
    page.leaveAir();
    if (!isOver) return false;
    if (!page.failure) this.counters.pagesSent++;
    this.commons.arbiter.remove(page);
    page.track.release(page.failure);
    return true;
  }

  private startIfFree(page: OutgoingPage, nowMs: number): void {
    const { channel, serial } = page.header;
    const occupant = this.occupant(channel);
    if (occupant) {
      page.blockedSinceMs = Math.min(page.blockedSinceMs, nowMs);
      page.delay(`${occupant.callerId || occupant.serial} is using the channel`);
    } else if (page.track.isReady) {
      const { trail } = page.request.playback;
      this.commons.trails.leave(senderName(serial, channel), trail, placeOf(this.settings, channel));
      page.start(nowMs);
    }
  }
}
