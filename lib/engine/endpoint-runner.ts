import type { BurstEvent } from "../audio/burst";
import type { Commons } from "../core/commons";
import { messageOf } from "../core/errors";
import type { ClientId, EngineProtocol, Machine, MachineStatus, NetworkState, Peer } from "../core/machine";
import type { SocketFault } from "../core/sockets";
import type { Cargo, EndpointRequest, Report } from "./channel";
import { PatchBay } from "./patch-bay";
import { Reporter } from "./reporter";
import { type Scheduler, type Task, monotonicMs } from "./scheduler";
import { type Driver, openDriver } from "./shared-driver";
import { SocketTable } from "./socket-table";
import type { Switchboard, Tenant } from "./switchboard";
import { isPassing } from "./udp-port";

/** Enough for a page's end packets. */
const SHUTDOWN_LIMIT_MS = 1000;
/** Lets a report share a wake-up with the next frame. Waking is most of what an idle link costs. */
const REPORT_SLACK_MS = 35;
const SEND_FAULT_SHOWN_MS = 5000;
/** Requests wait for the first attempt to open the socket, but not for a slow name server. */
const OPENING_LIMIT_MS = 1000;

type AnyProtocol = EngineProtocol<unknown, unknown, Cargo, Cargo>;

/** Inside the worker: joins one machine to its sockets, the clock and the main thread. */
export class EndpointRunner implements Task, Tenant {
  deadlineMs = Infinity;

  private machine: Machine<unknown, Cargo> | undefined;
  private driver: Driver | undefined;
  private network: NetworkState | undefined;
  private waitingRequests: EndpointRequest[] = [];
  private openingEndsMs = Infinity;
  private closeAtMs = Infinity;
  private isClosed = false;
  private sendFault: { reason: string; untilMs: number } | undefined;
  private sendErrors = 0;
  private readonly clients = new Set<ClientId>();
  private readonly reporter: Reporter;
  private readonly commons: Commons;
  private readonly patchBay: PatchBay;
  private readonly sockets = new SocketTable({
    datagram: (datagram, from, socket) => this.receive(datagram, from, socket),
    event: (event) => this.step((machine, nowMs) => machine.socketEvent?.(event, nowMs)),
  });

  constructor(
    private readonly scheduler: Scheduler,
    private readonly switchboard: Switchboard,
    post: (report: Report) => boolean,
  ) {
    this.reporter = new Reporter(post, (nowMs) => this.status(nowMs));
    this.commons = switchboard.neighbourhood.join();
    this.patchBay = new PatchBay(this.commons.rooms, switchboard.deliver);
  }

  async open(protocol: AnyProtocol, settings: unknown): Promise<void> {
    try {
      this.machine = await protocol.createMachine(settings, {
        send: (datagram, to) => this.driver?.send(datagram, to),
        emit: (client, event) => this.emit(client, event),
        commons: this.commons,
        wallClockMs: () => Date.now(),
        sockets: this.sockets,
        nowMs: monotonicMs,
        changed: () => queueMicrotask(() => this.network && this.step(() => undefined)),
      });
    } catch (error) {
      return this.finish(messageOf(error));
    }
    this.scheduler.add(this);
    const plan = protocol.socketPlan?.(settings);
    if (!plan) return this.setNetwork({ up: true });
    this.driver = openDriver(plan, {
      datagram: (datagram, from) => this.receive(datagram, from),
      network: (network) => this.setNetwork(network),
      sendFailed: (fault) => this.sendFailed(fault),
    });
    this.deadlineMs = this.openingEndsMs = monotonicMs() + OPENING_LIMIT_MS;
    this.scheduler.arm(this);
  }

  hasClient(client: ClientId): boolean {
    return this.clients.has(client) && !this.isClosed && this.closeAtMs === Infinity;
  }

  request(request: EndpointRequest): void {
    if (this.network) this.step((machine, nowMs) => this.apply(machine, request, nowMs));
    else this.waitingRequests.push(request);
  }

  run(nowMs: number): void {
    if (this.network) this.step((machine) => machine.tick(nowMs));
    else if (nowMs >= this.openingEndsMs)
      this.setNetwork({ up: false, reason: "still looking up the host's name" });
  }

  private emit(client: ClientId, event: Cargo): void {
    const told =
      event.type === "audio" ? this.patchBay.take(client, event as BurstEvent, monotonicMs()) : event;
    if (told) this.reporter.emit(client, told);
  }

  private sendFailed(fault: SocketFault): void {
    this.sendErrors++;
    if (isPassing(fault)) return;
    this.step((machine, nowMs) => {
      this.sendFault = { reason: fault.reason, untilMs: nowMs + SEND_FAULT_SHOWN_MS };
      machine.sendFailed?.(fault.reason, nowMs);
    });
  }

  private setNetwork(network: NetworkState): void {
    this.network = network;
    this.step((machine, nowMs) => machine.setNetwork(network, nowMs));
    for (const request of this.waitingRequests.splice(0)) this.request(request);
  }

  private apply(machine: Machine<unknown, Cargo>, request: EndpointRequest, nowMs: number): void {
    switch (request.type) {
      case "attach":
        this.clients.add(request.client);
        return machine.attach(request.client, request.options, nowMs);
      case "patch":
        return this.patchBay.patch(request.client, request.patching);
      case "detach":
        this.clients.delete(request.client);
        machine.detach(request.client, nowMs);
        return this.patchBay.remove(request.client);
      case "command":
        return machine.command(request.client, request.command, nowMs);
      case "inspect": {
        const counters = { ...machine.counters, sendErrors: this.sendErrors };
        return this.reporter.answerInspection(counters, machine.snapshot?.(nowMs));
      }
      case "close":
        this.closeAtMs = nowMs + SHUTDOWN_LIMIT_MS;
        return machine.shutDown(nowMs);
    }
  }

  /** Like `step`, without making a function for each packet. */
  private receive(datagram: Uint8Array, from: Peer, socket?: string): void {
    const { machine } = this;
    if (!machine || this.isClosed) return;
    try {
      const nowMs = monotonicMs();
      machine.receive(datagram, from, nowMs, socket);
      this.follow(machine, nowMs);
    } catch (error) {
      void this.finish(messageOf(error));
    }
  }

  /** Every other call into the machine goes through here, so that a fault in one stays with its endpoint. */
  private step(action: (machine: Machine<unknown, Cargo>, nowMs: number) => void): void {
    const { machine } = this;
    if (!machine || this.isClosed) return;
    try {
      const nowMs = monotonicMs();
      action(machine, nowMs);
      this.follow(machine, nowMs);
    } catch (error) {
      void this.finish(messageOf(error));
    }
  }

  private follow(machine: Machine<unknown, Cargo>, nowMs: number): void {
    const machineDeadlineMs = machine.nextDeadlineMs();
    const isShutDown =
      this.closeAtMs < Infinity && (machineDeadlineMs === Infinity || nowMs >= this.closeAtMs);
    if (isShutDown) return void this.finish();
    // A machine's fault may pass with time alone.
    const reportAtMs = this.reporter.reportState(nowMs, this.network?.up === true);
    this.deadlineMs = Math.min(machineDeadlineMs, this.closeAtMs, reportAtMs + REPORT_SLACK_MS);
    this.scheduler.arm(this);
    this.switchboard.flush();
  }

  private status(nowMs: number): MachineStatus {
    if (this.network && !this.network.up) return { state: "fault", text: this.network.reason };
    if (this.sendFault && nowMs < this.sendFault.untilMs)
      return { state: "fault", text: this.sendFault.reason };
    return this.machine?.status(nowMs) ?? { state: "waiting", text: "starting" };
  }

  private async finish(crash?: string): Promise<void> {
    this.isClosed = true;
    this.scheduler.remove(this);
    this.commons.arbiter.removeAll();
    this.patchBay.remove("all");
    this.switchboard.flush();
    await Promise.all([this.driver?.close(), this.sockets.closeAll()]);
    this.reporter.post({ type: "closed", crash });
  }
}
