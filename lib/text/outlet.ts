import { type Failure, causeFirst } from "../core/errors";
import { type SenderOptions, TextSender } from "./sender";
import { type QueuedText, TextQueue } from "./text-queue";

/** After this long, text is too stale to be shown to whoever calls next. */
const WAIT_FOR_PEER_MS = 60_000;
/** The system reports a refused datagram a moment after it was sent. */
const SEND_ERROR_MS = 10;

/** A link's sending side: text waits for a peer, and each message is answered when it has gone out or cannot. */
export class Outlet {
  private readonly queue = new TextQueue();
  private sender: TextSender;
  private justSent: NonNullable<QueuedText["done"]>[] = [];
  private confirmAtMs = Infinity;
  private giveUpAtMs = Infinity;

  constructor(
    options: SenderOptions,
    /** Why nothing can be sent now. */
    private readonly obstacle: () => string | undefined,
    private readonly send: (datagram: Uint8Array, text: string) => void,
  ) {
    this.sender = new TextSender(options, send, this.queue);
  }

  get ssrc(): number {
    return this.sender.ssrc;
  }

  setOptions(options: SenderOptions): void {
    this.sender.options = options;
  }

  /** Another peer gets a stream of its own, with no copies of what the last one was sent. */
  restart(): void {
    this.sender = new TextSender(this.sender.options, this.send, this.queue);
  }

  add(text: string, owner: unknown, done: NonNullable<QueuedText["done"]>): void {
    this.queue.add(text, { owner, done: (failure) => (failure ? done(failure) : this.justSent.push(done)) });
  }

  withdraw(failure: Failure, owner?: unknown): void {
    this.queue.withdraw(failure, owner);
  }

  sendFailed(failure: Failure): void {
    this.confirm(failure);
    this.withdraw(failure);
  }

  finish(nowMs: number): void {
    if (!this.obstacle()) this.sender.finish(nowMs);
    this.confirm();
  }

  nextDeadlineMs(): number {
    return Math.min(this.confirmAtMs, this.obstacle() ? this.giveUpAtMs : this.sender.nextDeadlineMs());
  }

  tick(nowMs: number): void {
    if (nowMs >= this.confirmAtMs) this.confirm();
    const obstacle = this.obstacle();
    if (!obstacle) this.sender.tick(nowMs);
    else if (nowMs >= this.giveUpAtMs)
      this.withdraw({ code: "refused", message: causeFirst(obstacle, "The text was not sent in 60 s.") });
    const isWaiting = obstacle !== undefined && !this.queue.isEmpty;
    this.giveUpAtMs = isWaiting ? Math.min(this.giveUpAtMs, nowMs + WAIT_FOR_PEER_MS) : Infinity;
    if (this.justSent.length > 0) this.confirmAtMs = Math.min(this.confirmAtMs, nowMs + SEND_ERROR_MS);
  }

  private confirm(failure?: Failure): void {
    this.confirmAtMs = Infinity;
    for (const done of this.justSent.splice(0)) done(failure);
  }
}
