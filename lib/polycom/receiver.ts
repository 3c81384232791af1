import { NO_SAMPLES, levelDbfs } from "../audio/pcm";
import type { ClientId } from "../core/machine";
import type { Trail, Trails } from "../core/trails";
import { describeChannel, placeOf, priorityOf, senderName } from "./channels";
import { type PagePacket, type TransmitAudio, formatSerial, readCallerId } from "./packet";
import { PageAudio } from "./page-audio";
import { pageCodecOf } from "./page-codecs";
import type { PageLog } from "./page-log";
import type { GroupCounters, GroupEvent, GroupSettings, ListenOptions, PageInfo } from "./types";

/** Some senders send no end packets. */
export const SILENCE_TIMEOUT_MS = 2000;
export const MAX_SENDERS_PER_CHANNEL = 4;
/** After an end packet the channel is still taken by the next one, and late audio may still come. */
const END_LINGER_MS = 100;
/** An alert this long after audio is no straggler: the sender has begun another page. */
const NEW_PAGE_ALERT_GAP_MS = 200;

interface HeardPage {
  readonly serial: number;
  readonly info: PageInfo;
  readonly trail: Trail;
  burst: number;
  audio?: PageAudio;
  /** The clients that have been given audio of this burst, and so are owed its end. */
  readonly hearing: Set<ClientId>;
  lastSamples: Int16Array;
  lastAudioMs: number;
  expiresAtMs: number;
  isEnded: boolean;
  hasUnknownCodec: boolean;
}

/** Follows the pages that it is given, and reports them to the clients that listen. */
export class PageReceiver {
  /** Until then, audio that no client wants is decoded too, for its level. */
  meterUntilMs = -Infinity;

  private readonly listeners = new Map<ClientId, ListenOptions>();
  private readonly pagesByChannel = new Map<number, HeardPage[]>();
  private nextBurst = 0;

  constructor(
    private readonly settings: GroupSettings,
    private readonly trails: Trails,
    private readonly emit: (client: ClientId, event: GroupEvent) => void,
    private readonly counters: GroupCounters,
    private readonly log: PageLog,
  ) {}

  listen(client: ClientId, options: ListenOptions | undefined): void {
    const wasListening = this.listeners.has(client);
    if (options) this.listeners.set(client, options);
    else this.listeners.delete(client);
    for (const page of this.allPages()) {
      if (!options) page.hearing.delete(client);
      else if (!wasListening && !page.isEnded && this.isFor(options, page)) {
        this.emit(client, { type: "page", state: "start", page: page.info });
      }
    }
  }

  get wantsOwnPages(): boolean {
    for (const { includesOwn } of this.listeners.values()) if (includesOwn) return true;
    return false;
  }

  /** Who else is using the channel, if anyone. */
  occupant(channel: number): PageInfo | undefined {
    return this.pagesByChannel.get(channel)?.find(({ serial }) => serial !== this.settings.serial)?.info;
  }

  /** Returns true for the packet that begins a page. */
  receive(packet: PagePacket, datagram: Uint8Array, nowMs: number): boolean {
    let page = this.pagesByChannel.get(packet.channel)?.find(({ serial }) => serial === packet.serial);
    if (packet.kind === "end") {
      if (page) this.end(page, nowMs + END_LINGER_MS);
      return false;
    }
    if (
      page &&
      packet.kind === "alert" &&
      (page.isEnded || nowMs - page.lastAudioMs > NEW_PAGE_ALERT_GAP_MS)
    ) {
      this.remove(page);
      page = undefined;
    }
    const isNew = !page;
    page ??= this.begin(packet, datagram);
    if (!page || page.isEnded) return false;
    page.expiresAtMs = nowMs + SILENCE_TIMEOUT_MS;
    if (packet.kind === "transmit") this.receiveAudio(page, packet, nowMs);
    return isNew;
  }

  nextDeadlineMs(): number {
    let deadlineMs = Infinity;
    for (const pages of this.pagesByChannel.values()) {
      for (const page of pages) {
        deadlineMs = Math.min(deadlineMs, page.expiresAtMs, page.audio?.nextDeadlineMs() ?? Infinity);
      }
    }
    return deadlineMs;
  }

  tick(nowMs: number): void {
    for (const page of this.allPages()) {
      page.audio?.tick(nowMs);
      if (nowMs >= page.expiresAtMs) this.remove(page);
    }
  }

  endAll(): void {
    for (const page of this.allPages()) this.remove(page);
  }

  private allPages(): HeardPage[] {
    return [...this.pagesByChannel.values()].flat();
  }

  private begin({ channel, serial }: PagePacket, datagram: Uint8Array): HeardPage | undefined {
    const others = this.pagesByChannel.get(channel) ?? [];
    if (others.length >= MAX_SENDERS_PER_CHANNEL) {
      this.counters.pagesIgnored++;
      return undefined;
    }
    const page: HeardPage = {
      serial,
      info: {
        channel,
        callerId: readCallerId(datagram),
        serial: formatSerial(serial),
        priority: priorityOf(channel, this.settings),
      },
      trail: this.trails.heardFrom(senderName(serial, channel), placeOf(this.settings, channel)),
      burst: 0,
      hearing: new Set(),
      lastSamples: NO_SAMPLES,
      lastAudioMs: Infinity,
      expiresAtMs: Infinity,
      isEnded: false,
      hasUnknownCodec: false,
    };
    this.pagesByChannel.set(channel, [...others, page]);
    if (serial !== this.settings.serial) {
      this.counters.pagesHeard++;
      this.log.start(page, page.info, false, () => levelDbfs(page.lastSamples));
    }
    this.tellListeners(page, { type: "page", state: "start", page: page.info });
    return page;
  }

  private receiveAudio(page: HeardPage, packet: TransmitAudio, nowMs: number): void {
    page.lastAudioMs = nowMs;
    if (page.audio?.pageCodec.codecByte !== packet.codecByte) {
      const pageCodec = pageCodecOf(packet.codecByte);
      if (!pageCodec) return this.reportUnknownCodec(page, packet.codecByte);
      this.endBurst(page);
      page.burst = this.nextBurst++;
      const output = {
        isWanted: (): boolean => page.lastAudioMs < this.meterUntilMs || this.audience(page).length > 0,
        audio: (samples: Int16Array): void => {
          page.lastSamples = samples;
          for (const client of this.audience(page)) this.emitAudio(client, page, samples, false);
        },
      };
      page.audio = new PageAudio(pageCodec, output, this.counters, nowMs);
    }
    page.audio.receive(packet, nowMs);
  }

  private reportUnknownCodec(page: HeardPage, codecByte: number): void {
    this.counters.malformed++;
    if (page.hasUnknownCodec) return;
    page.hasUnknownCodec = true;
    const { channel } = page.info;
    const reason =
      `The page on ${describeChannel(channel)} uses codec 0x${codecByte.toString(16)}, which cannot be decoded. ` +
      "Set the sender to G.722 or G.711 µ-law.";
    this.tellListeners(page, { type: "alert", kind: "unknown-codec", channel, reason });
  }

  private audience(page: HeardPage): ClientId[] {
    const clients: ClientId[] = [];
    for (const [client, options] of this.listeners) {
      if (options.wantsAudio && this.isFor(options, page)) clients.push(client);
    }
    return clients;
  }

  private emitAudio(client: ClientId, page: HeardPage, samples: Int16Array, end: boolean): void {
    if (!page.audio) return;
    const { info, burst, trail } = page;
    const { sampleRate } = page.audio.pageCodec.codec;
    const source = info.callerId || info.serial;
    page.hearing.add(client);
    const about = { source, details: { page: info }, priority: info.priority, trail };
    this.emit(client, { type: "audio", burst, sampleRate, samples, end, ...about });
  }

  private endBurst(page: HeardPage): void {
    page.audio?.flush();
    for (const client of page.hearing) this.emitAudio(client, page, NO_SAMPLES, true);
    page.hearing.clear();
    page.audio = undefined;
  }

  private end(page: HeardPage, forgetAtMs: number): void {
    page.expiresAtMs = forgetAtMs;
    if (page.isEnded) return;
    page.isEnded = true;
    this.endBurst(page);
    this.log.end(page);
    this.tellListeners(page, { type: "page", state: "end", page: page.info });
  }

  private remove(page: HeardPage): void {
    this.end(page, 0);
    const { channel } = page.info;
    const others = this.pagesByChannel.get(channel)?.filter((other) => other !== page) ?? [];
    if (others.length > 0) this.pagesByChannel.set(channel, others);
    else this.pagesByChannel.delete(channel);
  }

  private tellListeners(page: HeardPage, event: GroupEvent): void {
    for (const [client, options] of this.listeners) if (this.isFor(options, page)) this.emit(client, event);
  }

  private isFor({ channels, includesOwn = false }: ListenOptions, page: HeardPage): boolean {
    return channels.includes(page.info.channel) && (includesOwn || page.serial !== this.settings.serial);
  }
}
