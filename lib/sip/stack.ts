import type { ClientTransaction, ClientTransactions, ResponseHandlers } from "./client-transactions";
import { Challenges, type Login } from "./digest";
import type { Path } from "./flow";
import type { SipResponse } from "./message";
import type { Resolver } from "./resolver";
import type { Timers } from "./timers";
import type { Transport } from "./transport";
import type { AccountSettings } from "./types";
import { writeUri } from "./uri";
import type { Content, HeaderList, OutgoingRequest } from "./writer";

/** What a registration and a call stand on. */
export interface Stack {
  readonly settings: AccountSettings;
  readonly timers: Timers;
  readonly transport: Transport;
  readonly resolver: Resolver;
  readonly requests: ClientTransactions;
}

export const ALLOW: HeaderList[number] = [
  "Allow",
  "INVITE,ACK,BYE,CANCEL,OPTIONS,UPDATE,INFO,MESSAGE,NOTIFY",
];
export const USER_AGENT: HeaderList[number] = ["User-Agent", "Node-RED Intercom"];

export function ownUser({ user }: AccountSettings): string {
  return user ?? "intercom";
}

export function contactUri(settings: AccountSettings, path: Path): string {
  return writeUri(ownUser(settings), path.local, path.transport);
}

export function contactHeader(settings: AccountSettings, path: Path): HeaderList[number] {
  return ["Contact", `<${contactUri(settings, path)}>`];
}

export function sdpBody(text: string | undefined): Content["body"] {
  return text === undefined ? undefined : { type: "application/sdp", text };
}

export function loginOf({ login, user, password }: AccountSettings): Login | undefined {
  return password === undefined ? undefined : { user: login ?? user ?? "", password };
}

/** Such as `486 Busy Here`. */
export function describeResponse({ status, reason }: SipResponse): string {
  return `${status} ${reason.replace(/\p{C}/gu, " ").slice(0, 60)}`.trim();
}

/** A request that is sent again, with our login, when it is challenged. */
export class Attempt {
  /** Of the latest try. */
  private transaction: ClientTransaction | undefined;
  private answers: HeaderList = [];
  private readonly challenges: Challenges;
  private isCancelled = false;

  /** `next` gives the request with a new sequence number each time. */
  constructor(
    private readonly requests: ClientTransactions,
    readonly path: Path,
    login: Login | undefined,
    private readonly next: () => OutgoingRequest,
    private readonly handlers: ResponseHandlers,
  ) {
    this.challenges = new Challenges(login);
  }

  send(): this {
    const request = this.next();
    this.answers = this.challenges.answers(request);
    const headers = [...(request.headers ?? []), ...this.answers];
    this.transaction = this.requests.start({ ...request, headers }, this.path, {
      response: (response) => {
        if (!this.isCancelled && this.challenges.take(response)) this.send();
        else this.handlers.response(response);
      },
      failed: (reason) => this.handlers.failed(reason),
    });
    return this;
  }

  /** RFC 3261, section 13.2.2.4: the ACK has the credentials of its INVITE. */
  acknowledge(response: SipResponse, ack: OutgoingRequest): void {
    this.transaction?.acknowledge(response, { ...ack, headers: this.answers });
  }

  cancel(): void {
    this.isCancelled = true;
    this.transaction?.cancel();
  }
}
