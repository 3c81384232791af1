import { IntercomError, messageOf } from "../core/errors";
import type { ClientId, Counters, Inspection, MachineStatus } from "../core/machine";
import { Backoff } from "./backoff";
import type { Cargo, ClientAddress, Loss, Report, ThreadName } from "./channel";
import { type Lease, MediaThread } from "./media-thread";
import type { Patching } from "./patch-bay";
import type { ProtocolName, TypesOf } from "./protocols";
import { monotonicMs } from "./scheduler";

const CLOSE_LIMIT_MS = 5000;
/** An endpoint that ran this long before it crashed is reopened without a wait to speak of. */
const STABLE_AFTER_MS = 30_000;

export interface EndpointListener<Event> {
  event(event: Event): void;
  status?(status: MachineStatus): void;
  /** The main thread stalled for so long that audio or events were dropped. */
  loss?(loss: Loss): void;
  /** The machine is gone with all that it was doing, and a new one will follow. */
  crash?(reason: string): void;
  /** One of the calls above threw. */
  error?(error: unknown): void;
}

export interface Attachment<Options, Command> {
  /** Where a patch cord to this client leads. */
  readonly address: ClientAddress;
  /**
   * Throws an IntercomError after `detach`, and while the worker is restarting or cannot keep up. The memory in
   * `transfer` is handed over, so it must never be that of a flow's Buffer.
   */
  send(command: Command, transfer?: ArrayBuffer[]): void;
  /** Keeps a command to give to the next machine after a crash, in place of any of the same name. */
  retain(name: string, command: Command): void;
  update(options: Options): void;
  /** Has the engine send this client's audio on by itself. The client still gets its events. */
  patch(patching: Patching): void;
  detach(): void;
}

interface Client<Name extends ProtocolName> {
  options: TypesOf<Name>["options"];
  patching?: Patching;
  readonly listener: EndpointListener<TypesOf<Name>["event"]>;
}

/** What follows a `reserve`, calls audio off or is an emergency must always get through. */
function mayOvertake(command: Cargo & { readonly priority?: unknown }): boolean {
  const { type, priority } = command;
  return ["clip", "cancel", "reset"].includes(type) || (type === "reserve" && priority === "emergency");
}

/** One socket and its protocol machine, running in the media worker and reopened if that dies. */
export class Endpoint<Name extends ProtocolName> {
  private static count = 0;

  status: MachineStatus = { state: "waiting", text: "starting" };

  private readonly id = Endpoint.count++;
  private readonly thread: ThreadName;
  private readonly clients = new Map<ClientId, Client<Name>>();
  private readonly retained = new Map<string, { client: ClientId; command: Cargo }>();
  private readonly inspectors: ((inspection: Inspection) => void)[] = [];
  private readonly backoff = new Backoff();
  private lease: Lease | undefined;
  private openedAtMs = 0;
  private timer: NodeJS.Timeout | undefined;
  private nextClient = 0;
  private closing: Promise<void> | undefined;
  private onClosed: (() => void) | undefined;

  constructor(
    private readonly protocol: Name,
    private readonly settings: TypesOf<Name>["settings"],
    /** Told of each change of status, whether or not any client is attached. */
    private readonly onStatus?: (status: MachineStatus) => void,
    /** For an owner that knows more of a fault's cause than the engine does. */
    private readonly explainFault?: (text: string) => string,
  ) {
    this.thread = protocol === "cleaner" ? "cleaner" : "media";
    this.open();
  }

  attach(
    options: TypesOf<Name>["options"],
    listener: EndpointListener<TypesOf<Name>["event"]>,
  ): Attachment<TypesOf<Name>["options"], TypesOf<Name>["command"]> {
    const client = this.nextClient++;
    const entry: Client<Name> = { options, listener };
    const update = (newOptions: TypesOf<Name>["options"]): void => {
      entry.options = newOptions;
      if (this.clients.has(client)) this.lease?.post({ type: "attach", client, options: newOptions });
    };
    this.clients.set(client, entry);
    update(options);
    listener.status?.(this.status);
    return {
      address: { thread: this.thread, endpoint: this.id, client },
      update,
      patch: (patching) => {
        entry.patching = patching;
        if (this.clients.has(client)) this.lease?.post({ type: "patch", client, patching });
      },
      send: (command, transfer) => this.send(client, command as Cargo, transfer),
      retain: (name, command) => this.retained.set(name, { client, command: command as Cargo }),
      detach: () => {
        if (this.clients.delete(client)) this.lease?.post({ type: "detach", client });
      },
    };
  }

  /** What is going on now. It is empty while the endpoint is not running. */
  inspect(): Promise<Inspection> {
    if (!this.lease) return Promise.resolve({ counters: {} });
    this.lease.post({ type: "inspect" });
    return new Promise((resolve) => this.inspectors.push(resolve));
  }

  /** Totals since the endpoint was last opened. */
  async counters(): Promise<Counters> {
    return (await this.inspect()).counters;
  }

  /** Says the protocol's goodbyes, and resolves when the port is free. */
  close(): Promise<void> {
    this.closing ??= new Promise((resolve) => {
      clearTimeout(this.timer);
      if (!this.lease) return resolve();
      this.onClosed = resolve;
      this.lease.post({ type: "close" });
      // If it was this thread that stalled, the answer is waiting and gets its turn first.
      this.timer = setTimeout(() => setImmediate(() => this.lease?.kill()), CLOSE_LIMIT_MS);
    });
    return this.closing;
  }

  private open(): void {
    this.openedAtMs = monotonicMs();
    try {
      this.lease = MediaThread.lease(this.thread, this.id, (report) => this.take(report));
    } catch (error) {
      return this.recover(messageOf(error));
    }
    this.lease.post({ type: "open", protocol: this.protocol, settings: this.settings });
    for (const [client, { options, patching }] of this.clients) {
      if (patching) this.lease.post({ type: "patch", client, patching });
      this.lease.post({ type: "attach", client, options });
    }
    for (const { client, command } of this.retained.values())
      this.lease.post({ type: "command", client, command });
  }

  private send(client: ClientId, command: Cargo, transfer?: ArrayBuffer[]): void {
    if (this.closing) throw new IntercomError("stopped", "The endpoint is closed.");
    if (!this.clients.has(client)) throw new IntercomError("stopped", "This client has been detached.");
    if (!this.lease) {
      throw new IntercomError("refused", "The media engine is restarting. Send it again in a moment.");
    }
    if (this.lease.isCongested && !mayOvertake(command)) {
      throw new IntercomError(
        "refused",
        "Too many messages for the media engine to keep up with. Slow the flow.",
      );
    }
    this.lease.post({ type: "command", client, command }, transfer);
  }

  private take(report: Report): void {
    switch (report.type) {
      case "event":
        return this.tell(this.clients.get(report.client), (listener) => listener.event(report.event));
      case "status":
        return this.setStatus(report.status);
      case "loss":
        return this.tellAll((listener) => listener.loss?.(report.loss));
      case "inspection":
        return this.inspectors.shift()?.(report.inspection);
      case "closed":
        this.lease = undefined;
        clearTimeout(this.timer);
        for (const resolve of this.inspectors.splice(0)) resolve({ counters: {} });
        return this.onClosed ? this.onClosed() : this.recover(report.crash ?? "it closed");
    }
  }

  private recover(crash: string): void {
    const reason = `the media engine stopped (${crash}) and is restarting`;
    if (monotonicMs() - this.openedAtMs > STABLE_AFTER_MS) this.backoff.reset();
    this.timer = setTimeout(() => this.open(), this.backoff.nextDelayMs());
    this.setStatus({ state: "fault", text: reason });
    this.tellAll((listener) => listener.crash?.(reason));
  }

  private setStatus({ state, text }: MachineStatus): void {
    const status = { state, text: state === "fault" ? (this.explainFault?.(text) ?? text) : text };
    this.status = status;
    this.onStatus?.(status);
    this.tellAll((listener) => listener.status?.(status));
  }

  private tellAll(call: (listener: Client<Name>["listener"]) => void): void {
    for (const client of this.clients.values()) this.tell(client, call);
  }

  private tell(client: Client<Name> | undefined, call: (listener: Client<Name>["listener"]) => void): void {
    if (!client) return;
    try {
      call(client.listener);
    } catch (error) {
      // Thrown from a worker's message handler, it would end the whole process.
      if (client.listener.error) client.listener.error(error);
      else process.emitWarning(error instanceof Error ? error : messageOf(error));
    }
  }
}
