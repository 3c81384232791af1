import { describePeer } from "../core/address";
import type { Flow, Path } from "./flow";
import { writeHostPort } from "./host-port";
import { type SipResponse, tagOf } from "./message";
import { randomToken } from "./syntax";
import { Alarm, type Timers } from "./timers";
import { type OutgoingRequest, writeRequest } from "./writer";

// RFC 3261, section 17.1, with RFC 6026.

export const FIRST_RESEND_MS = 500;
export const LONGEST_RESEND_MS = 4000;
export const TRANSACTION_MS = 32_000;
/** Of one INVITE that a proxy has forked. */
const MAX_ANSWERERS = 8;

export type Send = (bytes: Buffer, flow: Flow, onFailure?: (reason: string) => void) => void;

export interface ResponseHandlers {
  /** Gets no final response twice, but an INVITE may be accepted by several phones. */
  response(response: SipResponse): void;
  /** No final response will come. */
  failed(reason: string): void;
}

export const UNHEEDED: ResponseHandlers = { response: () => undefined, failed: () => undefined };

function newBranch(): string {
  return `z9hG4bK${randomToken()}`;
}

function via({ transport, local }: Path, branch: string): string {
  // RFC 5923: the far end may send its own requests down our connection.
  const alias = transport === "udp" ? "" : ";alias";
  return `SIP/2.0/${transport.toUpperCase()} ${writeHostPort(local)};branch=${branch};rport${alias}`;
}

export class ClientTransaction {
  isPending = true;

  private readonly resend: Alarm;
  private readonly expiry: Alarm;
  /** By the tag of the final response that each belongs to. */
  private readonly acks = new Map<string, Buffer>();
  private isProceeding = false;
  private isCancelled = false;

  constructor(
    private readonly table: ClientTransactions,
    private readonly request: OutgoingRequest,
    private readonly path: Path,
    private readonly handlers: ResponseHandlers,
    private readonly branch: string,
  ) {
    this.resend = new Alarm(table.timers);
    this.expiry = new Alarm(table.timers);
  }

  get key(): string {
    return `${this.branch} ${this.request.method}`;
  }

  start(): void {
    const { request, path } = this;
    const bytes = writeRequest(request, via(path, this.branch));
    const send = (): void => this.table.send(bytes, path, (reason) => this.fail(reason));
    if (path.transport === "udp")
      this.resend.repeat(FIRST_RESEND_MS, request.method === "INVITE" ? Infinity : LONGEST_RESEND_MS, send);
    this.expire();
    send();
  }

  receive(response: SipResponse): void {
    if (response.status < 200) return this.proceed(response);
    const wasPending = this.isPending;
    this.isPending = false;
    if (this.request.method !== "INVITE") {
      this.forget();
      return this.handlers.response(response);
    }
    this.resend.clear();
    if (wasPending) this.expire();
    const tag = tagOf(response.to);
    if (response.status >= 300) {
      const ack = { ...this.sibling("ACK"), to: response.headers.first("to") ?? "" };
      this.table.send(writeRequest(ack, via(this.path, this.branch)), this.path);
      if (wasPending) this.handlers.response(response);
    } else if (this.acks.has(tag)) this.sendAck(tag);
    else if (this.acks.size < MAX_ANSWERERS) this.handlers.response(response);
  }

  /** Sends the ACK of an acceptance, and again whenever that is repeated. */
  acknowledge(response: SipResponse, ack: OutgoingRequest): void {
    this.acks.set(tagOf(response.to), writeRequest(ack, via(this.path, newBranch())));
    this.sendAck(tagOf(response.to));
  }

  /** Section 9.1: the CANCEL waits until the INVITE is known to have arrived. */
  cancel(): void {
    if (this.isCancelled || !this.isPending) return;
    this.isCancelled = true;
    if (this.isProceeding) this.sendCancel();
  }

  private proceed(response: SipResponse): void {
    if (!this.isPending) return;
    if (this.request.method === "INVITE" && !this.isProceeding) {
      this.isProceeding = true;
      this.resend.clear();
      // The first INVITE of a call rings until the call cancels it.
      if (!this.request.to.includes(">;tag=")) this.expiry.clear();
      if (this.isCancelled) this.sendCancel();
    }
    this.handlers.response(response);
  }

  private sendAck(tag: string): void {
    const ack = this.acks.get(tag);
    if (ack) this.table.send(ack, this.path);
  }

  private sendCancel(): void {
    this.expire();
    this.table.start(this.sibling("CANCEL"), this.path, UNHEEDED, this.branch);
  }

  private sibling(method: string): OutgoingRequest {
    return { ...this.request, method, headers: [], body: undefined };
  }

  private expire(): void {
    this.expiry.set(TRANSACTION_MS, () => {
      this.fail(`no reply from ${describePeer(this.path)}`);
      this.forget();
    });
  }

  private fail(reason: string): void {
    if (!this.isPending) return;
    this.isPending = false;
    this.forget();
    this.handlers.failed(reason);
  }

  private forget(): void {
    this.resend.clear();
    this.expiry.clear();
    this.table.open.delete(this.key);
  }
}

/** Our requests: each is resent until it is answered. */
export class ClientTransactions {
  readonly open = new Map<string, ClientTransaction>();

  constructor(
    readonly timers: Timers,
    readonly send: Send,
  ) {}

  get hasPending(): boolean {
    return [...this.open.values()].some(({ isPending }) => isPending);
  }

  start(
    request: OutgoingRequest,
    path: Path,
    handlers: ResponseHandlers,
    branch = newBranch(),
  ): ClientTransaction {
    const transaction = new ClientTransaction(this, request, path, handlers, branch);
    this.open.set(transaction.key, transaction);
    transaction.start();
    return transaction;
  }

  find({ via: topVia, method }: SipResponse): ClientTransaction | undefined {
    return this.open.get(`${topVia.get("branch")} ${method}`);
  }
}
