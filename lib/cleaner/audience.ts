import { type BurstWriter, Bursts } from "../audio/burst";
import { remember } from "../core/bounded-map";
import type { ClientId } from "../core/machine";
import type {
  CallDetails,
  CallName,
  CleanerEvent,
  CleanerHost,
  CleanerOptions,
  RemovalReason,
  SessionNews,
} from "./types";

const MAX_REMEMBERED_REMOVALS = 256;

/** The cleaner's clients, and what each wants to be told. */
export class Audience {
  /** Whether anyone does. They are read for every packet. */
  wantsDigits = false;
  wantsAudio = false;
  wantsVideo = false;

  private readonly clients = new Map<ClientId, CleanerOptions>();
  private readonly open = new Map<string, CallName>();
  private readonly lastRemoved = new Map<string, RemovalReason>();
  private readonly bursts = new Bursts<CallDetails>((client, event) => this.host.emit(client, event));

  constructor(private readonly host: Pick<CleanerHost, "emit">) {}

  attach(client: ClientId, options: CleanerOptions): void {
    if (options.followsSessions && !this.clients.get(client)?.followsSessions)
      this.host.emit(client, {
        type: "roster",
        open: [...this.open.values()],
        lastRemoved: new Map(this.lastRemoved),
      });
    this.clients.set(client, options);
    this.sumUp();
  }

  detach(client: ClientId): void {
    this.clients.delete(client);
    this.sumUp();
  }

  burstWriter(): BurstWriter<CallDetails> {
    return this.bursts.writerFor(this.clients);
  }

  tell(wish: keyof CleanerOptions, event: CleanerEvent): void {
    for (const [client, options] of this.clients) if (options[wish]) this.host.emit(client, event);
  }

  announce(news: SessionNews): void {
    const { id, call_id, caller } = news;
    if (news.state === "created") this.open.set(id, { id, call_id, caller });
    if (news.state === "removed" && this.open.delete(id))
      remember(this.lastRemoved, id, news.reason, MAX_REMEMBERED_REMOVALS);
    this.tell("followsSessions", { type: "session", news });
  }

  private sumUp(): void {
    const all = [...this.clients.values()];
    this.wantsDigits = all.some(({ wantsDigits }) => wantsDigits);
    this.wantsAudio = all.some(({ wantsAudio }) => wantsAudio);
    this.wantsVideo = all.some(({ wantsVideo }) => wantsVideo);
  }
}
