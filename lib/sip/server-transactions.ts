import { FIRST_RESEND_MS, LONGEST_RESEND_MS, type Send, TRANSACTION_MS } from "./client-transactions";
import type { Flow } from "./flow";
import { type SipRequest, tagOf } from "./message";
import { randomToken } from "./syntax";
import { Alarm, type Timers } from "./timers";
import { type Content, type Status, writeResponse } from "./writer";

// RFC 3261, section 17.2, with RFC 6026.

export const MAX_SERVER_TRANSACTIONS = 2048;

/** Without the branch, which differs in the ACK of an acceptance, and which the oldest devices lack. */
function keyOf({ callId, from, sequence }: SipRequest, method: string): string {
  return `${method} ${sequence} ${tagOf(from)} ${callId}`;
}

/** A request that was let in, and our responses to it. */
export class ServerTransaction {
  /** Ours, for the To header. */
  readonly tag: string;
  isFinished = false;
  onCancel: ((cancel: SipRequest) => void) | undefined;
  /** Of an accepted INVITE. It is given nothing if no ACK came. */
  onAck: ((ack?: SipRequest) => void) | undefined;

  private readonly resend: Alarm;
  private readonly expiry: Alarm;
  private latest: Buffer | undefined;

  constructor(
    private readonly table: ServerTransactions,
    readonly request: SipRequest,
    readonly source: Flow,
  ) {
    this.tag = tagOf(request.to) || randomToken();
    this.resend = new Alarm(table.timers);
    this.expiry = new Alarm(table.timers);
  }

  respond(status: Status, content?: Content): void {
    if (this.isFinished) return;
    this.latest = writeResponse(this.request, this.source, status, this.tag, content);
    this.repeat();
    if (status < 200) return;
    this.isFinished = true;
    this.onCancel = undefined;
    this.expiry.set(TRANSACTION_MS, () => this.forget());
    // An acceptance may yet cross UDP beyond a proxy, whatever it leaves us by.
    if (this.request.method === "INVITE" && (status < 300 || this.source.transport === "udp"))
      this.resend.repeat(FIRST_RESEND_MS, LONGEST_RESEND_MS, () => this.repeat());
  }

  repeat(): void {
    if (this.latest) this.table.send(this.latest, this.source);
  }

  takeAck(ack?: SipRequest): void {
    const { onAck } = this;
    this.resend.clear();
    this.onAck = undefined;
    onAck?.(ack);
  }

  /** Waits no longer for the ACK. */
  forgetAck(): void {
    this.onAck = undefined;
    this.takeAck();
  }

  forget(): void {
    const key = keyOf(this.request, this.request.method);
    if (this.table.open.get(key) === this) this.table.open.delete(key);
    this.expiry.clear();
    this.takeAck();
  }
}

/** Remembers each response, so that a repeated request gets it again and causes nothing else. */
export class ServerTransactions {
  readonly open = new Map<string, ServerTransaction>();

  constructor(
    readonly timers: Timers,
    readonly send: Send,
  ) {}

  start(request: SipRequest, source: Flow): ServerTransaction {
    const key = keyOf(request, request.method);
    this.open.get(key)?.forget();
    if (this.open.size >= MAX_SERVER_TRANSACTIONS) this.makeRoom();
    const transaction = new ServerTransaction(this, request, source);
    this.open.set(key, transaction);
    return transaction;
  }

  /** The transaction that `request` repeats, acknowledges or cancels, whatever its branch. */
  find(request: SipRequest): ServerTransaction | undefined {
    const { method } = request;
    return this.open.get(keyOf(request, method === "ACK" || method === "CANCEL" ? "INVITE" : method));
  }

  /** There is always one to forget, since only a call keeps one unfinished. */
  private makeRoom(): void {
    for (const transaction of this.open.values())
      if (transaction.isFinished && !transaction.onAck) return transaction.forget();
  }
}
