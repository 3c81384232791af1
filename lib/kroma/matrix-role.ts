import { IntercomError } from "../core/errors";
import type { ClientId } from "../core/machine";
import { MAX_QUEUED_MESSAGES } from "./control-queue";
import { Display } from "./display";
import type { ControlMessage, Identity, ReceivedMessage } from "./messages";
import { MODELS, MODEL_NAMES, OTHER_MODELS, type PanelModel } from "./models";
import { type RoleBehaviour, type RoleContext, reportKeyBitmap } from "./role";
import type { ControlCommand, PanelIdentity, PeerEvent, RawCommand } from "./types";

const PING_INTERVAL_MS = 1000;
/** A panel's SYNC and its unasked identity come within this time. Any later, it has restarted. */
const GREETING_MS = 3000;

function describePanel({ typeByte, name, version, fpga }: Identity): PanelIdentity {
  const modelName = MODEL_NAMES.find((each) => MODELS[each].typeByte === typeByte);
  const model: PanelModel | undefined = modelName && MODELS[modelName];
  return {
    model: modelName ?? OTHER_MODELS[typeByte] ?? `0x${typeByte.toString(16).padStart(2, "0")}`,
    name,
    keys: model?.keys ?? null,
    version: version.join("."),
    fpga,
  };
}

function messageFor(command: RawCommand): ControlMessage {
  if (command.type !== "keys") return command;
  const flags = Array.from({ length: Math.max(0, ...command.keys) + 1 }, (_, key) =>
    command.keys.includes(key),
  );
  return { type: "bitmap", name: "keys", flags };
}

/** We are the matrix, and a panel faces us. No real matrix was observed: this mirrors what a panel does. */
export class MatrixRole implements RoleBehaviour {
  private readonly display: Display;
  /** Who put up the notice on each key. */
  private readonly notices = new Map<number, ClientId>();
  private nextPingMs = -Infinity;
  private greetingEndsMs = -Infinity;
  private hasSeenSync = false;
  private awaitsIdentity = false;

  constructor(private readonly context: RoleContext) {
    this.display = new Display(context.queue);
  }

  begin(nowMs: number): void {
    this.greetingEndsMs = nowMs + GREETING_MS;
    this.hasSeenSync = false;
    this.awaitsIdentity = true;
    this.ping(nowMs);
    this.context.queue.update("whoAreYou", { type: "whoAreYou" });
    this.display.resendAll();
  }

  end(): void {
    this.awaitsIdentity = false;
  }

  receive(message: ReceivedMessage, nowMs: number): boolean {
    const { context } = this;
    const isGreeting = nowMs < this.greetingEndsMs;
    switch (message.type) {
      case "sync":
        if (!isGreeting || this.hasSeenSync) this.restarted(nowMs);
        this.hasSeenSync = true;
        return true;
      case "identity":
        // The BP7100 sends no SYNC, so this is the only sign of its restart.
        if (!isGreeting && !this.awaitsIdentity) this.restarted(nowMs);
        this.awaitsIdentity = false;
        context.report({ type: "identity", identity: describePanel(message.identity) });
        break;
      case "key":
        context.report(message);
        break;
      case "bitmap":
        if (message.name === "keys") reportKeyBitmap(context, message.flags);
        break;
      case "command":
      case "r":
        context.report({ type: "command", command: message });
        break;
      case "ack":
      case "nack":
      case "unknown":
        return true;
    }
    context.queue.reply("ack");
    return message.type !== "ping";
  }

  command(client: ClientId, command: ControlCommand, nowMs: number): void {
    switch (command.type) {
      case "led":
        return this.display.setLed(command.key, command.led);
      case "label":
        return this.display.setLabel(command.key, command.label, nowMs);
      case "notice":
        if (command.notice) this.notices.set(command.key, client);
        else this.notices.delete(command.key);
        return this.display.setNotice(command.key, command.notice, nowMs);
      case "raw":
        if (this.context.queue.send(messageFor(command.command))) return;
        throw new IntercomError(
          "refused",
          `${MAX_QUEUED_MESSAGES} commands are already waiting for the panel.`,
        );
    }
  }

  detach(client: ClientId, nowMs: number): void {
    for (const [key, owner] of this.notices)
      if (owner === client) this.command(client, { type: "notice", key }, nowMs);
  }

  ownState(): PeerEvent[] {
    return this.display.shown();
  }

  tick(nowMs: number): void {
    if (nowMs >= this.nextPingMs) this.ping(nowMs);
    this.display.tick(nowMs);
  }

  private ping(nowMs: number): void {
    this.nextPingMs = nowMs + PING_INTERVAL_MS;
    this.context.queue.update("ping", { type: "ping" });
  }

  private restarted(nowMs: number): void {
    this.context.releasePeerKeys();
    this.begin(nowMs);
  }
}
