import { capitalised } from "../core/errors";
import type { ClientId } from "../core/machine";
import { Call } from "./call";
import { type Calls, NO_CALL } from "./calls";
import { refusal, refusedBy } from "./endings";
import { IncomingCall } from "./incoming-call";
import type { Done } from "./leg";
import { Attempt, type Stack, USER_AGENT } from "./stack";
import { randomToken } from "./syntax";
import type { Targets } from "./targets";
import type { CallCommand } from "./types";
import { writeParty } from "./uri";

export const MAX_PENDING_MESSAGES = 64;

const NONE_RINGS = refusal("No call is ringing.");

function isRinging(call: Call): boolean {
  return call instanceof IncomingCall && !call.isWanted;
}

/** Carries out what a flow asks, other than audio. */
export class Commands {
  private pendingMessages = 0;

  constructor(
    private readonly stack: Stack,
    private readonly calls: Calls,
    private readonly targets: Targets,
  ) {}

  run(client: ClientId, command: CallCommand, done: Done): void {
    if (command.type === "message") return this.sendMessage(command, done);
    if (command.type === "dial") {
      const call = this.calls.prepare(command.to, command, client);
      if (!(call instanceof Call)) return done(call);
      call.whenAnswered(done);
      return call.dial();
    }
    const call = this.choose(client, command);
    // Whoever hangs up wants no call, and has none.
    if (!(call instanceof Call)) return done(command.type === "hangup" ? undefined : call);
    if (command.type === "hangup") return call.hangUp(done);
    if (command.type === "digits") return call.sendDigits(command.digits, command, done);
    if (command.type === "text") return call.sendText(command.text, client, done);
    if (!(call instanceof IncomingCall)) return done(refusal("That call is one that we placed."));
    if (command.type === "reject") return call.reject(command.status, done);
    if (command.type === "answer") call.owner = client;
    call.advance(command.type);
    if (command.type === "answer") call.whenAnswered(done);
    else done(call.failure);
  }

  private choose(
    client: ClientId,
    { type, call: choice }: Extract<CallCommand, { call: unknown }>,
  ): ReturnType<Calls["choose"]> {
    const needsRinging = type === "answer" || type === "preview" || type === "reject";
    const fits = needsRinging ? isRinging : undefined;
    let call = this.calls.choose(choice, client, fits);
    if (call === NO_CALL && choice.isDefault) call = this.calls.choose({}, client, fits);
    if (call !== NO_CALL || !needsRinging) return call;
    // To answer twice, as with a key that is pressed again, is no fault.
    const answered =
      type === "answer" && this.calls.all.findLast((each) => each instanceof IncomingCall && each.isWanted);
    return answered || NONE_RINGS;
  }

  /** RFC 3428. */
  private sendMessage(
    { to, text, contentType }: Extract<CallCommand, { type: "message" }>,
    done: Done,
  ): void {
    const target = this.targets.read(to);
    if (typeof target === "string") return done(refusal(target));
    if (this.pendingMessages >= MAX_PENDING_MESSAGES)
      return done(refusal(`${MAX_PENDING_MESSAGES} messages are already on their way.`));
    this.pendingMessages++;
    const finish = (cause?: string): void => {
      this.pendingMessages--;
      done(cause === undefined ? undefined : refusal(`${capitalised(cause)}.`));
    };
    target.find(([path], reason) => {
      if (!path) return finish(reason);
      let sequence = 0;
      const request = {
        method: "MESSAGE",
        uri: target.uri,
        from: writeParty(this.stack.settings.displayName ?? "", target.ownUri(path), randomToken()),
        to: writeParty("", target.record(path)),
        callId: randomToken() + randomToken(),
        headers: [USER_AGENT],
        body: { type: contentType, text },
      };
      new Attempt(this.stack.requests, path, target.login, () => ({ ...request, sequence: ++sequence }), {
        response: (response) => {
          if (response.status >= 200)
            finish(response.status < 300 ? undefined : refusedBy(target.label, response).message);
        },
        failed: finish,
      }).send();
    });
  }
}
